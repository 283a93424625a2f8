"""Files that move, shrink, or take an old name."""

import datetime as dt
import gzip
import re
import shlex

import polars as pl
import pytest

from tests.studies import assert_same_tables, ticks, trading_days

pytestmark = pytest.mark.slow

DAYS = trading_days(8)
UNTIL = "realized_measures"
FILE = "inbox/A/export.csv"


def notices(study):
    return " ".join(study.build(UNTIL).notices("A"))


def follow(study, notice):
    """Give the command that a notice names."""
    command = shlex.split(re.search(r"`hfvol ([^`]*)`", notice)[1])
    result = study.hfvol(*command, *["--yes"] * (command[0] == "forget"))
    assert result.exit_code == 0, result.output


def stored(study):
    return study.sql("select ts, price from raw_ticks order by ts").rows()


def measured(study):
    return study.sql("select date from realized_measures where status = 'ok' order by date")["date"].to_list()


@pytest.mark.parametrize("copied_first", [False, True])
def test_a_file_that_is_moved_and_corrected_counts_once(study, tmp_path, copied_first):
    rows = ticks(DAYS[:2]).with_columns(pl.col("time") + dt.timedelta(hours=1))
    study.add("A", rows, FILE, files=["inbox/**/*.csv"]).build(UNTIL)
    study.write("inbox/A/done/january.csv", rows)
    if copied_first:
        study.build(UNTIL)
    (study.path / FILE).unlink()
    study.add("A", files=["inbox/**/*.csv"], timezone="Europe/Berlin").build(UNTIL)
    assert stored(study) == ticks(DAYS[:2]).rows()
    fresh = study.copy(tmp_path / "fresh")
    fresh.build(UNTIL)
    assert_same_tables(study, fresh)


def test_two_readings_of_a_file_that_was_also_compressed_are_named(study):
    study.add("A", ticks(DAYS[:2]), FILE, timezone="Europe/Berlin").build(UNTIL)
    (study.path / f"{FILE}.gz").write_bytes(gzip.compress((study.path / FILE).read_bytes()))
    (study.path / FILE).unlink()
    assert f"both count. If they hold the same prices, run `hfvol forget A --file {FILE}`" in notices(study.add("A"))


def test_a_name_used_again_keeps_the_old_days_until_they_are_forgotten(study):
    study.add("A", ticks(DAYS[:3]), FILE).build(UNTIL)
    study.write(FILE, ticks(DAYS[3:5]))
    notice = notices(study)
    assert "2024-01-02 to 2024-01-04 (3 days)" in notice
    for days in (DAYS[3:6], DAYS[6:]):
        study.write(FILE, ticks(days))
        study.build(UNTIL)
    assert stored(study) == ticks(DAYS).rows()
    follow(study, notice)
    assert stored(study) == ticks(DAYS[3:]).rows()


def test_an_earlier_version_gives_way_to_its_archived_copy_and_to_a_later_one(study):
    study.add("A", ticks(DAYS[:2]), FILE).build(UNTIL)
    for days in (DAYS[2:4], DAYS[4:6]):
        study.write(FILE, ticks(days))
        study.build(UNTIL)
    study.write("inbox/A/old.csv", ticks(DAYS[:2]))
    study.write(FILE, ticks(DAYS[2:6], seed=1, minutes=10))
    assert "export.csv" not in notices(study)
    assert stored(study) == ticks(DAYS[:2]).rows() + ticks(DAYS[2:6], seed=1, minutes=10).rows()
    assert study.sql("select count(*) from overlap_rows").item() == 0


def test_versions_that_meet_within_a_day_both_stay(study):
    rows = ticks(DAYS[:3])
    study.add("A", rows[:120], FILE).build(UNTIL)
    study.write(FILE, rows[120:])
    study.build(UNTIL)
    assert stored(study) == rows.rows()


def test_a_name_used_again_for_another_instrument_is_not_mixed_in(study):
    study.add("A", ticks(DAYS[:2]).with_columns(symbol=pl.lit("AAPL")), FILE).build(UNTIL)
    study.write(FILE, ticks(DAYS[2:4]).with_columns(symbol=pl.lit("MSFT")))
    assert "AAPL, MSFT" in study.build(UNTIL, errors=True).errors["A"][0]
    assert measured(study) == DAYS[:2]


def test_days_that_shorter_files_replaced_are_named_and_come_back(study):
    rows = ticks(DAYS)
    study.add("A", rows, FILE).build(UNTIL)
    study.write(FILE, ticks(DAYS[3:]))
    assert "2024-01-02 to 2024-01-04 (3 days)" in notices(study)
    # Cut off in the middle of its last day, and with a correction.
    corrected = rows.with_columns(rows["price"].scatter(400, 99.0))
    study.write(FILE, corrected[5 * 79 : -40])
    notice = notices(study)
    assert "2024-01-02 to 2024-01-08, 2024-01-11 (6 days)" in notice
    assert stored(study) == corrected[5 * 79 : -40].rows()
    follow(study, notice)
    assert (stored(study), measured(study)) == (corrected.rows(), DAYS)
    assert "restore" not in notices(study)
    assert study.hfvol("verify").exit_code == 0


def test_days_of_a_daily_file_come_back_without_a_run_in_between(study):
    daily = pl.DataFrame({"date": DAYS, "rv5": [1e-4 * (1 + day) for day in range(8)]})
    study.add("A", daily, FILE, format="daily", units="decimal").build(UNTIL)
    study.write(FILE, daily[[0, 7]])
    assert "6 days, 2024-01-03 to 2024-01-10" in study.hfvol("restore", "A").stdout
    assert study.sql("select date, rv5 from realized_measures order by date").rows() == daily.rows()


@pytest.mark.parametrize(("file", "days"), [(FILE, DAYS[:4]), ("inbox/A/history.csv", DAYS[:2])])
def test_days_that_are_back_need_no_notice(study, file, days):
    study.add("A", ticks(DAYS[:4]), FILE).build(UNTIL)
    study.write(FILE, ticks(DAYS[2:4]))
    assert "restore" in notices(study)
    study.write(file, ticks(days))
    assert "restore" not in notices(study)
    assert stored(study) == ticks(DAYS[:4]).rows()


def test_a_file_written_again_on_another_clock_is_replaced_without_a_notice(study):
    rows = ticks(DAYS[:2])
    study.add("A", rows.with_columns(pl.col("time") - dt.timedelta(hours=5)), FILE).build(UNTIL)
    study.write(FILE, rows)
    assert "export.csv" not in notices(study)
    assert stored(study) == rows.rows()
