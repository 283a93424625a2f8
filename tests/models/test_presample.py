"""Models on returns that start on earlier daily closes. The prices are simulated."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.evaluation import Candidate, evaluate
from hfvol_dagster.evaluation.return_content import NO_RETURNS
from hfvol_dagster.models import ForecastOptions, roll
from hfvol_dagster.models.days import model_days
from hfvol_dagster.models.presample import presample
from hfvol_dagster.store.tables.forecasts import FORECASTS
from tests.studies import ScratchStudy, assert_same_tables, trading_days

GARCH = {"model": "garch", "omega": 2e-6, "alpha": 0.1, "beta": 0.85}
RETURNS = 0.01 * np.random.default_rng(0).standard_normal(140)


def days_with(early):
    """The later variances lie far above the forecasts, which they must not lift."""
    later = np.arange(140) >= early
    rv = pl.Series(np.where(later, np.linspace(3e-4, 4e-4, 140), np.nan), nan_to_null=True)
    columns = {"status": np.where(later, "ok", "missing"), "rv5": rv, "return_cc": RETURNS}
    return pl.DataFrame({"date": trading_days(140)} | columns)


def test_garch_and_the_benchmark_of_content_carry_on_from_the_presample():
    days = days_with(100).with_columns(date=pl.date_range(pl.date(2020, 1, 1), pl.date(2020, 5, 19)))
    (spec,) = ForecastOptions(models=[GARCH], min_history=60, horizons=1).specs()
    forecasts = roll(model_days(days, "rv5", True), spec).forecasts
    variance, by_hand = 1e-4, []
    for value in RETURNS:
        by_hand.append(variance := 2e-6 + 0.1 * value**2 + 0.85 * variance)
    assert forecasts["origin"].to_list() == days["date"][99:].to_list()
    assert forecasts["variance"].to_list() == pytest.approx(by_hand[99:], rel=1e-5)
    rv, benchmark = days["rv5"].to_numpy()[101:], [RETURNS[:known].var(ddof=1) for known in range(101, 140)]
    content = 1 - np.sum((rv - by_hand[100:-1]) ** 2) / np.sum((rv - benchmark) ** 2)
    found = evaluate({"garch": Candidate("rv5", forecasts)}, days).return_content
    assert found["content"].item() == pytest.approx(content, rel=1e-5)
    found = evaluate({"garch": Candidate("rv5", forecasts)}, days.drop("return_cc")).return_content
    assert found["content", "null_reason"].row(0) == (None, NO_RETURNS)


@pytest.mark.parametrize(("early", "taken"), [(0, 0), (29, 0), (30, 30), (140, 0)])
def test_a_presample_has_thirty_days_and_a_usable_day_after_it(early, taken):
    assert presample(days_with(early), "rv5").height == taken


def test_a_presample_that_is_added_or_corrected_gives_what_a_fresh_build_gives(tmp_path):
    days = days_with(100).with_columns(close=100 * pl.col("return_cc").cum_sum().exp())
    forecast = {"models": [GARCH, "unconditional", "random_walk"], "min_history": 35, "horizons": 2}

    def build(study, closes):
        study.add("A", days[100:]["date", "rv5", "close"], format="daily", timezone=None, units="decimal")
        if closes is not None:
            study.write("closes.csv", closes)
            source = {"files": ["closes.csv"], "format": "daily", "columns": {"close": "close"}}
            study.settings["symbols"]["A"]["sources"] = [source]
        study.save().build("forecast_evaluation", publish=False)
        return study

    study, closes = build(ScratchStudy(tmp_path / "home", forecast=forecast), None), days[:100]["date", "close"]
    build(study, closes.with_columns(pl.col("close").reverse()))
    assert_same_tables(build(study, closes), build(ScratchStudy(tmp_path / "fresh", forecast=forecast), closes))
    origins = study.context("A").store.read(FORECASTS).filter(horizon=1)["model"].value_counts()
    assert dict(origins.rows()) == {"garch": 41, "unconditional": 41, "random_walk": 6}
