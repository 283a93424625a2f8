"""VaR and ES of a book, from forecasts of its members' covariance."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.events import EventRisk, fit_book_events
from hfvol_dagster.risk.days import FIGURES
from hfvol_dagster.risk.events import Marks
from hfvol_dagster.risk.filtered import WARM_UP
from hfvol_dagster.risk.forecast import ForecastDays, in_order_of_origin, risk_by_method
from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.schema import Bools, Column, Floats, Ints, conform, frame_of_arrays

BOOK_RISK_COLUMNS = (
    Column("method", "The distribution of the standardized return.", "VARCHAR"),
    Column("level", "The tail probability, such as 0.01."),
    Column("origin", "The row of the last day whose data the forecast uses, from 0.", "BIGINT"),
    Column("volatility", "The forecast standard deviation of the book's next return: daily, decimal."),
    Column("value_at_risk", "The level's quantile of that return. Losses are negative."),
    Column("expected_shortfall", "The mean return, given that it falls below the value at risk."),
    Column("degrees_of_freedom", "The fitted ν of student_t; NULL for other methods."),
    Column(
        "status",
        "ok; carried, where a member has no close at the origin; flat, where nothing is held; hedged, where the "
        "weights would not have moved on any day since the first forecast. The last two have figures of 0.",
        "VARCHAR",
    ),
    Column("shock_scale", "The factor by which a recent shock raises the figures above the model's; else 1."),
    Column("event", 'The scheduled events that raise the figures, as in "AAPL earnings, fomc"; else NULL.', "VARCHAR"),
    Column("event_scale", "The factor by which they raise the figures above the model's; else 1."),
)
RISKLESS = ("flat", "hedged")
ROUNDING = 1e-9
"""A book's return below this share of its positions' moves is rounding error, as for a cross rate against its legs."""


class History(NamedTuple):
    """The checked arguments of `forecast_book_risk`. Row t of each is known at the close of day t."""

    covariances: Floats
    returns: Floats
    weights: Floats
    spans: Ints


def checked_history(covariances: ArrayLike, returns: ArrayLike, weights: ArrayLike, spans: ArrayLike | None) -> History:
    matrices, moves, held = (np.ascontiguousarray(given, dtype=float) for given in (covariances, returns, weights))
    if moves.ndim != 2 or not moves.shape[1]:
        raise ValueError(f"returns must have a row for each day and a column for each member, not shape {moves.shape}.")
    days, members = moves.shape
    if matrices.shape != (days + 1, members, members):
        raise ValueError(
            f"covariances must have shape {(days + 1, members, members)}, not {matrices.shape}: row t is the forecast "
            "for day t and the last is for the day after, as roll_covariance gives them."
        )
    if held.shape not in ((members,), moves.shape):
        raise ValueError(f"weights must have shape {(members,)} or {moves.shape}, not {held.shape}.")
    if np.isinf(moves).any() or np.isinf(held).any():
        raise ValueError("returns and weights must be finite. Use NaN for what is unknown.")
    covered = np.ones(days) if spans is None else np.nan_to_num(np.asarray(spans, dtype=float), nan=1)
    if covered.shape != (days,):
        raise ValueError(f"spans must have shape {(days,)}, not {covered.shape}.")
    return History(matrices[1:], moves, np.broadcast_to(held, moves.shape), np.maximum(covered, 1).astype(np.int64))


@takes_pandas
def event_risk(
    covariances: ArrayLike, returns: ArrayLike, marks: Mapping[str, Marks], spans: ArrayLike | None = None
) -> EventRisk:
    """Raise a book's covariance forecasts by its members' scheduled events.

    Args:
        covariances: (T + 1) × n × n, as for `forecast_book_risk`.
        returns: T × n decimal log returns, as for `forecast_book_risk`.
        marks: For each member by name, in the order of the columns, what `next_day_marks` gives; {} without events.
        spans: The number of days that each row of `returns` covers; by default 1.

    Returns:
        The raised `covariances` and their fit, for `forecast_book_risk` to take as `events`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import get_calendar
        >>> from hfvol_dagster.portfolio import event_risk, next_day_marks
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> calendar = get_calendar("24/7")
        >>> dates = np.datetime64("2024-01-01") + np.arange(101)
        >>> marks = {"A": next_day_marks({"earnings": dates[10::20]}, dates, calendar), "B": {}}
        >>> event_risk(covariances, returns, marks).covariances.shape
        (100, 2, 2)
    """
    history = checked_history(covariances, returns, np.zeros(np.shape(returns)), spans)
    days, members = history.returns.shape
    own = list(marks.values())
    if len(own) != members or any(len(marked) != days for events in own for marked in events.values()):
        raise ValueError(f"marks must have each of the {members} members, and in each event a row for {days} days.")
    fitted = fit_book_events(history.covariances, history.returns, history.spans, own)
    return EventRisk(fitted.raised(history.covariances, own), fitted, marks)


@takes_pandas
def forecast_book_risk(
    covariances: ArrayLike,
    returns: ArrayLike,
    weights: ArrayLike,
    options: RiskOptions | None = None,
    spans: ArrayLike | None = None,
    origins: ArrayLike | None = None,
    events: EventRisk | None = None,
) -> pl.DataFrame:
    """Forecast the next day's VaR and ES of a book from each day's close.

    Each origin applies its own weights w to all past days, and hands the variances w'Hw and the returns w'r to the
    methods of `risk.forecast_risk`. So the tail is that of today's book, whatever was held before.

    Args:
        covariances: (T + 1) × n × n, as `roll_covariance` gives them: row t is the forecast for day t, or NaN.
        returns: T × n decimal log returns from close to close. A row with a NaN is a day without a return.
        weights: n shares of the book's value, negative where short. Or T × n: those held from each day's close, NaN
            where there are none.
        options: The methods and levels; by default those of `[risk]`.
        spans: The number of days that each row of `returns` covers; by default 1.
        origins: The rows to forecast from; by default all.
        events: What `event_risk` gives for these covariances and returns; by default there are none.

    Returns:
        A polars frame with the volatility, VaR and ES of each method and level, for each origin that has weights and
        enough past residuals. `origin` is a row number. The figures are decimal returns on the book's value over the
        next row, so losses are negative.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import forecast_book_risk
        >>> from hfvol_dagster.risk import RiskOptions
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> options = RiskOptions(methods=["normal"], levels=[0.01])
        >>> risk = forecast_book_risk(covariances, returns, weights, options, origins=[99])
        >>> round(risk["volatility"][0], 3), round(risk["value_at_risk"][0], 3)
        (0.007, -0.017)
    """
    history = checked_history(covariances, returns, weights, spans)
    asked = np.isfinite(history.weights.sum(axis=1))
    if origins is not None:
        asked &= np.isin(np.arange(len(asked)), np.asarray(origins))
    rows, columns = np.triu_indices(history.returns.shape[1])
    pairs = np.ascontiguousarray(history.covariances[:, rows, columns] * np.where(rows == columns, 1, 2))
    if events:
        raised = np.ascontiguousarray(events.covariances[:, rows, columns] * np.where(rows == columns, 1, 2))
    blocks = []
    for run in _runs_of_equal_weights(history.weights, np.flatnonzero(asked)):
        held, end = history.weights[run[0]], run[-1] + 1
        # With a matrix product, the last digits of a day would depend on how many days there are.
        products = held[rows] * held[columns]
        variances = np.einsum("tk,k->t", pairs[:end], products)
        factors = variance_ratios(np.einsum("tk,k->t", raised[:end], products), variances) if events else None
        moves = replayed_returns(history.returns[:end], held)
        blocks += series_risk(variances, moves, history.spans, run, options or RiskOptions(), not held.any(), factors)
    risk = risk_frame(blocks)
    if not events:
        return risk
    names = events.names(history.weights)[risk["origin"]]
    return risk.with_columns(event=pl.when(pl.col("event_scale") != 1).then(names))


def variance_ratios(raised: Floats, usual: Floats) -> Floats:
    """The events' variance factors. None is below 1, though a raised leg may seem to hedge the other better."""
    return np.divide(raised, usual, out=np.ones(len(usual)), where=(usual > 0) & (raised > usual))


