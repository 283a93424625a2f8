"""Which days can be used, and what cleaning removed."""

import datetime as dt
from collections import Counter

import polars as pl

from hfvol_dagster.cleaning import RULES
from hfvol_dagster.report.blocks import Absent, Answer, Block, Chart, Listing, Section
from hfvol_dagster.report.figures import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, axes, compact
from hfvol_dagster.report.notice import Notice, rank_notices
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.words import NOTHING, number
from hfvol_dagster.store.tables.ticks import CLEANING_LOG

STATUSES = {
    "ok": ("Used in fits and scores.", PALE, "square"),
    "missing": ("A trading day without data.", RED, "x"),
    "too_few_prices": ("Too few prices to measure.", INK, "circle"),
    "late_start": ("Prices start well after the open.", BLUE, "triangle-right"),
    "early_end": ("Prices end well before the close.", ORANGE, "triangle-left"),
    "too_many_gaps": ("Long stretches without a price.", PURPLE, "diamond"),
    "scale_break": ("Prices change their units.", GREEN, "star"),
    "impossible": ("A daily file has values that cannot be.", INK, "square"),
    "closed": ("Data on a day that the calendar has as closed.", GREY, "cross"),
}
OTHER_STATUS = ("", INK, "circle-open")
MONTHS = ("Jan", "", "Mar", "", "May", "", "Jul", "", "Sep", "", "Nov", "")
ROW_PIXELS = 20


def faults(notices: list[Notice]) -> Section:
    """The notices, serious ones first."""
    found = rank_notices(notices)
    first = found.first or ["Every day is ok, and no check raised a notice."]
    answer = Answer(found.mark.text, found.mark.tone, first, found.rest, f"{len(found.rest):,} more")
    return Section("faults", "What is wrong with the data?", "", answer=answer)


def quality(results: Results) -> Section:
    lead = (
        "A day is ok when its data is complete enough to use. The others are left out of the fits and scores of "
        "variance, but their returns count for VaR."
    )
    return Section("quality", "Data quality", lead, [_calendar(results), _statuses(results), _cleaning(results)])


def _calendar(results: Results) -> Chart:
    # Every year is laid on one leap year, so that the months line up.
    date = pl.col("date").dt
    days = results.measures.select(
        "date", "status", year=date.year(), day=pl.date(2000, date.month(), date.day()).dt.ordinal_day()
    )
    traces = []
    for status in sorted(days["status"].unique(), key=lambda status: (status != "ok", status)):
        rows, (_, colour, symbol) = days.filter(status=status), STATUSES.get(status, OTHER_STATUS)
        stroke = {"symbol": "line-ns", "size": 10, "line": {"color": "#a9cbe4", "width": 2}}
        traces.append(
            {
                "name": status,
                "mode": "markers",
                "x": compact(rows["day"]),
                "y": compact(rows["year"]),
                "text": compact(rows["date"]),
                "hovertemplate": "%{text}",
                "marker": {"color": colour} | (stroke if status == "ok" else {"symbol": symbol, "size": 9}),
            }
        )
    first, last = days["year"][0], days["year"][-1]
    starts = [dt.date(2000, month, 1).timetuple().tm_yday for month in range(1, 13)]
    xaxis = {"tickvals": starts, "ticktext": MONTHS, "tickangle": 0, "range": [-3, 370], "showgrid": True}
    yaxis = {"range": [last + 0.6, first - 0.6], "dtick": 1, "tickformat": "d", "showgrid": False, "fixedrange": True}
    caption = "One stroke for each ok day and a mark for each other day. Blanks between them are days without trading."
    layout = axes(None, None, xaxis, yaxis, hovermode="closest")
    return Chart("Calendar", caption, traces, layout, height=60 + ROW_PIXELS * (last - first + 1))


def _statuses(results: Results) -> Listing:
    rows = [
        (status, number(count), number(count / results.measures.height, ".1%"), STATUSES.get(status, OTHER_STATUS)[0])
        for status, count in Counter(results.measures["status"]).most_common()
    ]
    return Listing("Days by status", "", ("Status", "Days", "Share", "Meaning"), rows, text_columns=(0, 3))


def _cleaning(results: Results) -> Block:
    title, log = "What cleaning removed", results.read(CLEANING_LOG)
    if log.is_empty():
        return Absent(title, "Nothing was cleaned, as there are no intraday prices.")
    removed = log.filter(pl.col("rows_removed") > 0).group_by("rule").agg(pl.col("rows_removed").sum(), pl.len())
    if removed.is_empty():
        return Absent(title, "No rule found a row to remove.")
    meanings = {rule.name: rule.description for rule in RULES}
    rows = [
        (rule, number(count), number(days), meanings.get(rule, NOTHING))
        for rule, count, days in removed.sort("rows_removed", "rule", descending=[True, False]).rows()
    ]
    total, read = removed["rows_removed"].sum(), results.files["rows_kept"].sum()
    caption = f"{total:,} of the {read:,} rows taken from the files. The view removed_rows has each with its line."
    return Listing(title, caption, ("Rule", "Rows", "Days", "Meaning"), rows, text_columns=(0, 3))
