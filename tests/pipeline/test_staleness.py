import datetime as dt
import random

import polars as pl
import pytest

from hfvol_dagster.store.dates import Span
from tests.studies import assert_same_tables, ticks, trading_days

DAYS = trading_days(83)  # January to April 2024
FILE = "inbox/A/ticks.csv"


def corrected(rows, date, minute=0, factor=1.001):
    """The rows with one price changed, `minute` minutes before that day's last."""
    timestamp = rows.filter(pl.col("time").dt.date() == date)["time"].max() - dt.timedelta(minutes=minute)
    return rows.with_columns(pl.col("price") * pl.when(pl.col("time") == timestamp).then(factor).otherwise(1))


def counts(recomputed, *names):
    return tuple(recomputed[name] for name in names)


def fresh_copy(study, path):
    copy = study.copy(path)
    copy.build(publish=False)
    return copy


@pytest.mark.parametrize("grain", ["month", "day"])
def test_runs_recompute_only_what_changed(study, tmp_path, grain):
    study.settings["partitions"] = {"grain": grain}
    study.add("A", ticks(DAYS[:61]))
    chain = ("raw_ticks", "clean_prices", "realized_measures", "forecasts")
    assert counts(study.run()["recomputed"], *chain) == (61, 61, 61, 27)
    assert not any(study.run()["recomputed"].values())

    # The close of February's last day moves, and with it the return of March's first.
    study.write(FILE, corrected(ticks(DAYS[:61]), dt.date(2024, 2, 29)))
    assert counts(study.run()["recomputed"], *chain) == (1, 1, 2, 21)

    study.write("inbox/A/april.csv", ticks(DAYS[61:]))
    assert counts(study.run()["recomputed"], *chain) == (22, 22, 22, 22)
    assert not any(study.run()["recomputed"].values())
    assert_same_tables(study, fresh_copy(study, tmp_path / "fresh"))


@pytest.mark.parametrize(
    ("section", "change", "redone"),
    [
        ("risk", {"levels": [0.02]}, {"risk_forecasts", "risk_backtests"}),
        ("forecast", {"window": 40}, {"forecasts", "forecast_evaluation", "risk_forecasts", "risk_backtests"}),
        # Each grid is a proxy in forecast_content.
        ("measures", {"extra_grids": [20]}, {"realized_measures", "forecast_evaluation"}),
        ("measures", {"tsrv_scale": 3}, {"realized_measures"}),
    ],
)
def test_a_setting_redoes_only_the_assets_it_affects(study, section, change, redone):
    study.add("A", ticks(DAYS[:55])).build(publish=False)
    study.settings[section] = study.settings.get(section, {}) | change
    assert {name for name, count in study.save().build(publish=False).recomputed.items() if count} == redone | {
        "reports"
    }


def test_saving_a_file_again_or_moving_it_recomputes_no_day(study):
    rows = ticks(DAYS[:5])
    study.add("A", rows).build()
    study.write(FILE, rows.write_csv(separator=";", line_terminator="\r\n"))
    assert counts(study.build().recomputed, "raw_ticks", "clean_prices") == (0, 0)
    (study.path / FILE).rename(study.path / "inbox/A/renamed.csv")
    assert counts(study.build().recomputed, "raw_ticks", "clean_prices") == (0, 0)
    assert study.sql("select file from source_files").rows() == [("inbox/A/renamed.csv",)]


def test_a_file_that_disappears_takes_no_data_with_it(study):
    study.add("A", ticks(DAYS[:5])).build()
    (study.path / FILE).unlink()
    assert not any(study.build().recomputed.values())
    study.settings["symbols"]["A"]["hours"] = ["10:00", "15:00"]
    study.save().build()
    assert study.sql("select n_returns from realized_measures")["n_returns"].to_list() == [60] * 5


def test_a_range_leaves_other_dates_for_later(study):
    study.add("A", ticks(DAYS[:30]))
    assert (
        study.run("--from", "2024-01-10", "--to", "2024-01-12", "--until", "realized_measures")["recomputed"][
            "clean_prices"
        ]
        == 3
    )
    assert study.sql("select count(*) from realized_measures").item() == 3
    assert "not computed yet (27 days)" in study.hfvol("status").stdout


def test_a_damaged_shard_or_a_deleted_page_is_made_again(study, tmp_path):
    study.add("A", ticks(DAYS[:30])).build()
    shard = study.home.store / "symbols/A/clean_prices/2024.parquet"
    shard.write_bytes(shard.read_bytes()[:500])
    study.home.report("A").unlink()
    assert counts(study.build().recomputed, "raw_ticks", "clean_prices", "reports") == (0, 30, 1)
    assert_same_tables(study, fresh_copy(study, tmp_path / "fresh"))


def change_something(study, files, rng):
    name = rng.choice(sorted(files))
    date = rng.choice(files[name]["time"].dt.date().to_list())
    kind = rng.choice(
        ["correct", "correct", "delete day", "cut day", "append", "prepend", "overlap", "setting", "setting"]
    )
    if kind == "correct":
        files[name] = corrected(files[name], date, rng.choice([0, 60]), rng.choice([1.01, -1]))
    elif kind in ("delete day", "cut day"):
        gone = (pl.col("time").dt.date() == date) & (pl.col("time").dt.hour() >= (17 if kind == "cut day" else 0))
        files[name] = files[name].filter(~gone) if not files[name].select(gone.all()).item() else files[name]
    elif kind == "setting":
        section, key, values = rng.choice(
            [
                (study.settings["forecast"], "window", [36, 45, "expanding"]),
                (study.settings["forecast"], "min_history", [33, 40, 500]),
                (study.settings["forecast"], "models", [["har"], ["garch", "es_ar"]]),
                (study.settings["forecast"], "target", ["rv5", "rv10"]),
                (study.settings["risk"], "levels", [[0.01], [0.05, 0.1]]),
                (study.settings["measures"], "extra_grids", [[], [20]]),
                (study.settings["symbols"]["A"], "closures", [[], [date]]),
                (study.settings["symbols"]["A"], "timezone", ["UTC", "UTC+1"]),
                (study.settings["symbols"]["A"], "files", [["inbox/A/*"], [FILE]]),
            ]
        )
        section[key] = rng.choice([value for value in values if value != section.get(key)])
    else:
        start = rng.choice({"append": range(58, 66), "prepend": range(3), "overlap": range(10, 50)}[kind])
        files[f"inbox/A/{kind}{start}.csv"] = ticks(DAYS[start : start + rng.randint(1, 5)], seed=rng.randint(0, 1))
    for file, rows in files.items():
        study.write(file, rows)
    study.save()


@pytest.mark.parametrize("seed", range(4))
def test_incremental_equals_fresh(study, tmp_path, seed):
    rng, files = random.Random(seed), {FILE: ticks(DAYS[4:60])}
    study.settings["forecast"]["models"] = ["har", "es_ar", "garch"]
    study.settings["measures"] = {}
    study.add("A", files[FILE]).add("B", ticks(DAYS[15:45], seed=2), market="A").build(publish=False)
    for check in range(2):
        for _ in range(3):
            change_something(study, files, rng)
            part = rng.choice([Span(), Span(), Span(DAYS[20], DAYS[45])])
            study.build(until=rng.choice([None, "clean_prices", "risk_forecasts"]), span=part, publish=False)
        study.run()
        assert_same_tables(study, fresh_copy(study, tmp_path / f"fresh{check}"))