def replayed_returns(returns: Floats, weights: Floats) -> Floats:
    """The return that these weights would have had on each day."""
    moves = np.einsum("ti,i->t", returns, weights)
    return np.where(np.abs(moves) <= ROUNDING * np.einsum("ti,i->t", np.abs(returns), np.abs(weights)), 0.0, moves)


def _runs_of_equal_weights(weights: Floats, origins: Ints) -> Iterator[Ints]:
    if len(origins):
        yield from np.split(origins, np.flatnonzero(np.diff(weights[origins], axis=0).any(axis=1)) + 1)


def series_risk(
    variances: Floats,
    returns: Floats,
    spans: Ints,
    origins: Ints,
    options: RiskOptions,
    flat: bool = False,
    event_factors: Floats | None = None,
) -> list[dict[str, np.ndarray]]:
    """Blocks of columns for one series of returns and the variances forecast at their closes."""
    days = np.flatnonzero(np.logical_or.accumulate(np.isfinite(variances)))
    outcomes, covered = np.append(returns, np.nan)[days + 1], np.append(spans, 1)[days + 1]
    series = ForecastDays(days, days + 1, variances[days], outcomes, covered, np.full(len(days), np.nan))
    asked = np.zeros(len(variances), dtype=bool)
    asked[origins] = True
    asked = asked[days] & np.isfinite(series.variances)
    has_return = np.isfinite(series.variances) & np.isfinite(outcomes)
    counts, moved = (np.cumsum(marks) - marks for marks in (has_return, has_return & (outcomes != 0)))
    riskless: Bools = asked & (moved == 0) & (flat | (counts >= WARM_UP))
    factors = None if event_factors is None else event_factors[days]
    blocks = risk_by_method(series, options, asked & ~riskless, event_factors=factors)
    for block in blocks:
        del block["row"], block["target"]
        block["status"] = np.where(np.isnan(returns[block["origin"]]), "carried", "ok")
    if riskless.any():
        blocks += _zeros(days[riskless], counts[riskless], options, "flat" if flat else "hedged")
    return blocks


def _zeros(origins: Ints, counts: Ints, options: RiskOptions, status: str) -> Iterator[dict[str, np.ndarray]]:
    """The rows that a book with risk would have, with figures of 0."""
    for method in dict.fromkeys(options.methods):
        for level in sorted(set(options.levels)):
            ready = origins[counts >= options.residuals_needed(method, level)]
            values = {"method": method, "level": level, "status": status, **dict.fromkeys(FIGURES, 0.0)}
            values |= {"degrees_of_freedom": np.nan, "shock_scale": 1.0, "event_scale": 1.0}
            yield {"origin": ready} | {name: np.full(len(ready), value) for name, value in values.items()}


def risk_frame(blocks: list[dict[str, np.ndarray]]) -> pl.DataFrame:
    return conform(frame_of_arrays(in_order_of_origin(blocks) if blocks else {}), BOOK_RISK_COLUMNS)
