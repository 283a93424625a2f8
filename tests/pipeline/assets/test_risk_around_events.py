"""A file of event dates, from the inbox to the VaR of a symbol and a book."""

import polars as pl

from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_RISK, RISK_CONTRIBUTIONS
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from tests.studies import ticks, trading_days

DAYS = trading_days(100, first="2023-09-18")
RISK = {"levels": [0.1], "methods": ["student_t"], "min_residuals": 10}


def results(study, *reports):
    """With A's reports on these of DAYS: the fingerprints and the tables of A and the book."""
    study.write("inbox/reports.csv", "date,symbol\n" + "".join(f"{DAYS[day]},A\n" for day in reports))
    for asset in ("risk_forecasts", "portfolio_risk"):
        study.save().build(asset, publish=False)
    symbol, book = study.context("A").store, study.context("A").of("book", "portfolio").store
    prints = [own.entries(table) for own, table in ((symbol, RISK_FORECASTS), (book, PORTFOLIO_RISK))]
    return prints, [symbol.read(RISK_FORECASTS), book.read(PORTFOLIO_RISK), book.read(RISK_CONTRIBUTIONS)]


def test_changed_dates_recompute_the_origins_that_could_use_them_and_end_as_a_fresh_build(study, tmp_path):
    study.add("A", ticks(DAYS[:85])).add("B", ticks(DAYS[:85], seed=1))
    study.settings["forecast"] |= {"events": ["earnings"]}
    study.settings |= {
        "risk": RISK,
        "events": {"earnings": {"files": ["inbox/reports.csv"], "columns": {"date": "date", "symbol": "symbol"}}},
        "portfolios": {"book": {"weights": {"A": 0.5, "B": 0.5}, "forecast": {"models": ["ewma"], "min_history": 30}}},
    }
    first, (symbol, book, _) = results(study, 60, 70, 85)
    assert symbol.filter(target=DAYS[60])["event", "event_scale"].row(0) == ("earnings", 2)
    assert book.filter(target=DAYS[60])["event"].to_list() == ["A earnings"]
    assert symbol.filter(pl.col("target") < DAYS[60])["event", "event_scale"].unique().rows() == [(None, 1)]
    assert results(study, 60, 70, 85, 95)[0] == first

    moved, tables = results(study, 60, 78)
    for before, after in zip(first, moved, strict=True):
        # The day before the report is marked too, and its origin is the day before that.
        assert [key for key in before if before[key] != after[key]] == list(map(str, DAYS[68:85]))
    fresh = results(study.copy(tmp_path / "fresh"), 60, 78)[1]
    assert all(one.equals(other) for one, other in zip(tables, fresh, strict=True))
