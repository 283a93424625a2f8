"""Tests of VaR and ES for several days. Returns from neighbouring origins overlap, so the null is simulated.

`coverage_p` (two-sided) and `acerbi_szekely_p` (against an ES that is too mild) come from 3,999 seeded samples of
overlapping sums of t(3.5) returns. Those heavy tails make the tests cautious where tails are light. A horizon of 1
gets the one-day tests.

A hole within the horizon loses nothing. `n_untested` counts the origins without a close at either end, those across a
symbol's suspected split, and those at which a book had no risk. So a move across a halt longer than the horizon is in
the one-day backtest alone. A book is tested without a member's suspected split, as for one day.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar, as_days
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.risk.backtests import SERIES_COLUMNS
from hfvol_dagster.risk.coverage import SEED, binomial_test
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.risk.horizon_columns import HORIZON_BACKTEST_COLUMNS
from hfvol_dagster.risk.shortfall import acerbi_szekely_test, fz0_loss
from hfvol_dagster.schema import Bools, Floats, Ints, frame_of

NULL_DAYS = 2**20
NULL_DEGREES_OF_FREEDOM = 3.5
"""One large fall violates all the horizons that hold it, so heavy tails make violations cluster more."""
DRAWS = 3999
STRETCH = 50
"""The length of a stretch of the simulated walk, in horizons. Few clusters of violations are cut by its ends."""


def summed_returns(returns: Floats, spans: Ints, origins: Ints, horizons: Ints) -> Floats:
    """The log return from each origin's close to the close `horizons` rows later; NaN where it is unknown.

    `returns` has a row for each trading day: the return from the last known close, which lies `spans` days back, or
    NaN. It may have a column for each of several series. A hole between the two closes loses nothing.
    """
    days = len(returns)
    known = np.flatnonzero(np.isfinite(returns.reshape(days, -1)).all(axis=1))
    starts = known - spans[known]
    # Each return continues the one before it, or begins a new run of closes that can be compared.
    runs = np.cumsum(starts != np.append(-np.inf, known[:-1]))
    opens, closes = np.full(days, -1), np.full(days + 1, -1)
    opens[starts[starts >= 0]], closes[known] = runs[starts >= 0], runs
    targets = np.minimum(origins + horizons, days)
    moves = np.zeros((days + 1, *returns.shape[1:]))
    moves[known] = returns[known]
    totals = moves.cumsum(axis=0)
    summed = totals[targets] - totals[origins]
    summed[(opens[origins] < 0) | (opens[origins] != closes[targets])] = np.nan
    return summed


@takes_pandas
def horizon_outcomes(risk: pl.DataFrame, days: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Put each VaR and ES for several days beside the return over those days.

    Args:
        risk: Rows of `forecast_horizon_risk`.
        days: The symbol's rows of `realized_measures` or `daily_measures` in order, ok or not.
        calendar: The symbol's calendar.

    Returns:
        Those rows whose target has passed, with `return_cc` over the horizon, or NULL where it is unknown.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import RiskOptions, forecast_horizon_risk, forecast_risk
        >>> from hfvol_dagster.risk import forecasts_for_every_day, horizon_outcomes
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> paired = forecasts_for_every_day(rolled.forecasts, days, calendar)
        >>> risk = forecast_risk(paired, RiskOptions(methods=["normal"], levels=[0.05], min_residuals=10))
        >>> week = forecast_horizon_risk(risk, rolled.forecasts, days, calendar, horizons=[5])
        >>> week.height, horizon_outcomes(week, days, calendar).height
        (16, 11)
    """
    passed = risk.filter(pl.col("target") <= days["date"].max()) if days.height else risk.clear()
    if passed.is_empty():
        return passed.with_columns(return_cc=pl.lit(None, pl.Float64))
    made_on = passed["origin"].to_numpy()
    trading = as_days(calendar.trading_days(made_on.min().item(), days["date"][-1]))
    known = pl.DataFrame({"target": trading}).join(known_returns(days), on="target", how="left", maintain_order="left")
    spans = known["days_since_close"].fill_null(1).to_numpy().astype(np.int64)
    origins = np.searchsorted(trading, made_on)
    summed = summed_returns(known["return_cc"].to_numpy(), spans, origins, passed["horizon"].to_numpy())
    return passed.with_columns(return_cc=pl.Series(summed, nan_to_null=True))


@lru_cache(maxsize=1)
def _null_prices() -> Floats:
    return np.random.default_rng(SEED).standard_t(NULL_DEGREES_OF_FREEDOM, NULL_DAYS).cumsum()


@lru_cache(maxsize=32)
def _null_violations(horizon: int, level: float) -> tuple[Ints, Floats]:
    """The origins at which the null's returns violate their VaR, and the running sum of those returns over its ES."""
    prices = _null_prices()
    returns = prices[horizon:] - prices[:-horizon]
    violated = np.flatnonzero(returns <= np.quantile(returns, level))
    return violated, np.append(0.0, returns[violated].cumsum() / returns[violated].mean())


