"""Betas against the market."""

import polars as pl

from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing, Section
from hfvol_dagster.report.figures import BLUE, GREY, band, line, over_time, points, rule
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.words import number
from hfvol_dagster.store.tables.betas_and_facts import BETA_FORECASTS, BETA_SCORES, REALIZED_BETAS


def betas(results: Results) -> Section:
    market = results.settings.market
    if market is None:
        return Section("betas", "Betas", "No market is set for this symbol.")
    stored = results.read(REALIZED_BETAS)
    measured = stored.filter(status="ok").drop_nulls("beta")
    if measured.is_empty():
        reasons = stored["null_reason"].drop_nulls()
        reason = reasons[0] if reasons.len() else "the two have no ok day with intraday prices in the same hours"
        return Section("betas", "Betas", f"No beta against {market}: {reason}.")
    days, months = measured.filter(period="day"), measured.filter(period="month")
    traces = [points("daily", days["date"], days["beta"], GREY, size=3)]
    if months.height:
        interval = band("monthly 95% interval", months["date"], months["beta_low"], months["beta_high"])
        traces = [interval, *traces, line("monthly", months["date"], months["beta"], BLUE, width=2)]
    layout = over_time("beta", {}, measured["date"]) | {"shapes": [rule(1)]}
    chart = Chart("Realized beta", "A month's beta is drawn at its last day.", traces, layout)
    lead = f"A beta of 1.5 means that the price tends to move 1.5% when {market} moves 1%."
    return Section("betas", "Betas", lead, [chart, _forecasts(results)])


def _forecasts(results: Results) -> Block:
    title, keys = "Beta forecasts", ("period", "model")
    latest = results.read(BETA_FORECASTS).filter(pl.col("origin") == pl.col("origin").max().over(keys))
    if latest.is_empty():
        return Absent(title, "Too few periods to forecast from.")
    scored = latest.join(results.read(BETA_SCORES), on=keys, how="left").sort(
        "period", "rmse", "model", nulls_last=True
    )
    rows = [
        (
            *(str(row[name]) for name in (*keys, "origin")),
            number(row["beta"], ".2f"),
            number(row["n"]),
            *(number(row[name], ".3f") for name in ("rmse", "mae")),
        )
        for row in scored.to_dicts()
    ]
    header = ("Period", "Model", "Made on", "Next beta", "Periods scored", "RMSE", "MAE")
    return Listing(title, "Errors are against the realized beta; lower is better.", header, rows, text_columns=(0, 1))
