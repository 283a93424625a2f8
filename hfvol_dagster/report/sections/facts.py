"""Distributions and memory."""

import polars as pl

from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing, Section
from hfvol_dagster.report.figures import BLUE, GREEN, INK, ORANGE, axes, line, rule
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.words import number, p_value
from hfvol_dagster.store.tables.betas_and_facts import AUTOCORRELATIONS, DENSITIES, STYLIZED_FACTS

SERIES = {
    "rv": ("variance", ORANGE, "dash"),
    "log_rv": ("log variance", BLUE, "solid"),
    "standardized_return": ("standardized return", GREEN, "dot"),
}
STATISTICS = {
    "n": ("Days", ",.0f"),
    "skewness": ("Skewness", ".2f"),
    "kurtosis": ("Kurtosis", ".2f"),
    "gph_d": ("Memory d", ".2f"),
    "gph_d_se": ("Error of d", ".2f"),
}


def facts(results: Results) -> Section:
    title = "Stylized facts"
    if results.read(DENSITIES).is_empty() and results.read(AUTOCORRELATIONS).is_empty():
        reasons = results.read(STYLIZED_FACTS)["null_reason"].drop_nulls()
        return Section("facts", title, f"Nothing to describe: {reasons[0] if reasons.len() else 'too few ok days'}.")
    lead = "In most markets these two densities are close to the Gaussian, and volatility is remembered for months."
    densities = [
        _density(results, "log_rv", "Density of log variance", "The log of each day's realized variance."),
        _density(
            results,
            "standardized_return",
            "Density of standardized returns",
            "Each open-to-close return over that day's realized volatility.",
        ),
    ]
    return Section("facts", title, lead, [*densities, _autocorrelations(results), _moments(results)])


def _density(results: Results, series: str, title: str, caption: str) -> Block:
    rows = results.read(DENSITIES).filter(series=series)
    if rows.is_empty():
        reasons = results.read(STYLIZED_FACTS).filter(series=series)["null_reason"].drop_nulls()
        reason = reasons[0] if reasons.len() else "too few days have it"
        if series == "standardized_return" and not results.ok_days["return_oc"].count():
            reason = "the data has no open-to-close returns"
        return Absent(title, f"Not drawn: {reason}.")
    traces = [
        line("observed", rows["value"], rows["density"], BLUE, width=2),
        line("Gaussian", rows["value"], rows["normal_density"], INK, "dash", 1),
    ]
    return Chart(title, caption, traces, axes(SERIES[series][0], "density"), height=240, half=True)


def _autocorrelations(results: Results) -> Block:
    title, table = "Autocorrelations", results.read(AUTOCORRELATIONS).drop_nulls("autocorrelation")
    traces = [
        line(name, rows["lag"], rows["autocorrelation"], colour, dash)
        for series, (name, colour, dash) in SERIES.items()
        if (rows := table.filter(series=series)).height
    ]
    if not traces:
        return Absent(title, "Too few ok days.")
    limit = 1.96 / results.ok_days.height**0.5
    chance = rule(0) | {"type": "rect", "y0": -limit, "y1": limit, "line": {"width": 0}, "layer": "below"}
    layout = axes("lag in ok days", "autocorrelation", shapes=[chance | {"fillcolor": "#e8ebef"}])
    return Chart(title, "Values within the grey band could be chance.", traces, layout, height=260, half=True)


def _moments(results: Results) -> Listing:
    table = results.read(STYLIZED_FACTS).filter(pl.col("value").is_not_null())
    values = {(row["series"], row["statistic"]): row["value"] for row in table.to_dicts()}
    rows = [
        [name, *(number(values.get((series, statistic)), form) for series in SERIES)]
        for statistic, (name, form) in STATISTICS.items()
    ]
    rows.append(
        ["Ljung-Box\N{NO-BREAK SPACE}p", *(p_value(values.get((series, "ljung_box_40_p"))) for series in SERIES)]
    )
    caption = "A Gaussian has skewness 0 and kurtosis 3. Memory is long where d is above 0."
    return Listing("In numbers", caption, ["", *(name.capitalize() for name, *_ in SERIES.values())], rows, half=True)
