"""From covariance forecasts and weights to a portfolio's VaR and ES."""

import datetime as dt
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.pipeline.asset import PORTFOLIO, Check, Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import model_of, origins_by_shard
from hfvol_dagster.pipeline.assets.outside_inputs import MEMBER_EVENT_INPUTS
from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import (
    CovarianceForecasts,
    matrices_by_target,
)
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.assets.risk_forecasts import OUT_OF_ORDER, last_breach, mark_digests
from hfvol_dagster.pipeline.book import book_days, book_marks, holdings, next_days, with_dates_and_money
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio import diversification, event_risk, forecast_book_risk, risk_contributions
from hfvol_dagster.portfolio.events import EventRisk
from hfvol_dagster.report.arithmetic import TAILS
from hfvol_dagster.report.record import Record, by_headline_method
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import chain, digest
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS
from hfvol_dagster.store.tables.portfolio_returns import PORTFOLIO_RETURNS
from hfvol_dagster.store.tables.portfolio_risk import DIVERSIFICATION, PORTFOLIO_RISK, RISK_CONTRIBUTIONS


def _headline_model_risk(context: Context) -> pl.DataFrame:
    shards = context.store.shards(PORTFOLIO_RISK, model=context.portfolio.forecast.headline_model)
    return context.store.read(PORTFOLIO_RISK, shards)


def headline_risk(context: Context) -> pl.DataFrame:
    """The stored VaR and ES of the headline model, from all origins by the method that leads at the last."""
    rows = _headline_model_risk(context)
    return rows.filter(pl.col("method") == by_headline_method(rows)["method"][-1]) if rows.height else rows


def _rows_in_span(context: Context, table: Table) -> pl.DataFrame:
    return context.store.read(table, context.store.shards(table, context.span))


def _named(faulty: pl.DataFrame) -> list[str]:
    return [f"{model} {origin}" for model, origin in faulty["model", "origin"].unique(maintain_order=True).rows()]


def _out_of_order(context: Context) -> list[str]:
    return _named(_rows_in_span(context, PORTFOLIO_RISK).filter(OUT_OF_ORDER))


def _not_adding_up(context: Context) -> list[str]:
    keys = "model", "method", "level", "origin"
    model = context.portfolio.forecast.headline_model
    totals = by_headline_method(_rows_in_span(context, PORTFOLIO_RISK).filter(model=model))
    parts = _rows_in_span(context, RISK_CONTRIBUTIONS).group_by(keys)
    sums = parts.agg(pl.col(TAILS).sum().name.suffix("_sum"), gross=pl.col("expected_shortfall").abs().sum())
    agree = pl.all_horizontal((pl.col(name) - pl.col(f"{name}_sum")).abs() <= 1e-9 * pl.col("gross") for name in TAILS)
    return _named(totals.join(sums, on=keys, how="left", maintain_order="left").filter(~agree.fill_null(False)))


def _breached(context: Context) -> list[str]:
    if (risk := _headline_model_risk(context)).is_empty():
        return []
    method = by_headline_method(risk)["method"][-1]
    return last_breach(Record(risk, context.store.read(PORTFOLIO_RETURNS), method))


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    """An origin rests on all returns, forecasts and events up to it, but on no weights other than its own."""
    days, held, book = context.once(book_days), context.once(holdings), context.portfolio
    keys, targets = np.datetime_as_string(days.dates).tolist(), context.once(next_days)
    own = {
        key: digest(weights.tolist(), value, str(target))
        for key, weights, value, target in zip(keys, held.weights, held.values, targets, strict=True)
        if np.isfinite(weights).all()
    }
    settings = book.risk.one_day, days.members, book.forecast.window, book.forecast.min_history
    events = [mark_digests(marks, len(keys)) for marks in context.once(book_marks).values()]
    wanted: dict[str, dict[str, Wanted]] = {}
    for model in book.forecast.models:
        recipe = digest(PortfolioRisk.version, settings, model == context.portfolio.forecast.headline_model)
        forecasts = context.store.entries(COVARIANCE_FORECASTS, model=model)
        made = np.array([forecasts.get(key, {}).get("fingerprint", "") for key in keys], "S64")
        past = chain(days.dates, [made, days.returns, days.spans, *events], dt.date.min)
        wanted |= origins_by_shard(model, recipe, {key: past[key] + own[key] for key in own if key in forecasts})
    return wanted


def _covariances(context: Context, model: str) -> np.ndarray:
    return context.keep_last("covariances", model, lambda: matrices_by_target(context, model))


def _events(context: Context, model: str) -> EventRisk | None:
    """What scheduled events add to a model's risk; None where no member has any."""
    days, marks = context.once(book_days), context.once(book_marks)
    if not any(marks.values()):
        return None
    return context.keep_last(
        "events", model, lambda: event_risk(_covariances(context, model), days.returns, marks, days.spans)
    )


class PortfolioRisk(OriginAsset):
    name = "portfolio_risk"
    description = "A portfolio's one-day value at risk and expected shortfall, and each position's part of them."
    scope = PORTFOLIO
    inputs = (Input(PortfolioReturns), Input(CovarianceForecasts), *MEMBER_EVENT_INPUTS)
    tables = (PORTFOLIO_RISK, RISK_CONTRIBUTIONS, DIVERSIFICATION)
    version = 2
    checks = (
        Check("portfolio_shortfall_lies_beyond_var", "Every ES is finite and at or below its VaR.", _out_of_order),
        Check("contributions_add_up", "The positions' parts add up to the portfolio's VaR and ES.", _not_adding_up),
        Check(
            "no_portfolio_var_breach",
            "The latest known return stayed above its VaR in the report. A provisional VaR is not checked.",
            _breached,
            warns=True,
        ),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        latest = headline_risk(context).filter(pl.col("origin") == pl.col("origin").max()).sort("level")
        names = "model", "method", "level", "target", *TAILS, *(f"{name}_money" for name in TAILS)
        return {name: row[name] for row in latest.head(1).to_dicts() for name in names if row[name] is not None}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        model, days = model_of(shard), context.once(book_days)
        weights, options = context.once(holdings).weights, context.portfolio.risk
        book = _covariances(context, model), days.returns, weights, options, days.spans
        origins, events = np.searchsorted(days.dates, np.array(as_dates(keys), "M8[D]")), _events(context, model)
        risk = forecast_book_risk(*book, origins, events)
        frames = {PORTFOLIO_RISK.name: risk}
        if model == context.portfolio.forecast.headline_model:
            headline = by_headline_method(risk)
            parts = risk_contributions(headline, *book, events)
            frames[RISK_CONTRIBUTIONS.name] = parts.with_columns(symbol=pl.Series(days.members)[parts["member"]])
            frames[DIVERSIFICATION.name] = diversification(headline, parts)
        return Computed({name: with_dates_and_money(context, rows, model) for name, rows in frames.items()})
