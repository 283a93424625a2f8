"""Losses of covariance forecasts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.evaluation.inference import diebold_mariano
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Floats

BASELINE, RECOMMENDED = "riskmetrics", "blend"
SCORES = ("qlike", "qlike_difference", "min_variance_volatility", "dm_p")


@takes_pandas
def covariance_qlike(forecasts: ArrayLike, returns: ArrayLike) -> Floats:
    """Score each day's forecast H by log det H + r' H⁻¹ r. Lower is better.

    Args:
        forecasts: T × n × n positive definite matrices. Row t is the forecast for row t of `returns`.
        returns: T × n.

    Returns:
        T losses, NaN where either is. Their level depends on the units, so compare differences and not ratios.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import covariance_qlike
        >>> covariance_qlike([np.eye(2)], returns=[[1.0, 2.0]]).tolist()
        [5.0]
    """
    forecasts, returns, known = _known_days(forecasts, returns)
    losses = np.full(len(known), np.nan)
    roots = np.linalg.cholesky(forecasts)
    whitened = np.linalg.solve(roots, returns[..., None])[..., 0]
    losses[known] = (2 * np.log(np.einsum("tii->ti", roots)) + whitened**2).sum(axis=1)
    return losses


@takes_pandas
def minimum_variance_returns(forecasts: ArrayLike, returns: ArrayLike) -> Floats:
    """Give each day's return of the portfolio with the least forecast variance: weights H⁻¹1 / 1'H⁻¹1, long or short.

    Args:
        forecasts: T × n × n positive definite matrices. Row t is the forecast for row t of `returns`.
        returns: T × n.

    Returns:
        T returns, NaN where either is. The better forecast gives them the smaller standard deviation.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import minimum_variance_returns
        >>> minimum_variance_returns([np.diag([1e-4, 3e-4])], returns=[[0.04, 0.0]]).round(6).tolist()
        [0.03]
    """
    forecasts, returns, known = _known_days(forecasts, returns)
    result = np.full(len(known), np.nan)
    weights = np.linalg.solve(forecasts, np.ones_like(returns)[..., None])[..., 0]
    result[known] = (weights * returns).sum(axis=1) / weights.sum(axis=1)
    return result


@takes_pandas
def compare_covariance_forecasts(
    forecasts: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]], returns: ArrayLike
) -> pl.DataFrame:
    """Score several models on the days that all of them have. One that has none does not count for that.

    Args:
        forecasts: T × n × n matrices by model, with row t the forecast for row t of `returns`. Pairs from a generator
            keep one model's in memory at a time.
        returns: T × n.

    Returns:
        A row for each model, with the columns of the table `covariance_scores`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import compare_covariance_forecasts
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> scores = compare_covariance_forecasts({"right": covariances[:-1], "high": 4 * covariances[:-1]}, returns)
        >>> scores.sort("qlike")["model"].to_list()
        ['right', 'high']
    """
    losses, least = {}, {}
    for model, matrices in forecasts.items() if isinstance(forecasts, Mapping) else forecasts:
        losses[model], least[model] = covariance_qlike(matrices, returns), minimum_variance_returns(matrices, returns)
    scored = [model for model, loss in losses.items() if np.isfinite(loss).any()]
    days = np.isfinite([losses[model] for model in scored]).all(axis=0)

    def scores(model: str) -> dict[str, Any]:
        if model not in scored or not days.any():
            return {"n": 0, "null_reason": "no forecast has an outcome on a day that all models have"}
        loss, baseline = losses[model][days], losses[BASELINE if BASELINE in scored else scored[0]][days]
        row = {"n": len(loss), "qlike": loss.mean(), "qlike_difference": (loss - baseline).mean()}
        row["min_variance_volatility"] = least[model][days].std() if len(loss) > 1 else None
        if RECOMMENDED not in scored or model == RECOMMENDED:
            return row | {"null_reason": None if RECOMMENDED in scored else "there is no blend to test against"}
        test, _ = diebold_mariano((loss - losses[RECOMMENDED][days])[None])
        return row | {"dm_p": test.p_two_sided[0], "null_reason": test.null_reason[0]}

    schema = {"model": pl.String, "n": pl.Int32, **dict.fromkeys(SCORES, pl.Float64), "null_reason": pl.String}
    return pl.DataFrame([{"model": model} | scores(model) for model in losses], schema).fill_nan(None)


def _known_days(forecasts: ArrayLike, returns: ArrayLike) -> tuple[Floats, Floats, np.ndarray]:
    forecasts, returns = np.asarray(forecasts, dtype=float), np.asarray(returns, dtype=float)
    if returns.ndim != 2 or forecasts.shape != (*returns.shape, returns.shape[1]):
        raise ValueError(
            f"forecasts must be T × n × n and returns T × n, but they are {forecasts.shape} and {returns.shape}. "
            "Of the rows of roll_covariance, leave out the last"
        )
    known = np.isfinite(forecasts).all(axis=(1, 2)) & np.isfinite(returns).all(axis=1)
    return forecasts[known], returns[known], known
