"""A book's VaR and ES while its members share too short a history to fit a model on.

Products of the members' returns are smoothed with half-lives of 10 and 60 days, and the two are averaged. No scale is
fitted.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from hfvol_dagster.portfolio.risk import event_risk, forecast_book_risk
from hfvol_dagster.risk.events import Marks
from hfvol_dagster.risk.filtered import WARM_UP
from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.risk.provisional import DEGREES_OF_FREEDOM, FIRST_DAYS, PROVISIONAL
from hfvol_dagster.risk.tails import student_tail
from hfvol_dagster.schema import Floats, Ints

HALF_LIVES = (10, 60)


def smoothed_covariances(returns: Floats, spans: Ints) -> Floats:
    """T + 1 matrices, as `roll_covariance` gives them: the mean of a quick and a slow weighted mean of r r'."""
    days, members = returns.shape
    matrices, decays = np.full((days + 1, members, members), np.nan), 0.5 ** (1 / np.array(HALF_LIVES))[:, None, None]
    sums, weights, seen = np.zeros((len(decays), members, members)), np.zeros_like(decays), 0
    for day, moves in enumerate(returns):
        if np.isfinite(moves).all():
            sums, weights, seen = decays * sums + np.outer(moves, moves) / spans[day], decays * weights + 1, seen + 1
        if seen >= FIRST_DAYS - 1 - WARM_UP:
            matrices[day + 1] = (sums / weights).mean(axis=0)
    return matrices


def provisional_book_risk(
    returns: Floats, weights: Floats, spans: Ints, options: RiskOptions, marks: Mapping[str, Marks] | None = None
) -> pl.DataFrame:
    """Forecast a young book's VaR and ES from its members' returns alone, from their 40th shared close on.

    The arguments and the result are those of `forecast_book_risk`, and `marks` those of `event_risk`. The tail is that
    of a symbol's provisional VaR.
    """
    covariances = smoothed_covariances(returns, spans)
    events = event_risk(covariances, returns, marks, spans) if marks and any(marks.values()) else None
    origins = np.flatnonzero(np.isfinite(returns).all(axis=1).cumsum() >= FIRST_DAYS - 1)
    unscaled = RiskOptions(methods=("normal",), levels=options.levels, rescale=False)
    rows = forecast_book_risk(covariances, returns, weights, unscaled, spans, origins, events)
    quantiles, shortfalls = student_tail(rows["level"].to_numpy(), DEGREES_OF_FREEDOM)
    return rows.with_columns(
        method=pl.lit(PROVISIONAL),
        value_at_risk=rows["volatility"] * quantiles + 0.0,
        expected_shortfall=rows["volatility"] * shortfalls + 0.0,
        degrees_of_freedom=DEGREES_OF_FREEDOM,
    )
