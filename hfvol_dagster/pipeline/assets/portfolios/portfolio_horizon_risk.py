"""From a portfolio's one-day VaR and ES to those for several days."""

import datetime as dt

import numpy as np
import polars as pl

from hfvol_dagster.calendars import LONGEST_CLOSURE_DAYS, ONE_DAY, as_days
from hfvol_dagster.pipeline.asset import PORTFOLIO, Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import model_of, rows_of_origins
from hfvol_dagster.pipeline.assets.horizon_risk import NO_HORIZONS, one_day_rows, origins_ahead
from hfvol_dagster.pipeline.assets.outside_inputs import MEMBER_EVENT_INPUTS
from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import (
    CovarianceForecasts,
    matrices_by_target,
)
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_risk import PortfolioRisk
from hfvol_dagster.pipeline.book import book_days, common_days, holdings, members, with_dates_and_money
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import risk_events
from hfvol_dagster.portfolio.events import member_marks
from hfvol_dagster.portfolio.horizons import forecast_book_horizon_risk
from hfvol_dagster.risk.events import Marks
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.tables.horizons import PORTFOLIO_HORIZON_RISK
from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_RISK


def _ahead(context: Context, origins: np.ndarray) -> tuple[np.ndarray, dict[str, Marks]]:
    """The book's days within the longest horizon of each origin, and each member's marks of events on them."""
    count = max(context.portfolio.risk.horizons)
    last = origins[-1].item() + (2 * count + LONGEST_CLOSURE_DAYS) * ONE_DAY
    known = as_days(common_days(context, origins[0].item(), last))
    places = np.searchsorted(known, origins, side="right")[:, None] + np.arange(count)
    days = np.append(known, np.datetime64("NaT", "D"))[np.minimum(places, len(known))]
    around = np.column_stack([origins, days])
    others = map(context.of, members(context))
    return days, {own.name: member_marks(own.once(risk_events), around, own.calendar) for own in others}


def _risk_from(context: Context, model: str, first: dt.date) -> pl.DataFrame:
    if (one_day := one_day_rows(context, PORTFOLIO_RISK, model, first)).is_empty():
        return one_day
    days, held = context.once(book_days), context.once(holdings)
    ahead, marks = _ahead(context, days.dates)
    risk = forecast_book_horizon_risk(
        one_day.with_columns(origin=np.searchsorted(days.dates, one_day["origin"].to_numpy())),
        matrices_by_target(context, model),
        days.returns,
        held.weights,
        context.portfolio.risk.horizons,
        days.spans,
        marks,
    )
    targets = ahead[risk["origin"].to_numpy(), risk["horizon"].to_numpy() - 1]
    return with_dates_and_money(context, risk, model).with_columns(target=targets)


class PortfolioHorizonRisk(OriginAsset):
    name = "portfolio_horizon_risk"
    description = "A portfolio's value at risk and expected shortfall for several days, with each origin's weights."
    scope = PORTFOLIO
    inputs = (Input(PortfolioReturns), Input(CovarianceForecasts), Input(PortfolioRisk), *MEMBER_EVENT_INPUTS)
    tables = (PORTFOLIO_HORIZON_RISK,)

    def not_wanted(self, context: Context) -> str | None:
        return None if context.portfolio.risk.horizons else NO_HORIZONS

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if not (horizons := sorted(set(context.portfolio.risk.horizons))):
            return {}
        recipe = digest(self.version, horizons)
        return origins_ahead(context, PORTFOLIO_RISK, recipe, lambda origins: _ahead(context, origins))

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        model = model_of(shard)
        rows = rows_of_origins(
            context, PORTFOLIO_HORIZON_RISK, shard, keys, lambda first: _risk_from(context, model, first)
        )
        return Computed({PORTFOLIO_HORIZON_RISK.name: rows})