@lru_cache(maxsize=256)
def _null_samples(n: int, horizon: int, level: float) -> tuple[Ints, Floats]:
    """DRAWS numbers of violations in n overlapping returns, and the sums of their returns over the ES.

    Each sample is put together from stretches of one long random walk, which costs far less than a walk for each.
    """
    violated, sums = _null_violations(horizon, level)
    lengths = np.diff(np.append(np.arange(0, n, STRETCH * horizon), n))
    starts = np.random.default_rng(SEED + 1).integers(NULL_DAYS - horizon - lengths, size=(DRAWS, len(lengths)))
    first, last = np.searchsorted(violated, starts), np.searchsorted(violated, starts + lengths)
    return (last - first).sum(axis=1), (sums[last] - sums[first]).sum(axis=1)


def _simulated_p_value(as_extreme: Bools) -> float:
    """The share of the draws that are as extreme, with the sample itself as one more."""
    return (1 + int(as_extreme.sum())) / (1 + DRAWS)


def overlapping_coverage_test(violations: int, n: int, horizon: int, level: float) -> float:
    """The two-sided p-value of this many violations by the `horizon`-day returns from n origins in a row."""
    if horizon == 1:
        return binomial_test(violations, n, level)
    counts, _ = _null_samples(n, horizon, level)
    return min(1.0, 2 * _simulated_p_value(counts <= violations), 2 * _simulated_p_value(counts >= violations))


@takes_pandas
def backtest_horizon(
    returns: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float, horizon: int
) -> dict[str, Any]:
    """Backtest VaR and ES for several days, made on consecutive days, against the returns over those days.

    Neighbouring returns overlap, so the tests' null is simulated.

    Args:
        returns: The decimal log return over each forecast's days. It is NaN where unknown; the others then overlap less
            than the null's, which makes the tests cautious.
        value_at_risk: The VaR of each return, negative for a loss.
        expected_shortfall: The ES of each.
        level: The tail probability: 0.01 for the loss that is exceeded on 1% of days.
        horizon: The number of trading days.

    Returns:
        The columns of `horizon_backtests` by name, but for the dates and those that are undefined.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.risk import backtest_horizon
        >>> returns = np.convolve(np.random.default_rng(1).normal(0, 0.01, 103), np.ones(4), "valid")
        >>> tests = backtest_horizon(returns, np.full(100, -0.033), np.full(100, -0.041), level=0.05, horizon=4)
        >>> tests["n"], tests["violations"]
        (100, 3)
    """
    given = (value_at_risk, expected_shortfall)
    if any(len(values) != len(returns) or not np.isfinite(values).all() for values in given):
        raise ValueError("A backtest needs arrays of one length. Drop the origins whose VaR or ES is NaN.")
    known = np.isfinite(returns)
    moves, var, es = (values[known] for values in (returns, *given))
    n, violated = len(moves), moves < var
    row: dict[str, Any] = {"horizon": horizon, "n": n, "violations": int(violated.sum())}
    row |= {"expected_violations": n * level, "n_untested": len(returns) - n}
    of_shortfall = "fz0, acerbi_szekely_z, acerbi_szekely_p"
    if not n:
        return row | {"null_reasons": f"coverage_p, first_date, last_date, {of_shortfall}: no return is known"}
    row["coverage_p"] = overlapping_coverage_test(row["violations"], n, horizon, level)
    if not np.all(es < 0):
        return row | {"null_reasons": f"{of_shortfall}: an expected shortfall is not negative"}
    if horizon == 1:
        z, p = acerbi_szekely_test(moves, var, es, level)
    else:
        total = float(np.sum(moves[violated] / es[violated]))
        z, p = 1 - total / (n * level), _simulated_p_value(_null_samples(n, horizon, level)[1] >= total)
    return row | {"fz0": float(fz0_loss(moves, var, es, level).mean()), "acerbi_szekely_z": z, "acerbi_szekely_p": p}


def backtest_horizons(outcomes: pl.DataFrame) -> pl.DataFrame:
    """A row for each model, method, level and horizon. `outcomes` are those of `horizon_outcomes`, with a `model`."""
    keys, figures = ["model", "method", "level", "horizon"], ["return_cc", "value_at_risk", "expected_shortfall"]
    rows = []
    for key, own in outcomes[[*keys, "target", *figures]].partition_by(keys, as_dict=True).items():
        tested = own["target"].filter(own["return_cc"].is_not_null())
        row = dict(zip(keys, key, strict=True)) | {"first_date": tested.min(), "last_date": tested.max()}
        returns, var, es = (own[name].to_numpy() for name in figures)
        rows.append(row | backtest_horizon(returns, var, es, own["level"][0], own["horizon"][0]))
    return frame_of(rows, (*SERIES_COLUMNS, *HORIZON_BACKTEST_COLUMNS))
