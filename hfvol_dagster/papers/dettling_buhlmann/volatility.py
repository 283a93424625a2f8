"""Sections 3 to 5: the trend, and the forecasts of volatility."""

import numpy as np
import polars as pl

from hfvol_dagster.papers.dettling_buhlmann.results import NAMES, RIVALS, fit_of, forecasts_of, named
from hfvol_dagster.papers.listings import P_VALUE, TEXT, listing
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Absent, Block, Chart
from hfvol_dagster.report.figures import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PERCENT,
    RED,
    axes,
    band,
    line,
    over_time,
    points,
    rule,
)
from hfvol_dagster.report.words import p_value
from hfvol_dagster.store.tables.diagnostics import TREND_AUTOCORRELATIONS, VOLATILITY_TREND
from hfvol_dagster.store.tables.forecasts import MODEL_PARAMETERS

MOST_QUANTILES = 500


def _unmarked(p: pl.Series) -> pl.Series:
    """As text, for a test whose rejection is good news."""
    return pl.Series(p.name, map(p_value, p), pl.String)


def realized_volatility(sample: Sample) -> list[Block]:
    dates, volatility = sample.days["date"], 100 * sample.days[sample.target].sqrt()
    traces = [line(f"√{sample.target}", dates, volatility, BLUE, width=1)]
    return [Chart("", "", traces, over_time("daily volatility", PERCENT, dates), 220)]


def log_volatility(sample: Sample) -> list[Block]:
    days = fit_of(sample).read(VOLATILITY_TREND)
    traces = [
        line("log volatility X", days["date"], days["log_volatility"], BLUE, width=1),
        line("trend m", days["date"], days["trend"], RED, width=2.5),
    ]
    return [Chart("", "", traces, over_time("log volatility", {}, days["date"]), 240)]


def rest(sample: Sample) -> list[Block]:
    from scipy.special import ndtri

    fit = fit_of(sample)
    facts, days, memory = fit.query("db_section_3"), fit.read(VOLATILITY_TREND), fit.read(TREND_AUTOCORRELATIONS)
    if reason := facts["null_reason"][0]:
        raise NoData(reason)
    whole, own = memory.filter(series="log_volatility"), memory.filter(series="rest")
    correlations = [
        band("Bartlett's 95% band of Z", own["lag"], -own["band"], own["band"]),
        line("X", whole["lag"], whole["autocorrelation"], ORANGE, "dash"),
        line("Z", own["lag"], own["autocorrelation"], BLUE),
        line("Z, partial", own["lag"], own["partial_autocorrelation"], INK, "dot", 1),
    ]
    ranks = np.unique(np.linspace(0, days.height - 1, MOST_QUANTILES).round().astype(int))
    gaussian = pl.Series(ndtri((ranks + 0.5) / days.height))
    standardized = days.select((pl.col("rest") - pl.col("rest").mean()) / pl.col("rest").std()).to_series().sort()
    quantiles = [line("Gaussian", gaussian, gaussian, GREY), points("Z", gaussian, standardized[ranks], BLUE, size=4)]
    columns = {
        "series": ("Series", TEXT),
        "n": ("Days", ","),
        "standard_deviation": ("Deviation", ".3f"),
        "skewness": ("Skewness", ".2f"),
        "kurtosis": ("Kurtosis", ".2f"),
        "jarque_bera_p": ("Gaussian, p", P_VALUE),
        "unit_root_p": ("Unit root, p", TEXT),
        "kpss": ("KPSS", ".3f"),
        **{f"autocorrelation_{lag}": (f"Lag {lag}", ".2f") for lag in (1, 5, 20)},
    }
    names = pl.col("series").replace({"log_volatility": "X", "rest": "Z"})
    facts = facts.with_columns(names, _unmarked(facts["unit_root_p"]))
    caption = "A series looks stationary if the unit root's p is small and KPSS is below 0.463."
    over_days = over_time("Z", {}, days["date"]) | {"shapes": [rule(0)]}
    return [
        Chart("the rest", "", [line("Z = X - m", days["date"], days["rest"], BLUE, width=1)], over_days, 180),
        Chart("autocorrelations", "", correlations, axes("lag in usable days", "autocorrelation"), 240, half=True),
        Chart("quantiles", "", quantiles, axes("Gaussian quantile", "standardized Z"), 240, half=True),
        listing(facts, columns, "", caption),
    ]


def deviances(sample: Sample) -> list[Block]:
    forecasts_of(sample)
    fit = fit_of(sample)
    scores = named(fit.query("db_tables_1_to_3"), list(NAMES))
    fitted = {tuple(key): value for *key, value in fit.read(MODEL_PARAMETERS)["model", "parameter", "value"].rows()}

    def orders(model: str) -> str:
        lags = f"{fitted.get((model, 'order'), 0):.0f}"
        others = {"es_ppr": f"1,{lags}", "ppr": f"1,{lags}", "es_dcm": f"2,{lags}", "garch": "1,1"}
        return f"{lags},{fitted[model, 'd']:.2f},0" if model == "arfima" else others.get(model, lags)

    labels = pl.Series([f"{NAMES[model]}({orders(model)})" for model in scores["model"]], dtype=pl.String)
    columns = {
        "name": ("Prediction method", TEXT),
        "n": ("Days", ","),
        "rss": ("RSS · 10⁴", ".2f"),
        "rss_percent_behind": ("% behind", ".2f"),
        "rsad": ("RSAD · 10²", ".2f"),
        "rsad_percent_behind": ("% behind", ".2f"),
    }
    table = listing(scores.with_columns(name=labels, rss=1e4 * pl.col("rss"), rsad=100 * pl.col("rsad")), columns)
    absent = ", ".join(name for model, name in NAMES.items() if model not in scores["model"])
    return [table, *[Absent("", f"Left out, for a failed fit or a lack of returns: {absent}.")] * bool(absent)]


def latent_variance(sample: Sample) -> list[Block]:
    if not set(RIVALS) <= set(forecasts_of(sample)["model"]):
        raise NoData("it needs daily returns, and a fit of both models")
    tests = fit_of(sample).query("db_table_4")
    if tests.height and tests["p_one_sided"].is_null().all():
        raise NoData(tests["null_reason"][0])
    columns = {
        "returns": ("Squared returns", TEXT),
        "n": ("Days", ","),
        "p_one_sided": ("ES & AR is better, p", TEXT),
        "p_two_sided": ("They differ, p", TEXT),
    }
    return [listing(tests.with_columns(*map(_unmarked, tests["p_one_sided", "p_two_sided"])), columns)]


def forecast_volatility(sample: Sample) -> list[Block]:
    forecasts = forecasts_of(sample).with_columns(volatility=100 * pl.col("variance").sqrt())
    days = sample.days[sample.learning_days :]
    traces = [line("realized", days["date"], 100 * days[sample.target].sqrt(), GREY, width=1)]
    for model, look in RIVALS.items():
        if (own := forecasts.filter(model=model)).height:
            traces.append(line(NAMES[model], own["target"], own["volatility"], *look))
    return [Chart("", "", traces, over_time("daily volatility", PERCENT, days["date"]), 260)]
