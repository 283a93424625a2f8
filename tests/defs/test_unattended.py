"""The sensor, the schedule and the checks that warn."""

import datetime as dt
import json
import time

import dagster as dg
import pytest

from hfvol_dagster import dagster_definitions
from hfvol_dagster.defs import sensors
from hfvol_dagster.defs.update import UPDATE_JOB, UPDATE_OP
from hfvol_dagster.pipeline import pool
from hfvol_dagster.pipeline.checks import check_faults
from tests.servers import free_port
from tests.studies import HFVOL, ticks, trading_days

pytestmark = pytest.mark.slow

DAYS = trading_days(45)
QUIET = 0.5


def test_the_daemon_takes_a_file_to_the_report_once_it_is_whole(study, serve):
    study.settings["automation"] = {"watch_seconds": 1, "quiet_seconds": 4}
    study.add("A", ticks(DAYS[:40])).add("B", ticks(DAYS[:3])).run()
    server = serve(HFVOL, "ui", "--home", study.path)
    lines = ticks(DAYS[40:42]).write_csv().splitlines(keepends=True)
    with study.instance() as instance:
        since = instance.fetch_materializations(dg.AssetKey("reports"), limit=1).records[0].storage_id

        def made(asset):
            found = instance.fetch_materializations(
                dg.AssetRecordsFilter(dg.AssetKey(asset), after_storage_id=since), 99
            )
            return {record.partition_key: record.asset_materialization.metadata for record in found.records}

        # The file grows for as long as it takes a whole run to pass by it: the one for the other symbol's new day.
        study.write("inbox/B/next.csv", ticks(DAYS[3:4]))
        with (study.path / "inbox/A/night.csv").open("w") as growing:
            text = iter("".join(lines))

            def write_on():
                growing.write(next(text))
                growing.flush()
                return "B" in made("reports")

            growing.write("".join(next(text) for _ in range(1000)))
            server.until(write_on)
            growing.writelines(text)
        server.until(lambda: "A" in made("reports"))
        server.until(lambda: all(run.is_finished for run in instance.get_runs()))
        assert all(run.is_success for run in instance.get_runs())
        days = {key: metadata["days recomputed"].value for key, metadata in made("realized_measures").items()}
        assert days == {"2024-01-01|B": 1, "2024-02-01|A": 1, "2024-03-01|A": 1}
        assert (
            len(
                instance.fetch_materializations(
                    dg.AssetRecordsFilter(dg.AssetKey("raw_ticks"), after_storage_id=since), 99
                ).records
            )
            == 3
        )
        assert made("forecasts")["A"]["origins recomputed"].value == 2
    assert study.sql("select count(*), min(status), max(status) from realized_measures").row(0) == (46, "ok", "ok")
    assert str(DAYS[42]) in study.home.report("A").read_text()


class Daemon:
    """Ticks the sensor and runs what it asks for, in this process."""

    def __init__(self, study, instance):
        self.study, self.instance, self.cursor = study, instance, None
        self.definitions = dagster_definitions(study.path)

    def tick(self):
        context = dg.build_sensor_context(self.instance, self.cursor, definitions=self.definitions)
        result = self.definitions.resolve_sensor_def("new_files").evaluate_tick(context)
        self.cursor, self.said = result.cursor, result.skip_message
        return result.run_requests

    def execute(self, request):
        job = self.definitions.resolve_job_def(UPDATE_JOB)
        return job.execute_in_process(request.run_config, self.instance, tags=request.tags, raise_on_error=False)

    def settle(self):
        """The symbols of each run launched once the files are quiet, and whether it succeeded."""
        time.sleep(QUIET + 0.1)
        return [
            (request.run_config["ops"][UPDATE_OP]["config"]["symbols"], self.execute(request).success)
            for _ in range(3)
            for request in self.tick()
        ]

    def check(self, name, asset="realized_measures"):
        key = dg.AssetCheckKey(dg.AssetKey(asset), name)
        return self.instance.get_latest_asset_check_evaluation_record(key).event.dagster_event.event_specific_data


