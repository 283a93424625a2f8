"""One new file and one registration give an asset over a group of symbols."""

import json

import dagster as dg
import pytest

from hfvol_dagster import dagster_definitions
from hfvol_dagster.pipeline.assets import ASSETS
from tests.pipeline.mean_variance import MeanVariance
from tests.studies import ticks, trading_days

DAYS = trading_days(4)
ERROR = """select max(abs(mean.rv5 / own.rv5 - 1)) from mean_variance mean join (
    select calendar as exchange, date, avg(rv5) as rv5 from realized_measures join symbols using (symbol) group by all
) own using (exchange, date)"""


def test_it_is_planned_run_and_kept_fresh(study, monkeypatch):
    monkeypatch.setitem(ASSETS, MeanVariance.name, MeanVariance())

    def states():
        status = json.loads(study.hfvol("status", "--json").stdout)
        return [status[name]["assets"]["mean_variance"]["state"] for name in ("XNYS", "XLON")]

    def run():
        count = study.run("--until", "mean_variance")["recomputed"]["mean_variance"]
        assert states() == ["fresh", "fresh"]
        assert study.sql(ERROR).item() == pytest.approx(0, abs=1e-12)
        return count

    study.add("A", ticks(DAYS)).add("B", ticks(DAYS, seed=1)).add("C", ticks(DAYS, calendar="XLON"), calendar="XLON")
    assert states() == ["missing", "missing"]
    assert [run(), run()] == [2, 0]
    study.write("inbox/B/ticks.csv", ticks(DAYS, seed=2))
    assert states() == ["stale", "fresh"]
    assert run() == 1
    study.add("D", ticks(DAYS, seed=3, calendar="XLON"), calendar="XLON")
    assert run() == 1

    definitions = dagster_definitions(study.path)
    with study.instance() as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("mean_variance")) == {"XNYS", "XLON"}
        study.write("inbox/A/ticks.csv", ticks(DAYS, seed=4))
        config = {"symbols": ["A"], "wait_for_files": False}
        definitions.resolve_job_def("update").execute_in_process(
            {"ops": {"run_what_is_stale": {"config": config}}}, instance
        )
        assert states() == ["fresh", "fresh"]
        job = definitions.resolve_job_def("forecast_exchange")
        assert job.execute_in_process(instance=instance, partition_key="XLON").success
