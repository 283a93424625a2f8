"""VaR and ES for several days from files, for symbols and a portfolio."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.pipeline import run as runs
from hfvol_dagster.pipeline.assets import assets_until
from hfvol_dagster.pipeline.planner import Selection
from hfvol_dagster.store.tables.horizons import (
    HORIZON_BACKTESTS,
    HORIZON_RISK,
    PORTFOLIO_HORIZON_BACKTESTS,
    PORTFOLIO_HORIZON_RISK,
)
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from tests.studies import ticks, trading_days

DAYS = trading_days(72, first="2023-10-02")
HOLE = DAYS[55]
LAST = "horizon_backtests", "portfolio_horizon_backtests"


def build(study):
    """The counts of what was recomputed."""
    assets = list(dict.fromkeys(name for last in LAST for name in assets_until(last)))
    result = runs.run(study.save().home, load_settings(study.home), Selection(assets))
    assert not result.errors
    return {name: count for name, count in result.recomputed.items() if count}


def tables(study):
    symbol = study.context("A")
    book = symbol.of("book", "portfolio")
    of_book = map(book.store.read, (PORTFOLIO_HORIZON_RISK, PORTFOLIO_HORIZON_BACKTESTS))
    return [*map(symbol.store.read, (HORIZON_RISK, HORIZON_BACKTESTS)), *of_book]


def test_horizons_days_and_events_recompute_only_their_origins_and_end_as_a_fresh_build(study, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "publish_outputs", lambda *_: ([], []))
    study.add("A", ticks([day for day in DAYS[:-1] if day != HOLE]))
    study.write("inbox/reports.csv", f"date\n{DAYS[50]}\n")
    study.settings["events"] = {"earnings": {"files": ["inbox/reports.csv"]}}
    study.settings["forecast"] |= {"events": ["earnings"]}
    study.settings["risk"] |= {"methods": ["normal"], "levels": [0.3]}
    forecast = {"models": ["riskmetrics"], "min_history": 35}
    study.settings["portfolios"] = {"book": {"weights": {"A": -2}, "value": 1000, "forecast": forecast}}
    assert not [name for name in build(study) if "horizon" in name]
    study.settings["risk"]["horizons"] = [3]
    assert set(build(study)) == {"horizon_risk", "portfolio_horizon_risk", *LAST}

    study.write("inbox/A/last.csv", ticks(DAYS[-1:]))
    recomputed = build(study)
    assert recomputed["horizon_risk"] == recomputed["portfolio_horizon_risk"] == 1
    # The day before this event is within the horizon of the last origin alone.
    study.write("inbox/reports.csv", f"date\n{DAYS[50]}\n{trading_days(5, str(DAYS[-1]))[-1]}\n")
    recomputed = build(study)
    assert recomputed["horizon_risk"] == recomputed["portfolio_horizon_risk"] == 1
    build(fresh := study.copy(tmp_path / "fresh"))
    assert all(ours.equals(theirs) for ours, theirs in zip(tables(study), tables(fresh), strict=True))

    risk, tests, book, book_tests = tables(study)
    assert risk["origin"].equals(study.context("A").store.read(RISK_FORECASTS)["origin"])
    assert book["expected_shortfall_money"].equals(1000 * book["expected_shortfall"])
    closes = dict(study.context("A").measures["date", "close"].drop_nulls().rows())
    for rows, test, weight in ((risk, tests, 1), (book, book_tests, -2)):
        assert rows.filter(pl.col("event_scale") > 1)["origin"][0] == DAYS[47]
        violated = [
            weight * np.log(closes[target] / closes[origin]) < var
            for origin, target, var in rows["origin", "target", "value_at_risk"].rows()
            if origin in closes and target in closes
        ]
        assert test["n", "violations", "n_untested", "last_date"].rows() == [
            (len(violated), sum(violated), 2, DAYS[-1])
        ]

    del study.settings["risk"]["horizons"]
    build(study)
    assert all(rows.is_empty() for rows in tables(study))


@pytest.mark.parametrize("where", ["forecast", "risk"])
def test_a_horizon_beyond_the_forecasts_is_a_settings_error(study, where):
    study.settings["risk"]["horizons"] = [3]
    study.add("A", **{where: {"horizons": 2 if where == "forecast" else [1, 4]}}).add("B")
    settings = load_settings(study.home)
    assert list(settings.symbols) == ["B"] and "Raise [forecast] horizons" in str(settings.broken["A"])
