"""Section 6: VaR, ES and their backtests."""

import datetime as dt

import polars as pl

from hfvol_dagster.papers.dettling_buhlmann.results import NAMES, RIVALS, fit_of, forecasts_of, named
from hfvol_dagster.papers.listings import P_VALUE, TEXT, listing
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.pipeline.assets.risk_forecasts import model_risk
from hfvol_dagster.report.blocks import Block, Chart
from hfvol_dagster.report.figures import GREY, axes, compact, line, over_time, points, rule
from hfvol_dagster.risk import binomial_test, es_residuals, risk_outcomes
from hfvol_dagster.store.tables.risk import RISK_FORECASTS

_VIOLATED = pl.col("return_cc") < pl.col("value_at_risk")


def _outcomes(sample: Sample, level: float = 0.01) -> pl.DataFrame:
    """The two models' VaR and ES, beside the returns that followed."""
    forecasts_of(sample)
    risk = fit_of(sample).read(RISK_FORECASTS).filter(pl.col("model").is_in(list(RIVALS)), level=level)
    if (rows := risk_outcomes(risk, sample.context.measures)).is_empty():
        needed = fit_of(sample).settings.risk.min_residuals
        raise NoData(f"it needs more than {needed} days with a forecast and a close-to-close return, not all zero")
    return rows


def _beside_unscaled(sample: Sample, query: str) -> pl.DataFrame:
    """A query's rows of the two models, with the figures of equation 33 to the letter, which has no scale."""
    scaled, fit = _outcomes(sample), fit_of(sample)
    options = fit.settings.risk.model_copy(update={"rescale": False, "levels": (0.01,)})
    specs = (spec for spec in fit.settings.forecast.specs() if spec.name in scaled["model"])
    risk = pl.concat(model_risk(fit.context, spec, options, dt.date.min) for spec in specs)
    plain = risk_outcomes(risk, sample.context.measures).join(scaled, on=["model", "target"], suffix="_scaled")
    figures = plain.group_by("model").agg(
        scale=(pl.col("volatility_scaled") / pl.col("volatility")).last(),
        plain_degrees=pl.col("degrees_of_freedom").last(),
        plain_violations=_VIOLATED.sum(),
    )
    return named(fit.query(query).join(figures, on="model"), list(RIVALS))


def degrees_of_freedom(sample: Sample) -> list[Block]:
    columns = {
        "name": ("Standardized by", TEXT),
        "scale": ("Scale", ".3f"),
        "degrees_of_freedom": ("Degrees of freedom", ".3f"),
        "plain_degrees": ("Without a scale", ".3f"),
    }
    return [listing(_beside_unscaled(sample, "db_table_5"), columns)]


def violations(sample: Sample) -> list[Block]:
    rows = _beside_unscaled(sample, "db_table_6")
    plain_p = pl.Series([binomial_test(count, n, 0.01) for count, n in rows["plain_violations", "n"].rows()])
    columns = {
        "name": ("Forecast", TEXT),
        "n": ("Days", ","),
        "expected_violations": ("Expected", ".1f"),
        "violations": ("Violations", ","),
        "binomial_p": ("p", P_VALUE),
        "plain_violations": ("Without a scale", ","),
        "plain_p": ("p", P_VALUE),
    }
    return [listing(rows.with_columns(plain_p=plain_p), columns)]


def over_returns(figure: str, sample: Sample) -> list[Block]:
    """`figure` is value_at_risk or expected_shortfall."""
    rows = _outcomes(sample)
    days = rows.unique("target").sort("target")
    traces = [points("return", days["target"], 100 * days["return_cc"], GREY, size=3)]
    for model, look in RIVALS.items():
        if (own := rows.filter(model=model)).height:
            traces.append(line(NAMES[model], own["target"], 100 * own[figure], *look))
    return [Chart("", "", traces, over_time("log return", {"ticksuffix": "%"}, days["target"]), 260)]


def shortfall_boxes(sample: Sample) -> list[Block]:
    rows, traces = _outcomes(sample, 0.05), []
    for model, (colour, _) in RIVALS.items():
        if len(residuals := es_residuals(rows.filter(model=model))):
            look = {"type": "box", "line": {"color": colour}, "showlegend": False, "boxmean": True}
            traces.append({"name": f"{NAMES[model]} ({len(residuals):,})", "y": compact(pl.Series(residuals))} | look)
    if not traces:
        raise NoData("no return fell below the 5% VaR")
    return [Chart("", "", traces, axes(None, "ES residual", shapes=[rule(0)], hovermode="closest"), 260, half=True)]


def autocorrelation_tests(residuals: str, sample: Sample) -> list[Block]:
    """`residuals` is forecast or es."""
    _outcomes(sample)
    rows = fit_of(sample).query("db_section_6").filter(pl.col("level").ne_missing(0.01), residuals=residuals)
    rows = named(rows.filter(squared=False).join(rows.filter(squared=True), on="model", suffix="_2"), list(RIVALS))
    if rows["permutation_p"].is_null().all():
        raise NoData(rows["null_reason"][0])
    columns = {
        "name": ("Forecast", TEXT),
        "n": ("Residuals", ","),
        "lags": ("Lags", ","),
        "first_autocorrelation": ("Lag 1", ".3f"),
        "ljung_box": ("Ljung-Box", ".1f"),
        "permutation_p": ("p", P_VALUE),
        "first_autocorrelation_2": ("Squares: lag 1", ".3f"),
        "ljung_box_2": ("Ljung-Box", ".1f"),
        "permutation_p_2": ("p", P_VALUE),
    }
    return [listing(rows, columns)]