@pytest.fixture
def daemon(study):
    study.settings["automation"] = {"quiet_seconds": QUIET, "daily_at": "5:30", "timezone": "Europe/London"}
    study.add("M", ticks(DAYS[:2] + DAYS[3:5])).add("A", ticks(DAYS[:5], seed=1), market="M").build()
    with study.instance() as instance:
        yield Daemon(study, instance)


def test_late_changed_and_bad_files_and_new_symbols_each_launch_once(study, daemon):
    assert daemon.settle() == [(["M", "A"], True)]

    study.write("inbox/M/late.csv.part", ticks(DAYS[2:3]).head(20))
    assert daemon.settle() == []
    (study.path / "inbox/M/late.csv.part").unlink()
    study.write("inbox/M/late.csv", ticks(DAYS[2:3]))
    assert daemon.settle() == [(["M"], True)]
    assert study.sql("select count(beta) from realized_betas where period = 'day'").item() == 5

    study.add("NEW", ticks(DAYS[:2]).head(100)).write("inbox/A/junk.csv", "\0\1")
    assert daemon.settle() == [(["A", "NEW"], False)]
    assert study.home.report("NEW").exists()
    assert daemon.check("days_are_ok").description == "NEW: 2024-01-03 early_end"


def test_a_run_that_the_machine_failed_is_tried_again(study, daemon, monkeypatch):
    monkeypatch.setattr(sensors, "RETRY_SECONDS", (0, 3600))
    study.home.warehouse.unlink()
    monkeypatch.setattr("hfvol_dagster.store.warehouse.build_catalog", lambda *arguments: study.path.read_bytes())
    assert daemon.settle() == [(["M", "A"], False), ([], False)]
    assert daemon.tick() == []


def test_the_schedule_runs_daily_and_names_only_the_feeds_that_have_stopped(study, daemon):
    today = dt.datetime.now(dt.UTC).date()
    study.add("LIVE", ticks([today - dt.timedelta(days=1)], calendar="24/7").head(288), calendar="24/7")
    schedule = daemon.definitions.resolve_schedule_def("daily")
    assert all(automation.description for automation in (schedule, *daemon.definitions.sensors))
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 5 * * *", "Europe/London")
    (request,) = schedule.evaluate_tick(dg.build_schedule_context(daemon.instance)).run_requests
    assert daemon.execute(request).success
    check = daemon.check("feed_is_live")
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert check.description == "A: no data after 2024-01-08; M: no data after 2024-01-08"
    assert json.loads(study.hfvol("status", "--json").stdout)["LIVE"]["assets"]["reports"]["state"] == "fresh"


def test_a_closed_history_is_no_feed_that_has_stopped(study):
    def faults():
        return list(check_faults(study.context(""), ["feed_is_live"])["feed_is_live"].values())

    study.add("OLD", ticks(DAYS[:1])).build("realized_measures", publish=False)
    study.add("EMPTY")
    assert faults() == [["no data after 2024-01-02"], ["no data"]]
    study.settings["automation"] = {"live_feeds": False}
    study.save()
    assert faults() == [[], ["no data"]]


def test_a_scheduler_that_is_down_is_tried_again_and_hides_no_other_error(study, daemon, monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra `dask`")
    monkeypatch.setattr(pool, "CONNECT_SECONDS", 0.2)
    monkeypatch.setattr(sensors, "RETRY_SECONDS", (0,))
    study.settings["execution"] = {"dask_scheduler": f"tcp://127.0.0.1:{free_port()}"}
    study.add("TYPO", calendar="XNYZ").write("inbox/A/next.csv", ticks(DAYS[5:6]))
    result = daemon.execute(dg.RunRequest(run_config={"ops": {UPDATE_OP: {"config": {"settled_before": time.time()}}}}))
    said = result.failure_data_for_node(UPDATE_OP).error.message
    assert ("XNYZ" in said, said.count("cannot be reached")) == (True, 1)
    assert [request.tags[sensors.ATTEMPT] for request in daemon.tick()] == ["1"]
