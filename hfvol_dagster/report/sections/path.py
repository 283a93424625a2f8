"""The forecast for each of the coming days, with its band."""

import polars as pl

from hfvol_dagster.evaluation.path_band import COVERAGE, errors_needed, path_band
from hfvol_dagster.models.days import WHOLE_DAY_TARGETS
from hfvol_dagster.report.answers import why_no_forecast
from hfvol_dagster.report.blocks import Chart, Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.figures import GREY, PERCENT, VOLATILITY, band, line, model_looks, over_time
from hfvol_dagster.report.results import Results, by_model
from hfvol_dagster.report.words import counted

DAYS_BEFORE_PATH = 60


def path(results: Results, choice: Choice) -> Section:
    title = "The days ahead"
    if choice.stand_in:
        return Section("path", title, "The provisional figures reach one day ahead. A path needs a longer history.")
    if choice.forecast is None:
        return Section("path", title, why_no_forecast(results))
    origin, measure, model = (choice.forecast[name] for name in ("origin", "measure", "model"))
    past = results.measures.select("date", variance=results.when_ok(measure)).filter(pl.col("date") <= origin)
    past = past.tail(DAYS_BEFORE_PATH)
    traces = [line(f"realized ({measure})", past["date"], results.annualized(past["variance"]), GREY)]
    paths = results.forecasts.filter(origin=origin).drop_nulls("target").sort("horizon")
    own = by_model(paths)
    for name, look in model_looks(choice.models, [model]):
        if (rows := own[name]).height:
            traces.append(line(name, rows["target"], results.annualized(rows["variance"]), **look))
    edges = path_band(results.forecasts.filter(model=model), results.measures, measure, origin).drop_nulls("target")
    if (known := edges.drop_nulls("low")).height:
        low, high = (results.annualized(known[edge]) for edge in ("low", "high"))
        traces.insert(0, band(f"{COVERAGE:.0%} band", known["target"], low, high) | {"legendrank": 1})
    hours = (
        "from close to close"
        if measure in WHOLE_DAY_TARGETS
        else "within trading hours, so without any move while the market is closed"
    )
    lead = f"The volatility of each coming day as forecast on {origin}, {hours}."
    layout = over_time(VOLATILITY, PERCENT, pl.concat([past["date"], paths["target"]]))
    caption = f"{_about_band(edges)} A model that knows the calendar dips on short or quiet days."
    return Section("path", title, lead, [Chart("", caption, traces, layout)])


def _about_band(edges: pl.DataFrame) -> str:
    known = edges.drop_nulls("low")
    if known.is_empty():
        return f"There is no band yet: it needs {errors_needed(1)} past forecasts that have met their outcome."
    sentence = (
        f"{COVERAGE:.0%} of days should fall within the band, which is drawn from this model's own past errors. "
        "The others fall above and below it equally often."
    )
    if known.height < edges.height:
        sentence += f" It ends after {counted(known['horizon'][-1], 'day')}, as too few errors are known further ahead."
    return sentence
