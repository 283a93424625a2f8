"""Realized volatility by day, by sampling step and by time of day."""

import polars as pl

from hfvol_dagster.report.blocks import Absent, Block, Chart, Section
from hfvol_dagster.report.figures import (
    BLUE,
    DAYS,
    GREEN,
    ORANGE,
    PERCENT,
    RED,
    VOLATILITY,
    axes,
    band,
    line,
    over_time,
    points,
)
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.tables.measures import SIGNATURES, SPOT_VARIANCE

SAMPLINGS = {
    "clock": ("by the clock", BLUE, "solid"),
    "tick": ("by ticks", ORANGE, "dash"),
    "fourier": ("Fourier", GREEN, "dot"),
}
STEPS = {1: "1 s", 10: "10 s", 60: "1 min", 300: "5 min", 1800: "30 min"}


def volatility(results: Results) -> Section:
    measure, title = results.measure, "Realized volatility"
    if not results.ok_days[measure].count():
        return Section("volatility", title, f"No ok day has a value of {measure}.")
    if not (results.ok_days[measure] > 0).any():
        return Section("volatility", title, "It is 0 on every ok day: the price never moved.")
    lead = (
        "How much the price moved within each day's trading hours, "
        f"as a volatility for a year of {results.days_per_year} days."
    )
    return Section("volatility", title, lead, [_history(results), _signatures(results), _pattern(results)])


def _history(results: Results) -> Chart:
    days, measure = results.measures, results.measure
    traces = [line(measure, DAYS, results.annualized(results.when_ok(measure)), BLUE, width=1)]
    caption = [f"Measured by {measure}, on ok days."]
    low, high = (results.annualized(results.when_ok(end)) for end in ("rv5_low", "rv5_high"))
    if measure == "rv5" and low.count():
        traces.insert(0, band("95% interval", days["date"], low, high))
    else:
        caption.append("There is no interval, which needs rv5 and its quarticity.")
    jumps = results.ok_days.filter(pl.col("jump5") > 0)
    if jumps.height:
        traces.append(points("day with a jump", jumps["date"], results.annualized(jumps[measure]), RED, "diamond", 5))
    if tested := results.ok_days["jump5"].count():
        caption.append(f"The jump test marks {jumps.height:,} of {counted(tested, 'day')}.")
    else:
        caption.append("No day could be tested for a jump.")
    return Chart("Day by day", " ".join(caption), traces, over_time(VOLATILITY, PERCENT, days["date"]), height=320)


def _why_none(results: Results) -> str:
    if results.ok_days["from_daily_file"].all():
        return "This needs intraday prices, and the data is daily."
    return "No ok day has enough price changes for this."


def _signatures(results: Results) -> Block:
    title = "Signature plots"
    rows = results.read(SIGNATURES).drop_nulls(["variance", "seconds"])
    # A step that only some days have would show those days' volatility, and not the noise.
    rows = rows.filter(pl.len().over("kind", "step") >= 0.95 * pl.col("date").n_unique().over("kind"))
    rows = rows.filter(pl.len().over("kind", "date") == pl.col("step").n_unique().over("kind"))
    means = rows.group_by("kind", "step").agg(pl.col("seconds", "variance").mean()).sort("seconds", "step")
    traces = [
        line(name, steps["seconds"], results.annualized(steps["variance"]), colour, dash)
        for kind, (name, colour, dash) in SAMPLINGS.items()
        if (steps := means.filter(kind=kind)).height
    ]
    if not traces:
        return Absent(title, _why_none(results))
    caption = (
        "Average volatility by how often prices are sampled, at the steps that nearly all days have. "
        "A bend at the left is noise; trust the flat part."
    )
    xaxis = {"type": "log", "tickvals": list(STEPS), "ticktext": list(STEPS.values()), "hoverformat": ",.0f"}
    layout = axes("time between prices", VOLATILITY, xaxis, PERCENT, hovermode="closest")
    return Chart(title, caption, traces, layout, half=True)


def _pattern(results: Results) -> Block:
    title = "Through the day"
    rows = results.read(SPOT_VARIANCE).drop_nulls("variance")
    if rows.is_empty():
        return Absent(title, _why_none(results))
    # Short days have another grid, and close at another minute.
    rows = rows.with_columns(last=pl.col("minute").max().over("date"))
    usual = rows.filter(pl.col("last") == pl.col("last").mode().max())
    means = usual.group_by("minute").agg(mean=pl.col("variance").mean(), median=pl.col("variance").median())
    means = means.sort("minute")
    traces = [
        line(name, means["minute"] / 60, results.annualized(means[name]), colour, dash, mode="lines")
        for name, colour, dash in (("mean", BLUE, "solid"), ("median", ORANGE, "dash"))
    ]
    caption = f"Volatility by time of day, over {counted(usual['date'].n_unique(), 'day')} of the usual length."
    return Chart(title, caption, traces, axes("hours of trading since the open", VOLATILITY, None, PERCENT), half=True)
