"""One symbol's stored results, as the report reads them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config import SymbolSettings
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.evaluation import FORECAST_SCORES
from hfvol_dagster.store.tables.facts import REALIZED_BETAS, STYLIZED_FACTS
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, realized_measures_table
from hfvol_dagster.store.tables.prices import CLEANING_LOG, SOURCE_FILES
from hfvol_dagster.store.tables.risk import RISK_BACKTESTS, RISK_FORECASTS

# A change in any of these makes the page stale.
REPORT_TABLES = (
    SOURCE_FILES,
    CLEANING_LOG,
    REALIZED_MEASURES,
    REALIZED_BETAS,
    STYLIZED_FACTS,
    FORECASTS,
    FORECAST_SCORES,
    RISK_FORECASTS,
    RISK_BACKTESTS,
)


@dataclass(frozen=True)
class Study:
    store: SymbolStore
    settings: SymbolSettings
    notices: list[str]

    @property
    def days_per_year(self) -> int:
        return get_calendar(self.settings).days_per_year

    @cached_property
    def measures(self) -> pl.DataFrame:
        return self.store.read(realized_measures_table(self.settings.measures))

    @cached_property
    def forecasts(self) -> pl.DataFrame:
        return self.store.read(FORECASTS)

    @cached_property
    def scores(self) -> pl.DataFrame:
        return self.store.read(FORECAST_SCORES)

    @cached_property
    def risk(self) -> pl.DataFrame:
        return self.store.read(RISK_FORECASTS)

    @cached_property
    def backtests(self) -> pl.DataFrame:
        return self.store.read(RISK_BACKTESTS)


def headline(study: Study) -> dict[str, Any]:
    """The values of the `reports` table: the latest figures of the model with the least one-day QLIKE."""
    days = study.measures
    row: dict[str, Any] = {"first_date": days["date"].min(), "last_date": days["date"].max(), "days": days.height}
    row["days_not_ok"] = (days["status"] != "ok").sum()
    latest = study.forecasts.filter(horizon=1).drop_nulls("variance").filter(pl.col("origin") == pl.col("origin").max())
    ranked = latest.join(study.scores, on=("model", "horizon"), how="left", maintain_order="left")
    for best in ranked.sort("qlike", nulls_last=True, maintain_order=True).head(1).to_dicts():
        volatility = (best["variance"] * study.days_per_year) ** 0.5
        row |= {"model": best["model"], "target": best["target"], "annualized_volatility": volatility}
        risk = study.risk.filter(model=best["model"], origin=best["origin"])
        tested = risk.join(study.backtests, on=("model", "method", "level"), how="left", maintain_order="left")
        for tail in tested.sort("level", pl.col("method") != "student_t").head(1).to_dicts():
            row |= {
                name: tail[name] for name in ("method", "level", "value_at_risk", "expected_shortfall", "binomial_p")
            }
    return row
