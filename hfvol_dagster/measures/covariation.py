"""How two prices move together: realized covariance, correlation and beta."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt, SerializerFunctionWrapHandler, model_serializer

from hfvol_dagster.calendars import Session
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.measures.sums import changes, dot, squared_changes
from hfvol_dagster.schema import Column, Floats, Ints, Options

Z_95 = 1.959963984540054
BETA_COLUMNS = (
    Column("n_returns", "The number of grid returns.", "INTEGER"),
    Column("beta", "Realized covariance over the market's realized variance."),
    Column("beta_se", "Its standard error."),
    Column("beta_low", "The lower end of its 95% interval."),
    Column("beta_high", "The upper end of its 95% interval."),
    Column("covariance", "Realized covariance on the grid, summed over the period; decimal."),
    Column("correlation", "Realized correlation on the grid."),
    Column("hy_covariance", "Hayashi-Yoshida covariance of all ticks, summed over the period."),
    Column("hy_correlation", "That over the root of both tick variances. Noise in the ticks pulls it towards 0."),
    Column("symbol_return", "The symbol's log return over the hours that both trade, summed over the period."),
    Column("market_return", "The market's, likewise."),
    Column("null_reason", "Why values are NULL.", "VARCHAR"),
)


class BetaOptions(Options):
    grid: PositiveInt = 5
    """Minutes between the returns of a beta. Härdle, Hautsch and Pigorsch use 30."""
    window: int = Field(750, ge=20)
    """The most days, or months, that the `ar` and `rolling` beta forecasts are fitted on."""
    min_history: int = Field(60, ge=20)
    """Days of betas before the first forecast. Monthly forecasts start after 12 months."""
    day_lags: int = Field(5, ge=1, le=22)
    """The order of the autoregression on daily betas."""
    month_lags: int = Field(1, ge=1, le=4)
    """The order of the autoregression on monthly betas."""
    autocorrelations: bool = False
    """Fill `beta_autocorrelations`. A run that computes them takes a few seconds longer, to load statsmodels."""

    @model_serializer(mode="wrap")
    def _without_unused_autocorrelations(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored fingerprints hash the dump, and must hold while this is off."""
        return {name: value for name, value in dump(self).items() if name != "autocorrelations" or value}


@dataclass(frozen=True)
class Beta:
    value: float
    standard_error: float

    @property
    def low(self) -> float:
        return self.value - Z_95 * self.standard_error

    @property
    def high(self) -> float:
        return self.value + Z_95 * self.standard_error


@takes_pandas
def realized_covariance(returns: Floats, other: Floats) -> float:
    """Estimate the day's covariance of two prices.

    Σ r_j s_j (Barndorff-Nielsen and Shephard 2004).

    Args:
        returns: One day's decimal log returns, in order and without NaN.
        other: Another price's log returns on the same grid.

    Returns:
        The daily covariance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_covariance
        >>> round(realized_covariance(np.array([0.01, -0.02]), np.array([0.02, -0.01])), 6)
        0.0004
    """
    return dot(returns, other)


@takes_pandas
def realized_correlation(returns: Floats, other: Floats) -> float:
    """Estimate the day's correlation of two prices.

    Σ r s / √(Σ r² Σ s²) (Barndorff-Nielsen and Shephard 2004).

    Args:
        returns: One day's decimal log returns, in order and without NaN.
        other: Another price's log returns on the same grid.

    Returns:
        A number from -1 to 1.

    Raises:
        Unavailable: If a price does not move.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_correlation
        >>> round(realized_correlation(np.array([0.01, -0.02]), np.array([0.02, -0.01])), 6)
        0.8
    """
    scale = math.sqrt(realized_covariance(returns, returns) * realized_covariance(other, other))
    if not scale:
        raise Unavailable("a price does not move")
    return realized_covariance(returns, other) / scale


