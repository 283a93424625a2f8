"""Asks the questions of docs/questions.md of a home with simulated prices, and of the file exported from it."""

import datetime as dt
import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import fastexcel
import numpy as np
import polars as pl
import pytest

from hfvol_dagster.store.connection import MACROS, OBJECTS
from hfvol_dagster.store.standalone import TICK_TABLES, TICK_VIEWS
from tests.manual import ROOT, blocks, commands
from tests.studies import ScratchStudy, ticks, trading_days

PAGE = ROOT / "docs/questions.md"
QUERIES = [text for language, text in blocks(PAGE) if language == "sql"]
DAYS, TOMORROW = trading_days(85), dt.date(2024, 5, 3)
HOLE, CRASH = DAYS[-6], DAYS[-5]
OLD_CLIENT = Path(os.environ.get("HFVOL_OLD_DUCKDB", ROOT / ".venv/old-duckdb"))


def prices(seed):
    """They fall by 15% across the day that IBM lacks."""
    fall = pl.when(pl.col("time") >= CRASH).then(0.85).otherwise(1)
    return ticks([day for day in DAYS if seed or day != HOLE], seed).with_columns(pl.col("price") * fall)


def daily(seed):
    log = pl.col("price").log()
    days = prices(seed).group_by(date=pl.col("time").dt.date(), maintain_order=True)
    return days.agg(rv=log.diff().pow(2).sum(), open=log.first(), close=log.last())


def fall(seed):
    closes = dict(daily(seed)["date", "close"].rows())
    return closes[CRASH] - closes[DAYS[-7]]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    book = {"weights": {"IBM": 0.6, "SPY": 0.4}, "value": 1e6, "forecast": {"models": ["ewma"], "min_history": 35}}
    forecast = {"models": ["har", "riskmetrics"], "min_history": 35, "horizons": 10}
    study = ScratchStudy(
        tmp_path_factory.mktemp("home"),
        forecast=forecast,
        risk={"min_residuals": 10, "horizons": [10]},
        portfolios={"book": book},
    )
    study.add("IBM", prices(0), value=250_000).add("SPY", prices(1)).build()
    return study


@pytest.fixture(scope="module")
def exported(built, tmp_path_factory):
    folder = tmp_path_factory.mktemp("colleague")
    (script,) = (text for language, text in blocks(PAGE) if language == "sh")
    for _, *words, file in [*commands(script), ["hfvol", "export", "--ticks", "--all", "ticks.duckdb"]]:
        result = built.hfvol(*words, folder / file)
        assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def answers(built):
    with duckdb.connect(built.home.warehouse, read_only=True) as connection:
        found = [connection.sql(query).pl() for query in QUERIES]
    names = "var book_var month forecast book_forecast breaches book_breaches holiday not_ok notices next_day"
    return {
        name: rows.filter(symbol="IBM") if "symbol" in rows else rows
        for name, rows in zip(names.split(), found, strict=True)
    }


def headline(built, table, reports):
    """The rows of the report's model, method and level, by origin."""
    report = built.sql(f"select * from {reports} order by 1").row(0, named=True)
    own = {name: report[name] for name in ("symbol", "model", "method", "level") if name in report}
    return built.sql(f"select * from {table} order by origin").filter(**own)


def test_tomorrows_var_in_money(built, answers):
    for name, table, reports, value in [
        ("var", "risk_forecasts", "reports", 250_000),
        ("book_var", "portfolio_risk", "portfolio_reports", 1e6),
    ]:
        var = headline(built, table, reports)["value_at_risk"][-1]
        assert answers[name]["target", "value_at_risk_money"].rows() == [(TOMORROW, pytest.approx(value * var))]
    volatility = headline(built, "risk_forecasts", "reports")["volatility"][-1]
    shown = built.sql("select annualized_volatility from morning where symbol = 'IBM'").item()
    assert shown == pytest.approx(volatility * 252**0.5)


def test_last_months_volatility(answers):
    days = daily(0).with_columns(night=pl.col("open") - pl.col("close").shift()).filter(pl.col("date").dt.month() == 4)
    variance = days["rv"].mean() + (days.filter(pl.col("date") != CRASH)["night"] ** 2).mean()
    assert answers["month"].rows() == [("IBM", dt.date(2024, 4, 1), 21, pytest.approx(np.sqrt(252 * variance)))]


def test_the_ten_day_forecast(built, answers):
    model = built.sql("select model from reports where symbol = 'IBM'").item()
    total = built.sql("select * from forecasts_of('IBM')").filter(model=model, origin=DAYS[-1])["variance"].sum()
    figures = pytest.approx(np.sqrt(total)), pytest.approx(np.sqrt(25.2 * total))
    assert answers["forecast"].rows() == [("IBM", model, dt.date(2024, 5, 16), *figures)]
    ((name, target, volatility, var),) = answers["book_forecast"].rows()
    one_day = headline(built, "portfolio_risk", "portfolio_reports").row(-1, named=True)
    assert (name, target) == ("book", dt.date(2024, 5, 16)) and 1 < volatility / one_day["volatility"] < 10
    assert var == pytest.approx(1e6 * one_day["value_at_risk"] * volatility / one_day["volatility"])
    assert f"10 days     Volatility {volatility:.2%} in all, to {target}" in built.hfvol("show", "book").output


