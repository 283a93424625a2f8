"""The demo, and what the real daemon then shows of it in a real browser."""

import re

import dagster as dg
import polars as pl
import pytest

from tests.defs.clicks import USUAL_ASSETS, colours, materialize
from tests.studies import HFVOL, ScratchStudy

CORRECTED = "2025-07-15"
GRAPH = """{ assetNodes { assetKey { path } partitionStats { numPartitions numMaterialized numFailed }
    assetChecksOrError { ... on AssetChecks { checks { name
        executionForLatestMaterialization { status evaluation { description } } } } } } }"""


def checks(server):
    """The status and text of each check, as the UI gets them."""
    found = {
        check["name"]: check["executionForLatestMaterialization"] or {}
        for node in server.query(GRAPH)["assetNodes"]
        for check in node["assetChecksOrError"]["checks"]
    }
    return {name: (own.get("status"), (own.get("evaluation") or {}).get("description")) for name, own in found.items()}


def partitions(server, kind):
    return {node["assetKey"]["path"][0]: node["partitionStats"][kind] for node in server.query(GRAPH)["assetNodes"]}


def make_demo(path):
    demo = ScratchStudy(path)
    result = demo.hfvol("demo")
    assert result.exit_code == 0, result.output
    assert "simulated" in result.stdout
    assert " add " in result.stdout
    truth = pl.read_csv(path / "simulated/SIM_STOCK/truth.csv")
    measured = demo.sql("select sum(rv5) from realized_measures where symbol = 'SIM_STOCK' and status = 'ok'").item()
    expected = truth["integrated_variance"] + truth["jump_variation"] + 2 * 78 * truth["noise_variance"]
    assert measured == pytest.approx(expected.sum(), rel=0.03)
    assert demo.sql("select count(distinct symbol) from risk_backtests where n > 100").item() == 2
    assert len(list(demo.home.reports.glob("*.html"))) == 4
    assert demo.sql("select simulated and value_at_risk_money < 0 from portfolio_reports").item()
    return demo


def test_the_ui_shows_the_demo_as_fresh_then_stale_then_failed(tmp_path, serve, request):
    demo = make_demo(tmp_path / "demo")
    page = request.getfixturevalue("page")
    with demo.home.settings_file.open("a", encoding="utf-8") as settings:
        settings.write("watch = false\nwatch_seconds = 1\n")
    server = serve(HFVOL, "ui", "--home", demo.path)

    page.goto(f"{server.url}/asset-groups")
    for name in USUAL_ASSETS:
        page.get_by_text(name, exact=True).first.wait_for()
    assert partitions(server, "numMaterialized") == partitions(server, "numPartitions")
    assert {status for status, _ in checks(server).values()} == {"SUCCEEDED"}

    (file,) = (file for file in demo.path.glob("simulated/SIM_STOCK/ticks/*") if CORRECTED in file.read_text())
    lines = file.read_text().splitlines(keepends=True)
    del lines[[number for number, line in enumerate(lines) if CORRECTED in line][200]]
    file.write_text("".join(lines))
    server.until(lambda: f"(1 day): {CORRECTED}" in (checks(server)["up_to_date"][1] or ""))
    page.goto(f"{server.url}/assets/reports?view=checks&checkDetail=up_to_date")
    page.get_by_text(re.compile(f"SIM_STOCK: .*{CORRECTED}")).first.wait_for()

    with demo.instance() as instance:

        def finished(job):
            return server.until(lambda: [run for run in instance.get_runs() if run.job_name == job and run.is_finished])

        materialize(page, server, "2025-07-01", "SIM_STOCK")
        assert finished("measure")[0].is_success
        event = instance.get_latest_materialization_event(dg.AssetKey("clean_prices")).asset_materialization
        assert (event.partition, event.metadata["days recomputed"].value) == ("2025-07-01|SIM_STOCK", 1)
        assert checks(server)["up_to_date"][0] == "FAILED"
        materialize(page, server, None, "SIM_STOCK", job="forecast")
        assert finished("forecast")[0].is_success
        server.until(lambda: "SIM_BOOK" in (checks(server)["up_to_date"][1] or ""))
        materialize(page, server, None, "SIM_BOOK", job="forecast_portfolio")
        assert finished("forecast_portfolio")[0].is_success
    server.until(lambda: checks(server)["up_to_date"][0] == "SUCCEEDED")

    page.goto(f"{server.url}/assets/reports?view=events")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name=re.compile(r"SIM_STOCK\.html$")).first.click()
    opened.value.get_by_role("heading", name="SIM_STOCK").first.wait_for()

    demo.write("simulated/SIM_STOCK/ticks/broken.csv", "\0\1")
    demo.run("--from", "2025-07-01", "--to", "2025-07-31", "--until", "raw_ticks", status=1)
    assert partitions(server, "numFailed")["raw_ticks"] == 1
    with demo.instance() as instance:
        assert colours(demo, instance, "raw_ticks", "2025-07-01") == {"SIM_MARKET": "green", "SIM_STOCK": "red"}
    page.goto(f"{server.url}/assets/raw_ticks?view=partitions")
    page.get_by_text(re.compile(r"Failed \(1\)")).first.wait_for()
