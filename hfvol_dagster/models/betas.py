"""How well the next day's and the next month's beta can be forecast (Härdle, Hautsch and Pigorsch 2008, 13.5).

Each model's function gives, at position t, the forecast made from the data up to t, and NaN before it has enough.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.measures.autocorrelation import FEWEST_DAYS, correlogram, usual_lags
from hfvol_dagster.measures.covariation import BetaOptions
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.models.linear import COLLINEAR
from hfvol_dagster.schema import Column, Floats, conform, frame_of

MODEL = Column("model", "ar (on realized betas), rolling (regression on daily returns) or kalman.", "VARCHAR")
PERIOD = Column("period", "day or month.", "VARCHAR")
BETA_FORECAST_COLUMNS = (
    PERIOD,
    MODEL,
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    Column("beta", "The forecast for the next period; NULL where the fit failed."),
    Column("target", "The date of the next ok period in realized_betas; NULL while there is none.", "DATE"),
    Column("realized_beta", "That period's realized beta."),
    Column("pricing_error", "The forecast beta times the market's return in that period, less the symbol's return."),
)
BETA_SCORE_COLUMNS = (
    PERIOD,
    MODEL,
    Column("n", "The periods that all three models forecast.", "INTEGER"),
    Column("rmse", "Root mean squared error against the realized beta."),
    Column("mae", "Mean absolute error against the realized beta."),
    Column("pricing_rmse", "Root mean squared pricing error."),
)
BETA_AUTOCORRELATION_COLUMNS = (
    PERIOD,
    Column("lag", "In ok periods.", "INTEGER"),
    Column("autocorrelation", "The sample autocorrelation of the realized betas."),
    Column("band", "Bartlett's 95% band is 0 ± this. An autocorrelation outside it is significant."),
    Column("n", "The ok periods that have a beta. A month counts once it is over.", "INTEGER"),
    Column("null_reason", "Why the period has no autocorrelations, and only this row.", "VARCHAR"),
)
# The variance of beta's daily step, as a share of the variance of a beta estimated from one day's return.
STEP_RATIOS = np.append(0, np.logspace(-6, -1, 16))
DIFFUSE = 1e4
FEWEST_MONTHS = 12
ORIGINS_AT_ONCE = 64


def ar_betas(betas: Floats, order: int, window: int, min_history: int) -> Floats:
    """β_{t+1} = c + Σ φ_j β_{t+1-j}, by OLS on the last `window` realized betas (Bollerslev and Zhang 2003)."""
    forecasts = np.full(len(betas), np.nan)
    if len(betas) < min_history or window <= order:
        return forecasts
    # Origin × (lags, oldest first, then the outcome) × row, with NaN before the first day.
    # A window beyond the data only adds padding. Up to a point that stays, so that new days change no earlier sum.
    window = min(window, max(len(betas), order + 1, 1000))
    padded = np.append(np.full(window - 1, np.nan), betas)
    windows = sliding_window_view(sliding_window_view(padded, window), window - order, axis=1)
    for first in range(max(min_history - 1, 2 * order + 2), len(betas), ORIGINS_AT_ONCE):
        forecasts[first : first + ORIGINS_AT_ONCE] = _next_by_least_squares(windows[first : first + ORIGINS_AT_ONCE])
    return forecasts


def _next_by_least_squares(windows: Floats) -> Floats:
    """`least_squares` and its forecast for many origins together. NaN where that would not fit."""
    order, complete = windows.shape[1] - 1, ~np.isnan(windows[:, :1])
    n = complete.sum(axis=2)
    means = np.where(complete, windows, 0).sum(axis=2) / n
    centred = np.where(complete, windows - means[:, :, None], 0)
    moments = centred[:, :-1] @ centred.transpose(0, 2, 1)
    scale = np.sqrt(np.diagonal(moments, axis1=1, axis2=2))
    fits = (n[:, 0] > order + 2) & (scale > COLLINEAR * np.abs(means[:, :-1]) * np.sqrt(n)).all(axis=1)
    scale = np.where(fits[:, None], scale, 1.0)
    correlations = moments[:, :, :-1] / (scale[:, :, None] * scale[:, None])
    fits &= np.linalg.eigvalsh(correlations).min(axis=1, initial=1) >= COLLINEAR
    correlations[~fits] = np.eye(order)
    slopes = np.linalg.solve(correlations, moments[:, :, -1:] / scale[:, :, None])[:, :, 0] / scale
    return np.where(fits, means[:, -1] + (slopes * (windows[:, 1:, -1] - means[:, :-1])).sum(axis=1), np.nan)


def rolling_betas(returns: Floats, market: Floats, window: int, min_history: int) -> Floats:
    """The slope of the last `window` daily returns on the market's, with an intercept."""
    forecasts = np.full(len(returns), np.nan)
    for last in range(min_history - 1, len(returns)):
        days = slice(max(0, last + 1 - window), last + 1)
        centred = market[days] - market[days].mean()
        if centred.any():
            forecasts[last] = np.sum(centred * returns[days]) / np.sum(centred**2)
    return forecasts


