"""Histories are cut by year, and a change reaches only the dates that it can."""

import datetime as dt
import json
import random

import polars as pl
import pytest

from hfvol_dagster.pipeline import pool, task
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.store import dates
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.shards import SymbolStore
from tests.studies import assert_same_tables, ticks, trading_days
from tests.ui.clicks import colours

DAYS = trading_days(75, "2023-10-16")
UNTIL = "risk_forecasts"


def shards(study):
    folder = study.home.store / "symbols/A"
    return {path.relative_to(folder).as_posix(): path.stat().st_ino for path in folder.glob("*/*.parquet")}


def assert_fresh(study, path):
    status = json.loads(study.hfvol("status", "--json").stdout)["A"]["assets"]
    assert {status[name]["state"] for name in ("raw_ticks", "clean_prices", "forecasts", UNTIL)} <= {"fresh", "empty"}
    fresh = study.copy(path)
    fresh.build(UNTIL, publish=False)
    assert_same_tables(study, fresh)
    assert shards(study).keys() == shards(fresh).keys()


def test_a_new_day_plans_and_rewrites_its_own_year_and_an_idle_run_plans_nothing(study, tmp_path, monkeypatch):
    study.add("A", ticks(DAYS[:-1])).build(UNTIL, publish=False)
    before, planned, plan = shards(study), set(), Asset.plan
    monkeypatch.setattr(Asset, "plan", lambda *given: planned.update(found := plan(*given)) or found)
    study.build(UNTIL, publish=False)
    assert planned == set()
    study.write("inbox/A/ticks.csv", ticks(DAYS))
    assert set(study.build(UNTIL, publish=False).recomputed.values()) == {0, 1}
    assert planned == {"2024", "har@2024"}
    assert any("har@2023" in name for name in before)
    assert {name: file for name, file in before.items() if "2023" in name}.items() <= shards(study).items()
    assert_fresh(study, tmp_path / "fresh")


@pytest.mark.parametrize("seed", range(3))
def test_days_that_come_change_and_go_anywhere_end_in_a_fresh_build(study, tmp_path, monkeypatch, seed):
    rng, narrowed, dirty_dates = random.Random(seed), [], task.dirty_dates
    monkeypatch.setattr(task, "dirty_dates", lambda *sides: narrowed.append(dirty_dates(*sides)) or narrowed[-1])
    study.settings["forecast"] |= {"models": ["har", "riskmetrics"], "refit_days": 7}
    files = {"a": DAYS[6:30], "b": DAYS[30:52], "c": DAYS[52:55], "d": DAYS[55:68]}
    for name, days in files.items():
        study.add("A", ticks(days), f"inbox/A/{name}.csv")
    study.build(UNTIL, publish=False)
    edits = [
        lambda: study.write("inbox/A/early.csv", ticks(DAYS[:2])),
        lambda: study.write("inbox/A/late.csv", ticks(DAYS[-2:])),
        lambda: study.write("inbox/A/c.csv", ticks([DAYS[52], DAYS[54]])),
        lambda: study.write("inbox/A/b.csv", pl.concat([ticks(DAYS[30:51]), ticks(DAYS[51:52], seed=5).head(30)])),
        lambda: study.write("inbox/A/d.csv", ticks(DAYS[55:64])),
        lambda: study.write("inbox/A/z.csv", ticks([rng.choice(DAYS[6:60])], seed=9)),
    ]
    for edit in rng.sample(edits, len(edits)):
        edit()
        study.build(UNTIL, publish=False)
    assert len(narrowed) == len(edits)
    assert Span() not in narrowed
    assert_fresh(study, tmp_path / "fresh")


def test_a_year_that_grows_busy_is_cut_into_months_and_no_day_is_doubled(study, tmp_path, monkeypatch):
    monkeypatch.setattr(dates, "MOST_TICKS_IN_A_YEARS_SHARD", 79 * 40)
    study.add("A", ticks(DAYS[:35])).build(UNTIL, publish=False)
    assert "raw_ticks/2023.parquet" in shards(study)
    study.write("inbox/A/more.csv", ticks(DAYS[35:]))
    study.build(UNTIL, Span(dt.date(2023, 11, 15)))
    assert study.sql("select count(*) from clean_prices").item() == ticks(DAYS).height
    study.build(UNTIL, publish=False)
    assert sorted(name for name in shards(study) if name.startswith("raw_ticks")) == [
        f"raw_ticks/{name}.parquet" for name in ("2023-10", "2023-11", "2023-12", "2024")
    ]
    assert_fresh(study, tmp_path / "fresh")


def test_a_home_too_large_for_months_is_told_to_use_years(study, monkeypatch):
    monkeypatch.setattr("hfvol_dagster.defs.project.MOST_PARTITIONS", 20)
    study.add("A", ticks(DAYS[50:56]))
    assert 'Set grain = "year"' in study.run("--until", "raw_ticks")["warnings"][0]
    study.settings["partitions"] = {"grain": "year"}
    assert study.save().run("--until", "realized_measures")["warnings"] == []
    with study.instance() as instance:
        for year, days in ((2023, 3), (2024, 3)):
            assert colours(study, instance, "realized_measures", f"{year}-01-01") == {"A": "green"}
            assert study.sql(f"select count(*) from realized_measures where year(date) = {year}").item() == days


def test_years_are_locked_side_by_side_and_keep_a_whole_task_out(study):
    store = SymbolStore(study.home, "A")
    with store.lock_year(2023), store.lock_year(2024), pytest.raises(TimeoutError), store.lock(blocking=False):
        pass
    with store.lock(blocking=False):
        pass


def test_one_long_symbol_is_shared_among_processes_also_after_a_change(study, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(pool, "ROWS_WORTH_A_WORKER", 0)
    study.add("A", ticks(DAYS, seed=1)).build(UNTIL, publish=False)
    study.settings["execution"] = {"workers": 2}
    caplog.set_level("INFO", "hfvol")
    recomputed = study.add("A", ticks(DAYS)).build(UNTIL, publish=False).recomputed
    assert [recomputed[name] for name in ("raw_ticks", "clean_prices", "realized_measures")] == [len(DAYS)] * 3
    here = [record.getMessage() for record in caplog.records if record.module == "executor"]
    assert here == [f"A: {asset} har@{year}" for asset in ("forecasts", UNTIL) for year in (2023, 2024)]
    study.settings["execution"] = {"workers": 1}
    assert_fresh(study, tmp_path / "fresh")