def test_breaches_are_the_backtests_violations(built, answers):
    for name, table, reports, tests, move, value in [
        ("breaches", "risk_forecasts", "reports", "risk_backtests", fall(0), 250_000),
        (
            "book_breaches",
            "portfolio_risk",
            "portfolio_reports",
            "portfolio_backtests",
            0.6 * fall(0) + 0.4 * fall(1),
            1e6,
        ),
    ]:
        rows = headline(built, table, reports)
        two_days = np.sqrt(2) * rows.filter(pl.col("target").is_in([HOLE, CRASH]))["value_at_risk"].mean()
        assert answers[name].filter(date=CRASH).row(0)[2:] == pytest.approx((move, two_days, value * move))
        keys = [key for key in ("symbol", "model", "method", "level") if key in rows]
        full = answers[name].filter(pl.col("date") >= rows["target"][0])
        assert full.height == built.sql(f"from {tests}").join(rows[:1], on=keys)["violations"].item()


def test_missing_days_warnings_and_the_next_session(built, answers):
    assert built.sql(f"select reason from why_missing('IBM', '{DAYS[-1]}')").item() == "The prices cover the day."
    assert "That is a portfolio" in built.sql("select reason from why_missing('book', '2024-02-19')").item()
    assert (
        answers["holiday"]["reason"]
        .item()
        .startswith("The calendar XNYS is closed on this date, a Monday: it is a holiday")
    )
    assert answers["not_ok"]["date", "status"].rows() == [(HOLE, "missing")]
    assert ("days_not_ok", HOLE, HOLE) in answers["notices"]["kind", "first_date", "last_date"].rows()
    assert answers["next_day"].rows() == [
        ("IBM", TOMORROW, dt.datetime(2024, 5, 3, 13, 30), dt.datetime(2024, 5, 3, 20))
    ]


def every_query(file):
    """One for each table, view and macro."""
    with duckdb.connect(file, read_only=True) as connection:
        tables, macros = ([name[5:] for (name,) in connection.execute(own).fetchall()] for own in (OBJECTS, MACROS))
    arguments = {"why_missing": f"'IBM', '{HOLE}'"} | dict.fromkeys(
        ("realized_covariances_of", "covariance_forecasts_of"), "'book'"
    )
    calls = {name: f"{name}({arguments.get(name, repr('IBM'))})" for name in macros}
    return {name: f"select * from {calls.get(name, name)}" for name in [*tables, *macros] if name != "store_info"}


def test_the_exported_file_has_every_result_and_needs_no_home(built, exported):
    queries, results = every_query(built.home.warehouse), every_query(exported / "results.duckdb")
    of_ticks = {*TICK_VIEWS, *(table.name + ending for table in TICK_TABLES for ending in ("", "_of"))}
    assert (every_query(exported / "ticks.duckdb"), queries.keys() - results.keys()) == (queries, of_ticks)

    def digests(file, names):
        # A view's sums may differ in their last digit.
        figures = "count(*), sum(hash(left(columns(*)::varchar, 8)))"
        with duckdb.connect(file, read_only=True) as connection:
            return {name: connection.execute(f"select {figures} from ({queries[name]})").fetchall() for name in names}

    expected = digests(built.home.warehouse, queries)
    gone = built.path.rename(built.path.with_name("gone"))
    try:
        assert digests(exported / "results.duckdb", results) | digests(exported / "ticks.duckdb", of_ticks) == expected
    finally:
        gone.rename(built.path)
    assert [file for file in exported.glob("*.duckdb") if str(built.path).encode() in file.read_bytes()] == []


def test_an_old_client_gives_the_same_answers(built, exported):
    if not (OLD_CLIENT / "duckdb").is_dir():
        pytest.skip(f"needs `pip install --target {OLD_CLIENT} duckdb==1.1.3`, which .ci/run does")
    script = """import json, sys, duckdb
assert duckdb.__version__.startswith("1.1."), duckdb.__version__
file, queries = json.load(sys.stdin)
connection = duckdb.connect(file, read_only=True)
print(json.dumps([len(connection.execute(query).fetchall()) for query in queries]))
"""
    for file in (built.home.warehouse, exported / "ticks.duckdb"):
        queries, environment = [*every_query(file).values(), *QUERIES], os.environ | {"PYTHONPATH": str(OLD_CLIENT)}
        asked = json.dumps([str(file), queries])
        old = subprocess.check_output([sys.executable, "-c", script], input=asked, text=True, env=environment)
        with duckdb.connect(file, read_only=True) as connection:
            assert json.loads(old) == [len(connection.sql(query)) for query in queries]


def test_the_workbooks_have_the_figures_and_account_for_every_table(built, exported):
    stored = built.sql("select value_at_risk from morning order by symbol").to_series().to_list()
    for file in ("morning.xlsx", "results.xlsx"):
        book = fastexcel.read_excel(exported / file)
        assert book.load_sheet("morning").to_polars()["value_at_risk"].to_list() == pytest.approx(stored, rel=1e-15)
    contents = book.load_sheet("contents").to_polars()
    assert set(contents["table"]) == set(built.sql("show tables")["name"]) - {"store_info"}
    assert contents.filter(pl.col("has a sheet") == "yes")["table"].to_list() == book.sheet_names[1:]


def test_an_export_is_whole_or_absent_and_spares_the_home(built, tmp_path):
    (tmp_path / "open.duckdb.wal").touch()
    (tmp_path / "old.xlsx").write_text("old")
    for *words, complaint in [
        ("--all", built.home.warehouse, "belongs to the study"),
        ("morning", built.home.report("IBM"), "--format", "xlsx", "belongs to the study"),
        ("--all", tmp_path / "open.duckdb", "open for writing"),
        ("--all", tmp_path / "all.csv", ".duckdb or .xlsx"),
        ("--all", "morning", tmp_path / "all.duckdb", "Give either"),
        ("from range(1048576)", tmp_path / "old.xlsx", "more rows"),
        ("select repeat('x', 40000)", tmp_path / "old.xlsx", "40,000 characters"),
    ]:
        result = built.hfvol("export", *words)
        assert (result.exit_code > 0, complaint in result.output) == (True, True), result.output
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"open.duckdb.wal": "", "old.xlsx": "old"}
