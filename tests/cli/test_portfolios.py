"""A portfolio in the commands, on its page and in Dagster."""

import json
import re

import dagster as dg
import numpy as np
import polars as pl
import pytest

from hfvol_dagster import dagster_definitions
from tests.report.pages import data, index_source, source, text
from tests.studies import ScratchStudy, ticks, trading_days

DAYS = trading_days(60)
BOOK, B = "<b>index</b>", "</script><i>B"
QUICK = {"models": ["riskmetrics"], "min_history": 30}


def test_a_new_symbol_cannot_take_a_portfolios_name(study):
    study.settings["portfolios"] = {"book": {"weights": {"A": 1}}}
    file = study.add("A", ticks(DAYS[:1])).path / "inbox/A/ticks.csv"
    result = study.hfvol("add", "Book", file, "--timezone", "UTC", "--calendar", "XNYS")
    assert result.exit_code == 2 and "is the name of a portfolio" in result.output


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    book = {"weights": {"A": 0.8, B: -0.3}, "value": 2_000_000, "currency": "EUR", "forecast": QUICK}
    study = ScratchStudy(tmp_path_factory.mktemp("book"), portfolios={BOOK: book}, forecast={"models": []})
    study.add("A", ticks(DAYS)).add(B, ticks(DAYS[2:20] + DAYS[21:], seed=1))
    study.summary = study.run("--portfolio", BOOK)
    return study


@pytest.fixture
def own(built, tmp_path):
    return built.copy(tmp_path / "home", whole=True)


def test_the_page_and_show_have_the_figures_of_the_tables(built):
    query = "from portfolio_risk where method = 'student_t' order by origin desc, level limit 1"
    tail = built.sql(query).row(0, named=True)
    var, amount = f"{tail['value_at_risk']:.2%}", f"{2e6 * tail['value_at_risk']:,.0f} EUR"
    assert f"{var} {amount} Value at risk (VaR) at 1%" in text(built, BOOK, "next-day", "portfolio")
    assert f"{tail['volatility'] * 252**0.5:.1%}" in text(built, BOOK, "next-day", "portfolio")
    assert f"Portfolio 50.00% 1,000,000 {var} {amount[:-4]} 100.0%" in text(built, BOOK, "positions", "portfolio")
    shown = built.hfvol("show", BOOK).stdout
    assert f"VaR {var} = {amount}" in shown
    assert re.search(r"Largest +A +weight +80.0%", shown)
    assert "STALE" not in shown
    assert list(json.loads(built.hfvol("show", "--json", "--model", "riskmetrics").stdout)) == [BOOK]

    matrix = built.sql("select covariance from covariance_forecasts order by origin desc, a, b limit 3")["covariance"]
    figures = data(built, BOOK, "portfolio")["figures"]
    drawn = figures["correlations-0"]["traces"][0]["z"][0][1]
    assert drawn == pytest.approx(matrix[1] / np.sqrt(matrix[0] * matrix[2]), abs=0.005)


def test_the_members_differences_are_counted_and_names_stay_text(built):
    notices = " ".join(built.summary["notices"][BOOK])
    assert f"Days on which a member has no price: 1 ({B} \N{MULTIPLICATION SIGN}1)" in notices
    assert "quoted in USD, and the value is in EUR" in notices
    assert f"Members that start late: 1 ({B} {DAYS[2]})" in notices
    assert json.loads(built.hfvol("status", "--json").stdout)[BOOK]["notices"] == built.summary["notices"][BOOK]
    assert not [name for name in (BOOK, B) if name in source(built, BOOK, "portfolio") + index_source(built)]
    assert built.hfvol("report", BOOK).stdout.strip() == built.home.report(BOOK, "portfolio").as_uri()
    assert built.home.report(BOOK, "portfolio").name in index_source(built)
    assert "1 portfolio" in built.hfvol("verify").stdout