@takes_pandas
def realized_beta(returns: Floats, market: Floats) -> Beta:
    """Estimate the day's beta of a price against the market, with its standard error.

    β = Σ r m / Σ m², with error variance (Σ x_j² - Σ x_j x_{j+1}) / (Σ m²)² for x = r m - β m².

    Barndorff-Nielsen and Shephard (2004); Härdle, Hautsch and Pigorsch (2008), 13.22 to 13.25.

    Args:
        returns: One day's decimal log returns, in order and without NaN.
        market: The market's log returns on the same grid.

    Returns:
        A result with `value`, `standard_error`, and the ends `low` and `high` of a 95% interval.

    Raises:
        Unavailable: With fewer than 3 returns, or if the market does not move.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_beta
        >>> market = np.array([0.01, -0.02, 0.01, 0.03])
        >>> round(realized_beta(1.5 * market, market).value, 6)
        1.5
    """
    if len(market) < 3:
        raise Unavailable("fewer than 3 returns")
    market_variance = realized_covariance(market, market)
    if not market_variance:
        raise Unavailable("the market does not move")
    beta = realized_covariance(returns, market) / market_variance
    scores = returns * market - beta * market**2
    return Beta(beta, math.sqrt(dot(scores, scores) - dot(scores[1:], scores[:-1])) / market_variance)


@takes_pandas
def hayashi_yoshida(times: Ints, log_prices: Floats, other_times: Ints, other_log_prices: Floats) -> float:
    """Estimate the day's covariance of two prices that trade at different times.

    Σ r_i s_j over all pairs of tick intervals that overlap (Hayashi and Yoshida 2005). Times must rise.

    Args:
        times: The first price's tick times, as integers such as microseconds.
        log_prices: Its log prices at those times.
        other_times: The second price's tick times.
        other_log_prices: Its log prices.

    Returns:
        The daily covariance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import hayashi_yoshida
        >>> one, other = np.array([0.0, 0.01, 0.03]), np.array([0.0, 0.02])
        >>> round(hayashi_yoshida(np.array([0, 5, 10]), one, np.array([2, 7]), other), 6)
        0.0006
    """
    before = np.searchsorted(other_times[1:], times, side="right")
    # The other's first tick at or after a time is the next one, so only equal times need a second search.
    standing = other_times[before]
    after, equal = np.minimum(before + (standing < times), len(other_times) - 1), standing == times
    after[equal] = np.searchsorted(other_times, times[equal])
    return dot(changes(log_prices), other_log_prices[after[1:]] - other_log_prices[before[:-1]])


def common_hours(one: Session | None, other: Session | None) -> Session | None:
    """The hours in which both trade."""
    if one is None or other is None:
        return None
    overlaps = ((max(ours[0], theirs[0]), min(ours[1], theirs[1])) for ours in one.parts for theirs in other.parts)
    return Session.of_parts(overlaps)


def day_within(hours: Session, ts: Ints, prices: Floats, bar_length: int = 0) -> Day:
    """A day's clean prices within shorter hours. The price standing at their start opens them."""
    first = max(int(np.searchsorted(ts, hours.open, side="right")) - 1, 0)
    ts = np.maximum(ts[first:], hours.open)
    inside = hours.contains(ts, ts) if hours.breaks else slice(ts.searchsorted(hours.close, side="right"))
    return Day(hours.clock(ts[inside]), prices[first:][inside], hours.length, bar_length)


@dataclass(frozen=True)
class Pair:
    """What one day adds to the co-movement of an asset and its market."""

    returns: Floats
    market_returns: Floats
    tick_moments: tuple[float, ...]
    """The Hayashi-Yoshida covariance, and the two tick variances."""

    @classmethod
    def of(cls, asset: Day, market: Day, options: BetaOptions) -> "Pair":
        on_grid = asset.returns(options.grid), market.returns(options.grid)
        covariance = hayashi_yoshida(asset.clock, asset.log_prices, market.clock, market.log_prices)
        variances = (squared_changes(day.log_prices, 1) for day in (asset, market))
        return cls(*on_grid, (covariance, *variances))


def beta_row(days: Sequence[Pair]) -> dict[str, Any]:
    """The values of BETA_COLUMNS over one day or several."""
    returns = np.concatenate([day.returns for day in days])
    market = np.concatenate([day.market_returns for day in days])
    hy_covariance, *variances = (sum(moments) for moments in zip(*(day.tick_moments for day in days), strict=True))
    row: dict[str, Any] = {"n_returns": len(returns), "covariance": realized_covariance(returns, market)}
    row |= {"hy_covariance": hy_covariance, "symbol_return": returns.sum(), "market_return": market.sum()}
    try:
        beta = realized_beta(returns, market)
        row |= {"beta": beta.value, "beta_se": beta.standard_error, "beta_low": beta.low, "beta_high": beta.high}
        row["correlation"] = realized_correlation(returns, market)
        row["hy_correlation"] = hy_covariance / (variances[0] * variances[1]) ** 0.5
    except Unavailable as reason:
        row["null_reason"] = str(reason)
    return row
