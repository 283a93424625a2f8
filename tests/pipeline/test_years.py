"""Histories are cut by year, and a change reaches only the dates that it can."""

import datetime as dt
import json
import random

import polars as pl
import pytest

from hfvol_dagster.pipeline import pool, task
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.notices import clock
from hfvol_dagster.pipeline.state import read_state
from hfvol_dagster.store import refresh, tick_shards
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.shards import SymbolStore
from tests.defs.clicks import colours
from tests.studies import assert_same_tables, assert_same_warehouse, ticks, trading_days

pytestmark = pytest.mark.slow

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


def test_a_new_day_plans_and_rewrites_its_own_year_and_an_idle_run_plans_nothing(study, tmp_path, monkeypatch):
    study.add("A", ticks(DAYS[:-1])).build(UNTIL, publish=False)
    before, planned, plan = shards(study), set(), Asset.plan
    monkeypatch.setattr(Asset, "plan", lambda *given: planned.update(found := plan(*given)) or found)
    study.build(UNTIL, publish=False)
    assert planned == set()
    study.write("inbox/A/ticks.csv", ticks(DAYS))
    assert set(study.build(UNTIL, publish=False).recomputed.values()) == {0, 1}
    assert planned == {"2024", "2024_02", "har@2024"}
    assert any("har@2023" in name for name in before)
    assert {name: file for name, file in before.items() if "2023" in name}.items() <= shards(study).items()
    assert_fresh(study, tmp_path / "fresh")


@pytest.mark.parametrize("seed", range(3))
def test_days_that_come_change_and_go_anywhere_end_in_a_fresh_build(study, tmp_path, monkeypatch, seed):
    rng, narrowed, dirty_dates = random.Random(seed), [], task.dirty_dates
    monkeypatch.setattr(task, "dirty_dates", lambda *sides: narrowed.append(dirty_dates(*sides)) or narrowed[-1])
    study.settings["forecast"] |= {"models": ["har", "riskmetrics"], "refit_days": 7}
    parts = {"a": DAYS[6:30], "b": DAYS[30:52], "c": DAYS[52:55], "d": DAYS[55:68]}
    for name, days in parts.items():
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


def test_later_days_get_finer_shards_in_order_of_date_and_no_stored_day_moves(study, tmp_path, monkeypatch):
    monkeypatch.setattr(tick_shards, "MOST_ROWS", 79 * 15)
    study.add("A", ticks([*DAYS[:3], *DAYS[4:10]])).build(UNTIL, publish=False)
    for name, days in {"b": DAYS[10:30], "c": DAYS[30:32], "d": DAYS[3:4], "e": DAYS[32:]}.items():
        study.write(f"inbox/A/{name}.csv", ticks(days))
        assert study.build(UNTIL).recomputed["raw_ticks"] == len(days)
    names = ("2023", "2023_10", "2023_11", "2023_11_28", "2023_11_29", "2023_11_30", "2023_12", "2024_01", "2024_02")
    assert sorted(name for name in shards(study) if name.startswith("raw_ticks")) == [
        f"raw_ticks/{name}.parquet" for name in names
    ]
    assert study.sql("select ts from clean_prices")["ts"].equals(ticks(DAYS)["time"])
    assert_fresh(study, tmp_path / "fresh")


def test_a_wrong_clock_across_new_year_is_one_stretch_and_old_years_are_not_judged_again(study, monkeypatch):
    busy = ticks(DAYS[40:70], minutes=1).with_columns(pl.col("time") + dt.timedelta(hours=1))
    study.add("A", busy.filter(pl.col("time").dt.date() < DAYS[69])).build("raw_ticks", publish=False)
    judged, judge = [], clock.judged_stretches
    monkeypatch.setattr(clock, "judged_stretches", lambda days, hours: judged.extend(days) or judge(days, hours))
    study.write("inbox/A/last.csv", busy.filter(pl.col("time").dt.date() == DAYS[69]))
    study.build("raw_ticks", publish=False)
    assert judged == [day for day in DAYS[40:70] if day.year == 2024]
    (warning,) = (text for text in read_state(SymbolStore(study.home, "A")).notices if "time zone" in text)
    assert f"1 h later than the hours of XNYS from {DAYS[40]} to {DAYS[69]}." in warning


def test_publishing_replaces_only_the_changed_years_and_equals_a_new_warehouse(study, tmp_path, monkeypatch):
    monkeypatch.setattr(refresh, "MOST_REPLACED", 1)
    study.add("A", ticks(DAYS[:-2])).add("it's B", ticks(DAYS, seed=1)).build()
    copied, copy = [], refresh.copy_shards
    monkeypatch.setattr(refresh, "copy_shards", lambda *to: copy(*to[:2], paths := list(to[2])) or copied.extend(paths))
    study.write("inbox/A/more.csv", ticks(DAYS[-2:]))
    study.build()
    assert {(path.parts[-3], path.stem.rpartition("@")[2][:4]) for path in copied} == {("A", "2024"), ("A", "all")}
    study.write("inbox/it_s_B/ticks.csv", ticks(DAYS[:50], seed=2))
    study.build()
    assert not list(study.path.glob("hfvol.kept*"))
    fresh = study.copy(tmp_path / "fresh", whole=True)
    fresh.build()
    assert_same_warehouse(study, fresh)
    assert study.hfvol("export", "realized_measures").stdout == fresh.hfvol("export", "realized_measures").stdout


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