def test_a_stale_or_failed_member_shows_on_its_portfolio(own):
    def colour():
        partitions = dg.DynamicPartitionsDefinition(name="portfolio")
        with own.instance() as instance:
            return instance.get_status_by_partition(dg.AssetKey("portfolio_risk"), [BOOK], partitions)[BOOK].value

    own.write("inbox/A/broken.csv", "\0\1")
    assert "member A failed" in own.run("--portfolio", BOOK, status=1)["errors"][BOOK][0]
    assert "STALE" in own.hfvol("show", BOOK).stdout
    assert "broken.csv" in text(own, BOOK, "next-day", "portfolio")
    assert ("last run failed" in index_source(own), colour()) == (True, "FAILED")

    (own.path / "inbox/A/broken.csv").unlink()
    assert "out of date" in own.run("--symbol", "A", "--until", "portfolio_reports")["notices"][BOOK][0]
    assert "out of date" in index_source(own)
    job = dagster_definitions(own.path).resolve_job_def("forecast_portfolio")
    with own.instance() as instance:
        assert job.execute_in_process(instance=instance, partition_key=BOOK).success
    assert "broken.csv" not in source(own, BOOK, "portfolio")
    assert ("last run failed" in index_source(own) or "out of date" in index_source(own), colour()) == (
        False,
        "MATERIALIZED",
    )


def test_a_broken_portfolio_keeps_its_results_and_a_short_one_says_when_they_start(own):
    own.settings["portfolios"][BOOK]["value"] = -1
    own.settings["portfolios"]["young"] = {"positions": {"A": 10}, "forecast": QUICK | {"min_history": 70}}
    result = own.save().build(errors=True)
    assert (list(result.errors), result.bad_settings) == ([BOOK], True)
    assert own.hfvol("status", "--portfolio", BOOK).exit_code == 2
    assert "STALE" in own.hfvol("show", BOOK).stdout
    # 70 returns for the first forecast and 10 residuals for the first VaR, of which there are 59.
    assert "after 21 more usable days" in text(own, "young", "next-day", "portfolio")

    assert own.hfvol("forget", "young", "--yes").exit_code == 0
    assert own.sql("select distinct portfolio from portfolio_returns").item() == BOOK
    assert "young" not in index_source(own) + own.home.settings_file.read_text()
    assert not own.home.report("young", "portfolio").exists()


def test_a_member_is_not_forgotten_nor_renamed_behind_a_file(study):
    study.settings["portfolios"] = {"dated": {"weights": "held.csv"}}
    study.write("held.csv", "date,symbol,weight\n2024-01-02,A,1\n")
    before = study.add("A", ticks(DAYS[:1])).home.settings_file.read_text()
    for command in (("forget", "A", "--yes"), ("rename", "A", "Z"), ("export", "symbols", study.path / "held.csv")):
        result = study.hfvol(*command)
        assert (result.exit_code, "held.csv" in result.stderr) == (2, True)
    assert study.home.settings_file.read_text() == before


def test_the_sensor_runs_a_portfolio_whose_file_has_changed(study):
    study.settings |= {"portfolios": {"dated": {"weights": "held.csv"}}, "automation": {"quiet_seconds": 0}}
    study.write("held.csv", "date,symbol,weight\n2024-01-02,A,1\n")
    definitions = dagster_definitions(study.add("A", ticks(DAYS[:1])).path, key_prefix="own")
    instance, cursors = dg.DagsterInstance.ephemeral(), [None]

    def requested():
        context = dg.build_sensor_context(instance, cursors[-1], definitions=definitions)
        tick = definitions.resolve_sensor_def("own_new_files").evaluate_tick(context)
        cursors.append(tick.cursor)
        return [run.run_config["ops"]["own_run_what_is_stale"]["config"]["symbols"] for run in tick.run_requests]

    assert [requested(), requested(), requested()] == [[], [["A", "dated"]], []]
    study.write("held.csv", "date,symbol,weight\n2024-01-02,A,2\n")
    assert [requested(), requested()] == [[], [["dated"]]]
    definitions.resolve_sensor_def("own_symbols").evaluate_tick(dg.build_sensor_context(instance))
    assert instance.get_dynamic_partitions("own_portfolio") == ["dated"]


def test_a_crash_shows_while_another_member_has_stopped_or_never_moved(own):
    moved = ticks(DAYS)
    moved = moved.with_columns(pl.col("price") * pl.when(pl.col("time").dt.date() >= DAYS[-2]).then(0.8).otherwise(1))
    own.add("A", moved).add(B, ticks(DAYS[:-3]).with_columns(price=50.0)).build()
    before, last = (moved.filter(pl.col("time").dt.date() == day)["price"][-1] for day in (DAYS[-4], DAYS[-1]))
    said = f"have moved the book by {0.8 * np.log(last / before):+.2%} meanwhile"
    shown = " ".join(own.hfvol("show", BOOK).stdout.split())
    assert f"from data through {DAYS[-4]}" in shown
    assert said in shown
    assert said in text(own, BOOK, "next-day", "portfolio")
    assert "Members that have never moved: 1" in own.hfvol("status", "--portfolio", BOOK).stdout
