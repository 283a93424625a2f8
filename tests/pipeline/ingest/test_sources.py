import datetime as dt
import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hfvol_dagster.pipeline.ingest.overlap import resolve_overlap
from hfvol_dagster.store.format import open_store
from tests.studies import ticks, trading_days

DAYS = trading_days(4)
UNTIL = "realized_measures"


def on(rows, date):
    return rows.filter(pl.col("time").dt.date() == date)


def test_overlap(study):
    rows = ticks(DAYS)
    month = pl.concat([rows, on(rows, DAYS[1]).slice(5, 1)]).sort("time")  # two real trades that look alike
    study.add("A", month).write("inbox/A/day.csv", on(month, DAYS[1]))
    study.build(UNTIL)
    assert study.sql("select count(*) from raw_ticks").item() == month.height
    assert study.sql("select reason, count(*) from overlap_rows group by all").rows() == [("repeated", 80)]


def test_a_later_files_correction_replaces_the_tick_and_is_reported(study):
    rows = ticks(DAYS[:1])
    study.add("A", rows).write("inbox/A/update.csv", rows.slice(10, 1).with_columns(price=99.5))
    notices = study.build(UNTIL).notices("A")
    assert (
        study.sql("select price from raw_ticks order by ts")["price"].to_list()
        == rows["price"].scatter(10, 99.5).to_list()
    )
    assert "disagree on 1 row" in " ".join(notices)


def rows_of(ticks, rank):
    frame = pl.DataFrame(ticks, schema={"ts": pl.Int64, "price": pl.Int64}, orient="row")
    return frame.with_columns(date=0, kind=pl.lit("trade"), source=0, rank=rank)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 2)), min_size=1, max_size=12), st.data())
def test_any_stretch_of_a_file_beside_the_file_changes_nothing(whole, data):
    whole.sort(key=lambda tick: tick[0])
    start = data.draw(st.integers(0, len(whole) - 1))
    part, ranks = whole[start : data.draw(st.integers(start + 1, len(whole)))], data.draw(st.permutations([0, 1]))
    kept, left_out = resolve_overlap(pl.concat([rows_of(whole, ranks[0]), rows_of(part, ranks[1])]))
    assert sorted(kept.select("ts", "price").rows()) == sorted(whole)
    assert left_out.height == len(part)


def test_a_timestamp_split_between_two_files_keeps_both_parts():
    kept, _ = resolve_overlap(pl.concat([rows_of([(1, 10), (2, 11)], 0), rows_of([(2, 12), (3, 13)], 1)]))
    assert kept["price"].to_list() == [10, 11, 12, 13]


def test_a_change_of_vendor_with_a_shifted_clock(study):
    old, new = ticks(DAYS[:3]), ticks(DAYS[2:], seed=1, minutes=1)
    study.write("old/a.csv", old)
    study.write("new/a.csv", new.with_columns(pl.col("time") + dt.timedelta(hours=2)))
    sources = [{"files": ["old/*"]}, {"files": ["new/*"], "timezone": "America/New_York+7h"}]
    study.add("A", files=None, sources=sources).build(UNTIL)
    expected = pl.concat([old.filter(pl.col("time").dt.date() < DAYS[2]), new])
    assert study.sql("select ts, price from raw_ticks order by ts").rows() == expected.rows()


def test_symbols_share_one_parse_of_a_file_and_are_never_mixed(study):
    both = pl.concat([ticks(DAYS, seed).with_columns(symbol=pl.lit(name)) for seed, name in enumerate(["a/b", "C"])])
    study.add("AB", both, "in/all.csv").add("X", None, "in/all.csv", label="C").add("Y", None, "in/all.csv")
    errors = study.build(UNTIL, errors=True).errors
    assert list(errors) == ["Y"]
    assert 'label = "C"' in errors["Y"][0]
    assert len(list((study.home.store / "parsed").iterdir())) == 1
    assert study.sql("select price from raw_ticks where symbol = 'X'")["price"].equals(ticks(DAYS, 1)["price"])


def test_rejected_rows_can_be_looked_up_and_add_up(study):
    lines = ticks(DAYS[:1]).write_csv().splitlines()
    study.add("A", "\n".join([*lines[:5], "2024-01-02T14:46:00,oops", *lines[5:], ""])).build(UNTIL)
    assert study.sql("select file, line, text from rejected_rows").rows() == [
        ("inbox/A/ticks.csv", 6, "2024-01-02T14:46:00,oops")
    ]
    read, kept, rejected, ignored = study.sql(
        "select rows_read, rows_kept, rows_rejected, rows_ignored from source_files"
    ).row(0)
    assert (kept, rejected, read) == (79, 1, 80 + ignored)


def test_a_daily_grid_that_is_not_stored_is_named_with_its_setting(study):
    study.write("daily/a.csv", pl.DataFrame({"date": trading_days(3), "rv20": [1e-4, 2e-4, 3e-4]}))
    study.add("A", files=["daily/*"], format="daily", units="decimal")
    assert "extra_grids = [20]" in str(study.build(UNTIL, publish=False).notices("A"))
    study.settings["measures"] = {"extra_grids": [20]}
    assert "extra_grids" not in str(study.save().build(UNTIL, publish=False).notices("A"))


def test_a_daily_history_before_the_ticks_begin(study):
    days = trading_days(6)
    daily = pl.DataFrame(
        {
            "date": [days[0], days[1], dt.date(2024, 1, 6), days[4]],
            "rv5": [1.0, 2.0, 3.0, 4.0],
            "close": [99.0, 101.0, 1.0, 1.0],
        }
    )
    study.write("daily/a.csv", daily)
    study.write("ticks/a.csv", ticks(days[4:]))
    sources = [{"files": ["daily/*"], "format": "daily", "units": "percent"}, {"files": ["ticks/*"]}]
    study.add("A", files=None, sources=sources).run("--until", UNTIL)
    rows = study.sql("select * from realized_measures order by date")
    assert rows["status"].to_list() == ["ok", "ok", "missing", "missing", "closed", "ok", "ok"]
    assert rows["from_daily_file"].to_list() == [True, True, False, False, True, False, False]
    assert rows["rv5"][:2].to_list() == pytest.approx([1e-4, 2e-4])
    assert rows["return_cc"][1] == pytest.approx(math.log(101 / 99))
    study.write("daily/a.csv", daily.with_columns(daily["rv5"].scatter(1, 2.5)))
    assert study.run("--until", UNTIL)["recomputed"]["realized_measures"] == 1


def test_a_symbol_whose_files_cannot_be_listed_stops_no_other(study):
    study.add("A", files=["~no-such-user/*.csv"]).add("B", ticks(trading_days(2))).add("C", ticks(trading_days(2)))
    open_store(study.home)
    (study.home.store / "symbols/B/sources.json").mkdir(parents=True)
    summary = study.run("--until", UNTIL, status=1)
    assert 'no file matches "~no-such-user/*.csv"' in summary["errors"]["A"][0]
    assert summary["errors"].keys() == {"A", "B"}
    assert summary["recomputed"][UNTIL] == 2
