"""The corrections for measurement error, on every grid."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.evaluation import EvaluationOptions, evaluate
from hfvol_dagster.evaluation.measurement_error import corrected_mse
from tests.evaluation.test_tables import candidate, days_of
from tests.studies import ScratchStudy, ticks, trading_days

NO_SETS = EvaluationOptions(mcs_horizons=())


def test_the_corrected_mse_by_hand():
    # The error variances 2·rq/M are 0.1 and 1.6, and the plain MSEs 2.5 and 0.5.
    mse = corrected_mse([1, 4], [1, 8], [20, 10], [[2, 2], [1, 3]])
    assert mse == pytest.approx([2.5 - 0.85, np.nan], nan_ok=True)
    assert np.isnan(corrected_mse([1, 4], [1, np.nan], 10, [2, 2])).all()
    with pytest.raises(ValueError, match="one forecast for each day"):
        corrected_mse([1, 4], [1, 8], 10, [2])


@pytest.mark.parametrize("grid", [5, 20, 30])
def test_the_corrected_mse_and_r_squared_are_those_against_the_truth(grid):
    rng, count = np.random.default_rng(grid), 12_000
    expected = np.exp(0.3 * rng.standard_normal(count))
    iv = expected * np.exp(0.3 * rng.standard_normal(count) - 0.045)
    # A day of 390 minutes, whose last 20-minute return is short; every fifth day closes after 210.
    minutes = np.where(np.arange(count) % 5, 390.0, 210.0)
    shares = np.diff(np.minimum(np.arange(0, 390 + grid, grid), minutes[:, None])) / minutes[:, None]
    squares = iv[:, None] * shares * rng.standard_normal(shares.shape) ** 2
    rv, rq = squares.sum(axis=1), (shares > 0).sum(axis=1) / 3 * np.square(squares).sum(axis=1)
    days = days_of(rv, trading_minutes=minutes).with_columns(pl.Series(f"rv{grid}", rv), pl.Series(f"rq{grid}", rq))
    found = evaluate({"a": candidate(expected[1:], measure=f"rv{grid}")}, days, NO_SETS)
    truth = np.mean((iv - expected)[1:] ** 2)
    assert found.corrected_scores["mse"].item() > 1.25 * truth
    assert found.corrected_scores["mse_corrected"].item() == pytest.approx(truth, rel=0.1)
    regression = found.regressions.filter(sample="out_of_sample", days=1, scale="variance")
    assert regression["r_squared_corrected"].item() == pytest.approx(np.corrcoef(iv, expected)[0, 1] ** 2, abs=0.04)


@pytest.mark.parametrize(
    ("rq30", "count", "reason"),
    [
        (np.nan, 30, "needs rq30"),
        (np.r_[np.ones(29), np.nan], 30, "needs rq30, which 1 of 29 outcomes lack"),
        (1.0, 10, "too few observations"),
        (7.0, 30, "the measurement error exceeds mse"),
    ],
)
def test_a_missing_correction_has_a_reason(rq30, count, reason):
    days = days_of(np.ones(count), rv30=2.0, rq30=rq30, rq5=1.0)
    scores = evaluate({"a": candidate(np.ones(count), measure="rv30")}, days, NO_SETS, 78).corrected_scores
    assert scores.select("mse", "mse_corrected", "null_reason").row(0) == (1, None, reason)


def test_an_extra_grid_from_prices_and_from_a_daily_file(tmp_path):
    forecast = {"target": "rv20", "models": ["random_walk"], "min_history": 30, "horizons": 1}
    study = ScratchStudy(tmp_path, forecast=forecast, measures={"extra_grids": [20]})
    prices = ticks(trading_days(55), minutes=5)
    returns = np.diff(np.log(prices["price"].to_numpy()).reshape(55, 79)[:, [*range(0, 78, 4), 78]])
    rv, fourth = np.square(returns).sum(axis=1), (returns**4).sum(axis=1)
    daily = pl.DataFrame({"date": trading_days(55), "rv20": 1e4 * rv, "Q": 1e8 * 20 / 3 * fourth})
    study.add("A", prices).add("B", daily, format="daily", timezone=None, units="percent", columns={"rq20": "Q"})
    study.build("forecast_evaluation")
    scores = study.sql("select n, mse - mse_corrected from corrected_scores").rows()
    assert [error for _, error in scores] == pytest.approx(
        [2 / 3 * fourth[-scores[0][0] :].mean()] * 2, abs=0, rel=1e-6
    )
