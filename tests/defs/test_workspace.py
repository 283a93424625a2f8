"""What `dagster dev` loads, and what a run launched from it does."""

import os
import signal
import sys
from pathlib import Path

import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.definitions import defs
from hfvol_dagster.defs.instance import FIRST_CONFIGURATION
from hfvol_dagster.defs.project import Project
from tests.defs.clicks import USUAL_ASSETS
from tests.studies import ticks, trading_days

pytestmark = pytest.mark.slow

WORKSPACE = Path(__file__).resolve().parents[2] / "workspace.yaml"


@pytest.fixture
def study(study, monkeypatch):
    monkeypatch.setenv("HFVOL_HOME", str(study.path))
    return study


def first_date(job):
    return job.partitions_def.get_partitions_def_for_dimension("date").get_first_partition_key()


def execute(study, job, first, last, **tags):
    """Run a range of partitions. Returns the result and the warnings in its log."""
    with study.instance() as instance:
        Project(study.home, settings := load_settings(study.home)).sync_partitions(instance, settings)
        tags |= {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
        result = job.execute_in_process(instance=instance, tags=tags, raise_on_error=False)
        return result, [entry.user_message for entry in instance.all_logs(result.run_id) if entry.level == 30]


def failure(result):
    [event] = result.get_step_failure_events()
    return event.step_failure_data.user_failure_data.description


def test_dagster_dev_loads_the_workspace_without_a_home(serve, tmp_path):
    (tmp_path / "dagster.yaml").write_text(FIRST_CONFIGURATION)
    environment = {name: value for name, value in os.environ.items() if name != "HFVOL_HOME"}
    environment["DAGSTER_HOME"] = str(tmp_path)
    server = serve(
        *(sys.executable, "-m", "dagster", "dev", "-w", WORKSPACE),
        env=environment,
        cwd=tmp_path,
        # Dagster stops itself by SIGINT, which is ignored if a script started pytest in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    nodes = server.until(lambda: server.query("{ assetNodes { assetKey { path } } }")["assetNodes"], seconds=60)
    assert {node["assetKey"]["path"][0] for node in nodes} == set(USUAL_ASSETS)
    assert server.stop(signal.SIGTERM) == 0


@pytest.mark.parametrize(
    ("grain", "before", "after"), [("month", "2024-03-01", "2024-01-01"), ("day", "2024-03-05", "2024-01-02")]
)
def test_earlier_files_ask_for_a_reload_that_adds_their_partitions(study, grain, before, after):
    study.settings["partitions"] = {"grain": grain}
    study.add("X", ticks(trading_days(2, "2024-03-05")))
    job = defs().resolve_job_def("measure")
    assert first_date(job) == before

    study.write("inbox/X/february.csv", ticks(trading_days(1, "2024-02-06")))
    result, warnings = execute(study, job, f"{before}|X", f"{before}|X")
    assert result.success
    assert any("Reload definitions" in warning for warning in warnings)

    # No run has seen this one.
    study.write("inbox/X/january.csv", ticks(trading_days(1, "2024-01-02")))
    assert first_date(defs().resolve_job_def("measure")) == after


def test_an_unreadable_file_fails_the_run_and_spares_the_other_symbol(study):
    study.add("BAD", "\0\1junk").add("GOOD", ticks(trading_days(3)))
    result, _ = execute(study, defs().resolve_job_def("measure"), "2024-01-01|BAD", "2024-01-01|GOOD")
    assert failure(result).startswith("BAD: ")
    assert "ticks.csv" in failure(result)
    assert study.sql("select symbol, count(rv5) from realized_measures group by symbol").rows() == [("GOOD", 3)]


def test_a_run_that_cannot_publish_fails(study):
    study.add("X", ticks(trading_days(2)))
    (study.home.reports / "index.html").mkdir(parents=True)
    result, _ = execute(study, defs().resolve_job_def("measure"), "2024-01-01|X", "2024-01-01|X")
    assert "index.html" in failure(result)


def test_a_jobs_backfill_marks_its_whole_range_with_each_months_figures(study):
    study.add("X", ticks(trading_days(23)))
    job, first, last = defs().resolve_job_def("measure"), "2024-01-01|X", "2024-02-01|X"
    result, warnings = execute(
        study, job, first, last, **{"dagster/partition/date": "2024-01-01", "dagster/partition/symbol": "X"}
    )
    assert result.success
    events = [
        event for event in result.asset_materializations_for_node("by_date") if event.asset_key.path == ["raw_ticks"]
    ]
    assert {event.partition: event.metadata["days"].value for event in events} == {first: 21, last: 2}
    assert warnings == []


def test_a_symbols_own_run_brings_its_market_along(study):
    days = trading_days(2, "2024-03-05")
    study.add("X", ticks(days), market="M").add("M", ticks(days, seed=1))
    result, _ = execute(study, defs().resolve_job_def("measure"), "2024-03-01|X", "2024-03-01|X")
    assert result.success
    assert study.sql("select count(beta) from realized_betas where period = 'day'").item() == 2
