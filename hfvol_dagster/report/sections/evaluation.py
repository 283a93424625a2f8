"""How good the forecasts were."""

import polars as pl

from hfvol_dagster.evaluation.content import BAND
from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing, Marked
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.figures import axes, band, line, model_looks, rule
from hfvol_dagster.report.results import Results, by_model
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import NOTHING, counted, level_name, number, p_value
from hfvol_dagster.store.tables.evaluation import (
    CONTENT_HORIZONS,
    FORECAST_CONTENT,
    FORECAST_COVERAGE,
    MINCER_ZARNOWITZ,
)

LATER_HORIZONS = (5, 22)
LOWEST_CONTENT = -50
SCALES = {"variance": "Variance", "volatility": "Volatility", "log_volatility": "Log volatility"}


def evaluation(results: Results, choice: Choice, measure: str) -> list[Block]:
    left_out = (
        results.read(FORECAST_COVERAGE).drop_nulls("left_out").group_by("left_out", maintain_order=True).agg("model")
    )
    notes = [Absent("Not compared", f"{', '.join(models)}: {why.rstrip('.')}.") for why, models in left_out.rows()]
    if not choice.ranking:
        return [Absent("Ranking, forecast content and R²", choice.why_unranked), *notes]
    scored = results.scores.filter(horizon=1).drop_nulls("qlike")["measure"].drop_nulls()
    rankings = [_ranking(results, choice, name) for name in dict.fromkeys([measure, *sorted(scored)])]
    return [*rankings, *notes, _content(results, choice, measure), _r_squared(results, choice)]


def _membership(score: Row) -> str | Marked:
    if score["in_mcs"] is None:
        return NOTHING
    return Marked("in", "good") if score["in_mcs"] else Marked("out", "bad")


def _ranking(results: Results, choice: Choice, measure: str) -> Listing:
    scores = results.scores.filter(measure=measure).drop_nulls("qlike")
    ranking = scores.filter(horizon=1).sort("qlike", "model").to_dicts()
    later = [horizon for horizon in LATER_HORIZONS if horizon in scores["horizon"]]
    ranks = {(model, horizon): rank for model, horizon, rank in scores.select("model", "horizon", "rank").rows()}
    rows = [
        [
            number(score["rank"]),
            score["model"],
            _membership(score),
            p_value(score["mcs_p"]),
            number(score["qlike"], ".4f"),
            NOTHING if score["qlike_percent_behind"] is None else f"{score['qlike_percent_behind']:.1f}%",
            *(number(ranks.get((score["model"], horizon))) for horizon in later),
        ]
        for score in ranking
    ]
    header = ["Rank", "Model", "Confidence set", "p", "QLIKE", "Behind the best"]
    header += [f"Rank at {horizon} days" for horizon in later]
    days = f" on the same {counted(ranking[0]['n'], 'day')}" if ranking else ""
    caption = (
        f"By QLIKE, the error of the one-day forecasts{days}; lower is better. The data cannot tell the models in the "
        f"{level_name(1 - results.settings.evaluation.mcs_size)} confidence set from the best."
    )
    own = [index for index, score in enumerate(ranking) if score["model"] == choice.model]
    return Listing(f"Ranking of the forecasts of {measure}", caption, header, rows, (0, 1, 2), own)


def _content(results: Results, choice: Choice, measure: str) -> Block:
    title = "Forecast content"
    table = results.read(FORECAST_CONTENT).filter(measure=measure, proxy=measure).sort("horizon")
    if not table["content"].count():
        reasons = table["null_reason"].drop_nulls()
        return Absent(title, f"Not measured: {reasons[0] if reasons.len() else 'too few days are scored'}.")
    of_model = by_model(table)
    traces = [
        line(model, rows["horizon"], 100 * rows["content"], **look)
        for model, look in model_looks(choice.models, choice.shown)
        if (rows := of_model[model]).height
    ]
    own = of_model[choice.models[0]]
    if own["standard_error"].count():
        low, high = (100 * (own["content"] + sign * BAND * own["standard_error"]).clip(None, 1) for sign in (-1, 1))
        traces.insert(0, band(f"95% interval of {choice.model}", own["horizon"], low, high) | {"legendrank": 0})
    caption = "The share of the long-run average's squared error that a model removes; at 0 it adds nothing."
    reaches = results.read(CONTENT_HORIZONS).filter(model=choice.model, proxy=measure).drop_nulls("content_horizon")
    for reach in reaches.to_dicts():
        days, at_least = reach["content_horizon"], "at least " * (reach["content_horizon"] == reach["tested_horizon"])
        extent = f"clearly above 0 for {at_least}{counted(days, 'day')}" if days else "not clearly above 0 at one day"
        caption += f" For {choice.model} it is {extent}."
    yaxis: Row = {"ticksuffix": "%"}
    # One model that explodes would flatten the others.
    far_below = set(table.filter(100 * pl.col("content") < LOWEST_CONTENT)["model"])
    if far_below & set(choice.shown) and choice.model not in far_below:
        yaxis["range"] = [LOWEST_CONTENT, 100]
        caption += " A line that leaves the chart does much worse than that average."
    layout = axes("trading days ahead", "content", None, yaxis, shapes=[rule(0)])
    return Chart(title, caption, traces, layout, height=280)


def _r_squared(results: Results, choice: Choice) -> Block:
    title = "How much the forecasts explain (R²)"
    table = results.read(MINCER_ZARNOWITZ).filter(sample="out_of_sample")
    fits = {(fit["model"], fit["days"], fit["scale"]): fit for fit in table.drop_nulls("r_squared").to_dicts()}
    models = [score["model"] for score in choice.ranking if any(key[0] == score["model"] for key in fits)]
    if not models:
        return Absent(title, "Too few forecasts have met their outcome.")
    columns = [(days, scale) for days in (1, 10) for scale in SCALES if any(key[1:] == (days, scale) for key in fits)]
    corrected = any(fit["r_squared_corrected"] is not None for fit in fits.values())
    names = ("r_squared", "r_squared_corrected") if corrected else ("r_squared",)
    rows = [
        [
            model,
            *(
                "\N{NO-BREAK SPACE}/\N{NO-BREAK SPACE}".join(number(fit.get(name), ".2f") for name in names)
                for fit in (fits.get((model, *column), {}) for column in columns)
            ),
        ]
        for model in models
    ]
    reasons = table.drop_nulls("r_squared")["null_reason"].drop_nulls()
    caption = "The share of the outcome's variation that the forecast explains; 1 is all. "
    if corrected:
        caption += "Plain / corrected: the second allows for the error in measuring the outcome."
    else:
        caption += f"It is not corrected for measurement error{f': {reasons[0]}' if reasons.len() else ''}."
    header = ["Model", *(f"{SCALES[scale]}\n{counted(days, 'day')}" for days, scale in columns)]
    own = [index for index, model in enumerate(models) if model == choice.model]
    return Listing(title, caption, header, rows, highlighted=own)
