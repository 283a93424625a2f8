"""The forecasts, past and future."""

import polars as pl

from hfvol_dagster.report.answers import why_no_forecast
from hfvol_dagster.report.blocks import Absent, Block, Chart, Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.figures import DAYS, GREY, PERCENT, VOLATILITY, line, model_looks, over_time
from hfvol_dagster.report.results import Results, by_model
from hfvol_dagster.report.sections.evaluation import evaluation
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import counted


def forecasts(results: Results, choice: Choice) -> Section:
    if choice.forecast is None:
        return Section("forecasts", "Past forecasts", why_no_forecast(results))
    lead = "Each forecast used only the data up to the day it was made; a good one runs through the middle of the grey."
    blocks = [_outcomes(results, choice, choice.forecast), *evaluation(results, choice, choice.forecast["measure"])]
    return Section("forecasts", "Past forecasts", lead, blocks)


def _outcomes(results: Results, choice: Choice, forecast: Row) -> Block:
    title, measure = "One-day forecasts against outcomes", forecast["measure"]
    met = results.next_day_forecasts.filter(pl.col("target") <= results.measures["date"][-1])
    if met.is_empty():
        return Absent(title, "No forecast has met its outcome yet.")
    traces = [line(f"realized ({measure})", DAYS, results.annualized(results.when_ok(measure)), GREY, width=1)]
    own = by_model(met)
    for model, look in model_looks(choice.models, choice.shown):
        traces.append(line(model, DAYS, results.annualized(results.by_day(own[model], "variance")), **look))
    caption = "Each forecast is drawn at the day that it was for."
    if left_out := len(own.keys() - set(choice.models)):
        caption += f" Not drawn: {counted(left_out, 'model')} of another measure or far down the ranking."
    return Chart(title, caption, traces, over_time(VOLATILITY, PERCENT, met["target"].unique()), height=340)
