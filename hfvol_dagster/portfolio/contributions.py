"""What each position adds to a book's VaR and ES, and what it would risk alone."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.events import EventRisk
from hfvol_dagster.portfolio.risk import (
    History,
    checked_history,
    replayed_returns,
    risk_frame,
    series_risk,
    variance_ratios,
)
from hfvol_dagster.risk.events import mean_over_spans
from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.risk.shocks import day_behind_floor
from hfvol_dagster.schema import Floats, frame_of_arrays


@takes_pandas
def risk_contributions(
    risk: pl.DataFrame,
    covariances: ArrayLike,
    returns: ArrayLike,
    weights: ArrayLike,
    options: RiskOptions | None = None,
    spans: ArrayLike | None = None,
    events: EventRisk | None = None,
) -> pl.DataFrame:
    """Split a book's VaR and ES among its positions, and give each position's VaR as if it were held alone.

    Position i has the share w_i (Hw)_i / w'Hw of both. That is Euler's w_i ∂VaR/∂w_i where the book's tail keeps its
    shape, so the shares add up to 1 and that of a hedge is negative. The variance that a recent shock adds is shared
    by the positions' parts in that day's return. H includes the events.

    Args:
        risk: Any rows of `forecast_book_risk`.
        covariances: (T + 1) × n × n, as for `forecast_book_risk`.
        returns: T × n decimal log returns, as for `forecast_book_risk`.
        weights: The shares of the book's value, as for `forecast_book_risk`.
        options: The methods and levels that `forecast_book_risk` was given.
        spans: The number of days that each row of `returns` covers; by default 1.
        events: What `event_risk` gives, if `forecast_book_risk` was given that.

    Returns:
        For each of those rows and each member: method, level, origin, member (its column, from 0), weight,
        value_at_risk, expected_shortfall and standalone_value_at_risk. All three figures are returns on the whole
        book's value. The last is NULL where the member has moved too seldom for the method.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import forecast_book_risk, risk_contributions
        >>> from hfvol_dagster.risk import RiskOptions
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> options = RiskOptions(methods=["normal"], levels=[0.01])
        >>> risk = forecast_book_risk(covariances, returns, weights, options, origins=[99])
        >>> parts = risk_contributions(risk, covariances, returns, weights, options)
        >>> (parts["value_at_risk"] / risk["value_at_risk"][0]).round(2).to_list()
        [0.9, 0.1]
    """
    history = checked_history(covariances, returns, weights, spans)
    members, origins = history.returns.shape[1], risk["origin"].to_numpy()
    days, place = np.unique(origins, return_inverse=True)
    raised = events.covariances if events else None
    shares = _variance_shares((history.covariances if raised is None else raised)[days], history.weights[days])[place]
    modelled = risk["shock_scale"].to_numpy() ** -2.0
    for row in np.flatnonzero(modelled < 1):
        shares[row] = modelled[row] * shares[row] + (1 - modelled[row]) * _shock_shares(history, origins[row], raised)
    figures = {
        "member": np.tile(np.arange(members), risk.height),
        "weight": history.weights[origins].ravel(),
        # Adding 0 turns -0.0 into 0.
        "value_at_risk": (shares * risk["value_at_risk"].to_numpy()[:, None]).ravel() + 0.0,
        "expected_shortfall": (shares * risk["expected_shortfall"].to_numpy()[:, None]).ravel() + 0.0,
        "standalone_value_at_risk": _standalone(risk, history, options or RiskOptions(), raised).ravel(),
    }
    keys = risk["method", "level", "origin"][np.repeat(np.arange(risk.height), members)]
    return keys.hstack(frame_of_arrays(figures))


def _variance_shares(covariances: Floats, weights: Floats) -> Floats:
    parts = weights * np.einsum("tij,tj->ti", covariances, weights)
    totals = parts.sum(axis=1, keepdims=True)
    return np.divide(parts, totals, out=np.zeros(parts.shape), where=totals != 0)


def _shock_shares(history: History, origin: int, raised: Floats | None) -> Floats:
    since_first_forecast = slice(np.isfinite(history.covariances[:, 0, 0]).argmax() + 1, origin + 1)
    returns, weights = history.returns[since_first_forecast], history.weights[origin]
    spans = history.spans[since_first_forecast]
    moves = replayed_returns(returns, weights) ** 2 / spans
    if raised is not None:
        eves = slice(since_first_forecast.start - 1, origin)
        variances = (np.einsum("tij,i,j->t", own[eves], weights, weights) for own in (raised, history.covariances))
        moves /= mean_over_spans(variance_ratios(*variances), spans, np.isfinite(moves))
    parts = weights * returns[day_behind_floor(moves)]
    return parts / parts.sum()


def _standalone(risk: pl.DataFrame, history: History, options: RiskOptions, raised: Floats | None) -> Floats:
    """Each position's VaR if it were held alone, by row of `risk` and member.

    VaR is proportional to size, so a member needs only one series for long and one for short positions.
    """
    origins, keys = risk["origin"].to_numpy(), ["method", "level", "origin"]
    weights = history.weights[origins]
    alone = np.zeros(weights.shape)
    for member, held in enumerate(weights.T):
        for side in (1, -1):
            if not len(rows := np.flatnonzero(np.sign(held) == side)):
                continue
            wanted, blocks = risk[rows].select(keys), []
            variances, returns = history.covariances[:, member, member], side * history.returns[:, member]
            factors = None if raised is None else variance_ratios(raised[:, member, member], variances)
            for (method,), own in wanted.partition_by("method", as_dict=True).items():
                one_method = options.model_copy(update={"methods": (method,)})
                asked = own["origin"].to_numpy()
                blocks += series_risk(variances, returns, history.spans, asked, one_method, event_factors=factors)
            unit = wanted.join(risk_frame(blocks), on=keys, how="left", maintain_order="left")["value_at_risk"]
            alone[rows, member] = np.abs(held[rows]) * unit.to_numpy()
    return alone


@takes_pandas
def diversification(risk: pl.DataFrame, contributions: pl.DataFrame) -> pl.DataFrame:
    """Compare a book's VaR with the sum of its positions' standalone VaRs.

    Args:
        risk: Rows of `forecast_book_risk`.
        contributions: What `risk_contributions` gave for them.

    Returns:
        For each row of `risk`: method, level, origin, value_at_risk, undiversified_value_at_risk (the sum) and gain,
        the share of that sum which the book saves. It is NULL where the sum is 0 or unknown.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import diversification, forecast_book_risk, risk_contributions
        >>> from hfvol_dagster.risk import RiskOptions
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> options = RiskOptions(methods=["normal"], levels=[0.01])
        >>> risk = forecast_book_risk(covariances, returns, weights, options, origins=[99])
        >>> parts = risk_contributions(risk, covariances, returns, weights, options)
        >>> round(diversification(risk, parts)["gain"][0], 2)
        0.23
    """
    alone = contributions["standalone_value_at_risk"].to_numpy()
    total = alone.reshape(risk.height, -1).sum(axis=1) if risk.height else alone
    kept = np.divide(risk["value_at_risk"].to_numpy(), total, out=np.full(len(total), np.nan), where=total < 0)
    figures = frame_of_arrays({"undiversified_value_at_risk": total, "gain": 1 - kept})
    return risk["method", "level", "origin", "value_at_risk"].hstack(figures)
