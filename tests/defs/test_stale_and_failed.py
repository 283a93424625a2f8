"""What Dagster and the commands say of stale and failed results."""

import json
import shutil

import dagster as dg
import polars as pl
import pytest

from hfvol_dagster import dagster_definitions
from hfvol_dagster.pipeline import checks
from tests.defs.clicks import colours
from tests.studies import ScratchStudy, ticks, trading_days

pytestmark = pytest.mark.slow

DAYS = trading_days(50)
RANGE = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("truth"), automation={"watch": False})
    study.add("M", ticks(DAYS)).add("A", ticks(DAYS, seed=1), market="M").add("B", ticks(DAYS[:3], seed=2)).run()
    return study


@pytest.fixture
def built(original, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "QUIET_SECONDS", 0)
    return original.copy(tmp_path / "home", whole=True)


def correct(study, symbol, seed, day):
    rows = ticks(DAYS, seed)
    wrong = (pl.col("time").dt.date() == day) & (pl.col("time").dt.hour() == 16)
    study.write(f"inbox/{symbol}/ticks.csv", rows.filter(~wrong | (pl.col("time").dt.minute() != 5)))


def launch(study, instance, job, first, last, assets=None):
    job = dagster_definitions(study.path).resolve_job_def(job)
    return job.execute_in_process(
        instance=instance,
        tags=dict(zip(RANGE, (first, last), strict=True)),
        asset_selection=assets and [dg.AssetKey(name) for name in assets],
        raise_on_error=False,
    )


def latest(instance, asset, partition):
    wanted = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=[partition])
    return instance.fetch_materializations(wanted, limit=1).records[0].asset_materialization


def test_the_sensor_status_and_show_name_the_corrected_day_and_change_no_result(built):
    definitions, tables = dagster_definitions(built.path), built.tables()
    assert {sensor.name: sensor.default_status.value for sensor in definitions.sensors} == {
        "symbols": "RUNNING",
        "freshness": "RUNNING",
        "new_files": "STOPPED",
    }
    with built.instance() as instance:

        def tick():
            context = dg.build_sensor_context(instance, definitions=definitions)
            return definitions.resolve_sensor_def("freshness").evaluate_tick(context).asset_events

        assert tick() == []
        assert "STALE" not in built.hfvol("show").stdout
        correct(built, "M", 0, DAYS[3])
        (check,) = tick()
    cause = "raw_ticks: inputs changed (1 day): 2024-01-05; the same values in other lines (46 days); "
    cause += "new or changed: inbox/M/ticks.csv"
    assert (check.check_name, check.passed, check.severity.value) == ("up_to_date", False, "WARN")
    assert check.description.startswith("A: realized_betas: waits for M (")
    assert check.description.endswith(f"; M: {cause}")

    status = json.loads(built.hfvol("status", "--json").stdout)
    assert status["M"]["assets"]["raw_ticks"]["days"] == ["2024-01-05"]
    assert [status[name]["assets"]["reports"]["state"] for name in "MAB"] == ["stale", "stale", "fresh"]
    assert "inbox/M/ticks.csv" in json.loads(built.hfvol("show", "M", "--json").stdout)["M"]["stale"]
    assert "STALE" in built.hfvol("show", "A").stdout
    assert all(rows.equals(tables[name]) for name, rows in built.tables().items())

    assert built.run()["recomputed"]["clean_prices"] == 1
    assert "STALE" not in built.hfvol("show").stdout


def test_a_corrected_daily_file_names_its_day(study):
    def write(changed):
        rows = "".join(f"{day},{2e-4 if day == changed else 1e-4 + day.day / 1e7}\n" for day in DAYS)
        study.add("D", f"date,rv5\n{rows}", timezone=None)

    write(None)
    study.build("realized_measures", publish=False)
    write(DAYS[3])
    assets = json.loads(study.hfvol("status", "--json").stdout)["D"]["assets"]
    assert (assets["raw_ticks"]["state"], assets["realized_measures"]["days"]) == ("empty", ["2024-01-05"])


def test_a_report_made_on_stale_inputs_says_so_until_they_are_fresh(built):
    correct(built, "A", 1, DAYS[3])
    with built.instance() as instance:
        result = launch(built, instance, "forecast", "A", "A", ["reports"])
        said = [entry.user_message for entry in instance.all_logs(result.run_id)]
    assert any("reports rests on stale inputs" in line and "inbox/A/ticks.csv" in line for line in said)
    assert {check.check_name: check.passed for check in result.get_asset_check_evaluations()}["up_to_date"] is False
    assert "made on stale inputs" in built.home.report("A").read_text(encoding="utf-8")
    assert built.run()["warnings"] == []
    assert "made on stale inputs" not in built.home.report("A").read_text(encoding="utf-8")


def test_a_failed_symbol_is_red_and_the_others_green_from_the_command_and_the_ui(built):
    green, b_red = dict.fromkeys("MAB", "green"), {"M": "green", "A": "green", "B": "red"}
    with built.instance() as instance:

        def seen():
            return [colours(built, instance, "raw_ticks", "2024-01-01"), colours(built, instance, "reports")]

        assert seen() == [green, green]
        built.write("inbox/B/junk.csv", "\0\1")
        built.run(status=1)
        assert seen() == [b_red, b_red]
        built.run("--symbol", "M")
        assert seen() == [b_red, b_red]
        (built.path / "inbox/B/junk.csv").unlink()
        built.run()
        assert seen() == [green, green]

        built.write("inbox/B/junk.csv", "\0\1")
        assert not launch(built, instance, "measure", "2024-01-01|M", "2024-01-01|B").success
        assert seen()[0] == b_red


def test_a_lost_history_is_filled_again_and_an_idle_run_adds_none(built):
    shutil.rmtree(built.home.dagster)
    for _ in range(2):
        assert not any(built.run()["recomputed"].values())
    with built.instance() as instance:
        assert instance.get_runs_count() == 1
        assert colours(built, instance, "clean_prices", "2024-02-01") == {"M": "green", "A": "green", "B": "grey"}


def test_partitions_carry_code_versions_and_figures(original):
    volatility, var = original.sql("""select (select sqrt(252 * avg(rv5)) from realized_measures
        where symbol = 'A' and month(date) = 2), value_at_risk from reports where symbol = 'A'""").row(0)
    with original.instance() as instance:
        measures = latest(instance, "realized_measures", "2024-02-01|A")
        assert measures.metadata["annualized volatility"].value == pytest.approx(volatility)
        assert measures.tags["dagster/code_version"].isdigit()
        assert latest(instance, "clean_prices", "2024-02-01|A").metadata["share of rows removed"].value == 0
        for asset in ("risk_forecasts", "reports"):
            assert latest(instance, asset, "A").metadata["value at risk"].value == var
        said = [entry.user_message for entry in instance.all_logs(instance.get_runs()[0].run_id)]
    assert "M: reading ticks.csv" in said
    assert all(spec.code_version for spec in dagster_definitions(original.path).resolve_all_asset_specs())
