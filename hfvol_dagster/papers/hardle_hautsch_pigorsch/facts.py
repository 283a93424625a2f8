"""Section 13.3: the distribution and the memory of realized variance."""

import math

import numpy as np
import polars as pl

from hfvol_dagster.measures import Unavailable, correlogram
from hfvol_dagster.measures.autocorrelation import FEWEST_DAYS, usual_lags
from hfvol_dagster.papers.hardle_hautsch_pigorsch.charts import correlogram_chart
from hfvol_dagster.papers.listings import PERCENT_SQUARED
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.pipeline.assets.stylized_facts import described_days
from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing
from hfvol_dagster.report.figures import BLUE, INK, axes, line, over_time, points
from hfvol_dagster.report.words import number, p_value
from hfvol_dagster.store.tables.betas_and_facts import DENSITIES, SCALING_LAW, STYLIZED_FACTS

SERIES = {"rv": "RV", "log_rv": "ln RV", "standardized_return": "r / √RV"}
# What takes each series to the paper's percent: a factor, and then a shift.
TO_PERCENT = {"rv": (PERCENT_SQUARED, 0), "log_rv": (1, math.log(PERCENT_SQUARED)), "standardized_return": (1, 0)}
STATISTICS = {
    "n": "Days",
    "mean": "Mean",
    "median": "Median",
    "skewness": "Skewness",
    "variance": "Variance",
    "kurtosis": "Kurtosis",
    **{f"quantile_{percent:02}": f"{percent}% quantile" for percent in (1, 5, 95, 99)},
    "ljung_box_40": "LB(40)",
    "ljung_box_40_p": "p-value of LB(40)",
    "gph_d": "d",
    "gph_d_se": "Standard error of d",
}
DECADES_SHOWN = 4


def _fact(sample: Sample, series: str, statistic: str) -> tuple[float | None, str | None]:
    """A statistic's value, or why it has none."""
    value, reason = sample.fit().read(STYLIZED_FACTS).filter(series=series, statistic=statistic).row(0)[-2:]
    return value, reason


def densities(sample: Sample) -> list[Block]:
    stored, blocks = sample.fit().read(DENSITIES), list[Block]()
    if stored.is_empty():
        raise NoData(f"it needs {FEWEST_DAYS} days whose variance differs")
    for series, name in SERIES.items():
        if (rows := stored.filter(series=series)).is_empty():
            blocks.append(Absent(name, f"Not made: fewer than {FEWEST_DAYS} days have it, or it is constant."))
            continue
        factor, shift = TO_PERCENT[series]
        values, density = rows["value"] * factor + shift, rows["density"] / factor
        traces = [
            line("kernel density", values, density, BLUE, width=2),
            line("normal", values, rows["normal_density"] / factor, INK, "dot", 1),
        ]
        top = math.log10(2 * density.to_numpy().max())
        in_logs = {"type": "log", "dtick": 1, "tickformat": "~g", "range": [top - DECADES_SHOWN, top]}
        for title, yaxis in ((f"{name}, on a log scale", in_logs), (name, {})):
            blocks.append(Chart(title, "", traces, axes(name, "density", None, yaxis), height=220, half=True))
    return blocks


def descriptive_statistics(sample: Sample) -> list[Block]:
    if (measure := described_days(sample.context)[1]) != sample.target:
        sample.notes[f"Section 13.3 describes the days that have {measure}."] = None
    found = {row["statistic"]: row for row in sample.fit().query("hhp_table_13_1").to_dicts()}
    rows = []
    for statistic, name in STATISTICS.items():
        values, form = [found[statistic][series] for series in SERIES], ",.0f" if statistic == "n" else ",.3f"
        rows.append([name, *(p_value(value) if statistic.endswith("_p") else number(value, form) for value in values)])
    return [Listing("", "", ["", *SERIES.values()], rows)]


def path_and_memory(sample: Sample) -> list[Block]:
    days, measure = described_days(sample.context)
    days, blocks = days.drop_nulls(measure), list[Block]()
    variance = days[measure] * PERCENT_SQUARED
    logs = days.select("date", value=variance.log()).filter(pl.col("value").is_finite())
    for name, rows in (("RV", days.select("date", value=variance)), ("ln RV", logs)):
        path = [line(name, rows["date"], rows["value"], BLUE, width=1)]
        blocks.append(Chart(name, "", path, over_time(name, {}, days["date"]), height=240, half=True))
        title = f"Autocorrelations of {name}"
        try:
            if rows.height < FEWEST_DAYS:
                raise Unavailable(f"fewer than {FEWEST_DAYS} days")
            found = correlogram(rows["value"].to_numpy(), usual_lags(rows.height))
        except Unavailable as reason:
            blocks.append(Absent(title, f"Not made: {reason}."))
            continue
        curve = {"lag": np.arange(len(found.band)) + 1, "autocorrelation": found.autocorrelations, "band": found.band}
        blocks.append(correlogram_chart(title, "", "day", pl.DataFrame(curve)))
    return blocks


def scaling(sample: Sample) -> list[Block]:
    blocks = list[Block]()
    for series in ("rv", "log_rv"):
        name, (d, reason) = SERIES[series], _fact(sample, series, "scaling_d")
        if d is None:
            blocks.append(Absent(name, f"Not made: {reason}."))
            continue
        rows, unit = sample.fit().read(SCALING_LAW).filter(series=series), TO_PERCENT[series][0] ** 2
        spans, first = rows["days"].log(), rows["variance"][0]
        traces = [
            points("observed", spans, (rows["variance"] * unit).log(), BLUE),
            line("fitted", spans, (rows["fitted_variance"] * unit).log(), BLUE, width=1, mode="lines"),
            line("without memory", spans, (rows["days"] * first * unit).log(), INK, "dot", 1, mode="lines"),
        ]
        caption = f"The slope is {number(2 * d + 1, '.3f')}, so d = {number(d, '.3f')}."
        blocks.append(Chart(name, caption, traces, axes("ln h", "ln Var(sum)"), height=240, half=True))
    return blocks
