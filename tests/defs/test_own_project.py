"""hfvol inside someone's own Dagster project."""

import runpy

import dagster as dg
import pytest

from hfvol_dagster import dagster_definitions
from hfvol_dagster.errors import SettingsError
from tests.manual import ROOT
from tests.studies import ScratchStudy, ticks, trading_days

pytestmark = pytest.mark.slow


def test_two_homes_and_the_users_assets_merge_and_an_asset_downstream_runs(tmp_path, monkeypatch):
    stocks = ScratchStudy(tmp_path / "stocks").add("A", ticks(trading_days(50)))
    fx = ScratchStudy(tmp_path / "fx").add("A", ticks(trading_days(2))).add("B", ticks(trading_days(2)))
    monkeypatch.chdir(tmp_path)
    defs = runpy.run_path(ROOT / "examples/own_project.py")["defs"]
    dg.Definitions.validate_loadable(defs)
    with dg.instance_for_test() as instance:
        for home in ("stocks", "fx"):
            config = {"ops": {f"{home}_run_what_is_stale": {"config": {"wait_for_files": False}}}}
            assert defs.resolve_job_def(f"{home}_update").execute_in_process(config, instance).success
        assert [instance.get_dynamic_partitions(f"{home}_symbol") for home in ("stocks", "fx")] == [["A"], ["A", "B"]]
        assert instance.get_materialized_partitions(dg.AssetKey(["fx", "reports"])) == {"A", "B"}
        assert defs.resolve_job_def("morning").execute_in_process(instance=instance, partition_key="A").success
    var = stocks.sql("select value_at_risk from reports").item()
    assert int((tmp_path / "limit-A.txt").read_text()) == round(-10_000 / var)
    assert fx.sql("select count(*) from realized_measures").item() == 4


def test_a_prefix_that_dagster_cannot_take_is_named(tmp_path):
    with pytest.raises(SettingsError, match="my-desk"):
        dagster_definitions(tmp_path, "my-desk")