def kalman_betas(returns: Floats, market: Floats, min_history: int) -> Floats:
    """The filtered β of r_t = β_t m_t + ε_t, where β is a random walk.

    Filters for a range of step variances run side by side, and each day takes the likeliest so far.
    """
    forecasts = np.full(len(returns), np.nan)
    market_variance = np.mean(market[:min_history] ** 2) if len(market) >= min_history else 0.0
    if not market_variance:
        return forecasts
    # Variances are in units of ε's, which is concentrated out of the likelihood.
    betas, beta_variances = np.ones(len(STEP_RATIOS)), np.full(len(STEP_RATIOS), DIFFUSE / market_variance)
    squares, log_variances = np.zeros((2, len(STEP_RATIOS)))
    for day, (own, exposure) in enumerate(zip(returns.tolist(), market.tolist(), strict=True)):
        beta_variances = beta_variances + STEP_RATIOS / market_variance
        surprise, surprise_variance = own - betas * exposure, 1 + beta_variances * exposure**2
        betas = betas + beta_variances * exposure * surprise / surprise_variance
        beta_variances = beta_variances / surprise_variance
        squares += surprise**2 / surprise_variance
        log_variances += np.log(surprise_variance)
        if day >= min_history - 1:
            forecasts[day] = betas[np.argmin((day + 1) * np.log(np.maximum(squares, 1e-300)) + log_variances)]
    return forecasts


def forecast_betas(realized: pl.DataFrame, options: BetaOptions) -> pl.DataFrame:
    """BETA_FORECAST_COLUMNS from rows of `realized_betas`, in order, without a month that is still running."""
    usable = realized.filter(pl.col("status") == "ok").drop_nulls("beta")
    days = usable.filter(period="day")
    returns = days["symbol_return"].to_numpy(), days["market_return"].to_numpy()
    from_returns = days.select(
        "date",
        rolling=rolling_betas(*returns, options.window, options.min_history),
        kalman=kalman_betas(*returns, options.min_history),
    ).slice(options.min_history - 1)
    frames = []
    for period, order, fewest in (
        ("day", options.day_lags, options.min_history),
        ("month", options.month_lags, FEWEST_MONTHS),
    ):
        periods = usable.filter(period=period)
        forecasts = periods.with_columns(
            pl.col("symbol_return", "market_return").shift(-1),
            ar=ar_betas(periods["beta"].to_numpy(), order, options.window, fewest),
            target=pl.col("date").shift(-1),
            realized_beta=pl.col("beta").shift(-1),
        ).slice(fewest - 1)
        forecasts = forecasts.join_asof(from_returns, on="date").rename({"date": "origin"})
        for model in ("ar", "rolling", "kalman"):
            error = pl.col("beta") * pl.col("market_return") - pl.col("symbol_return")
            rows = forecasts.with_columns(model=pl.lit(model), beta=pl.col(model).fill_nan(None))
            frames.append(conform(rows.with_columns(pricing_error=error), BETA_FORECAST_COLUMNS))
    return pl.concat(frames)


def score_betas(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Score each model on the periods that all three forecast. Gives BETA_SCORE_COLUMNS."""
    shared = forecasts.drop_nulls(["beta", "target"]).filter(pl.len().over("period", "target") == 3)
    rows = []
    for (period, model), group in shared.group_by("period", "model", maintain_order=True):
        errors, pricing = (group["beta"] - group["realized_beta"]).to_numpy(), group["pricing_error"].to_numpy()
        losses = {
            "rmse": np.sqrt(np.mean(errors**2)),
            "mae": np.mean(np.abs(errors)),
            "pricing_rmse": np.sqrt(np.mean(pricing**2)),
        }
        rows.append({"period": period, "model": model, "n": group.height, **losses})
    return frame_of(rows, BETA_SCORE_COLUMNS)


def beta_autocorrelations(realized: pl.DataFrame) -> pl.DataFrame:
    """The autocorrelations of daily and of monthly betas, with Bartlett's 95% band (the paper's figure 13.4).

    Takes the rows that `forecast_betas` takes, and gives BETA_AUTOCORRELATION_COLUMNS. It describes the whole sample.
    """
    rows: list[dict[str, Any]] = []
    for period, fewest in (("day", FEWEST_DAYS), ("month", FEWEST_MONTHS)):
        betas = realized.filter(status="ok", period=period)["beta"].drop_nulls().to_numpy()
        keys = {"period": period, "n": len(betas)}
        try:
            if len(betas) < fewest:
                raise Unavailable(f"fewer than {fewest} {period}s")
            found = correlogram(betas, usual_lags(len(betas)))
        except Unavailable as reason:
            rows.append(keys | {"null_reason": str(reason)})
            continue
        for lag, (value, band) in enumerate(zip(found.autocorrelations.tolist(), found.band.tolist(), strict=True), 1):
            rows.append(keys | {"lag": lag, "autocorrelation": value, "band": band})
    return frame_of(rows, BETA_AUTOCORRELATION_COLUMNS)
