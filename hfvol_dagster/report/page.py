"""Renders the pages of symbols and portfolios, and the index."""

from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import polars as pl

from hfvol_dagster.report import answers, words
from hfvol_dagster.report.blocks import Chart, Section
from hfvol_dagster.report.choice import Choice, choose
from hfvol_dagster.report.figures import compact
from hfvol_dagster.report.index import Entry, Urgency, in_order
from hfvol_dagster.report.notice import Notice, rank_notices
from hfvol_dagster.report.outside import NOTABLE_EVENT
from hfvol_dagster.report.portfolio import answers as book_answers
from hfvol_dagster.report.portfolio.results import BookResults
from hfvol_dagster.report.portfolio.sections import sections as book_sections
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.sections import sections
from hfvol_dagster.report.terms import Explainer
from hfvol_dagster.report.verdict import TONES
from hfvol_dagster.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

REPORT_VERSION, PORTFOLIO_REPORT_VERSION = 12, 10


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("hfvol_dagster.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"number": words.number, "counted": words.counted, "level_name": words.level_name}
    environment.filters["money"] = words.money
    environment.filters["file_name"] = lambda path: PurePosixPath(path).name
    environment.globals |= {"version": __version__, "nothing": words.NOTHING}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


@cache
def _plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def render_page(template: str, parts: list[Section], days: pl.Series | None = None, **values: Any) -> str:
    """A page that holds all its charts' data and code. `days` are the x of the traces that name DAYS."""
    figures = {
        f"{section.anchor}-{index}": {"traces": block.traces, "layout": block.layout}
        for section in parts
        for index, block in enumerate(section.blocks)
        if isinstance(block, Chart)
    }
    data = {"days": [] if days is None else compact(days), "figures": figures}
    return _templates().get_template(template).render(sections=parts, data=data, plotly=_plotly_script(), **values)


def render_report(results: Results, choice: Choice | None = None) -> str:
    choice = choice or choose(results)
    return render_page(
        "symbol.html",
        sections(results, choice),
        results.measures["date"],
        name=results.store.symbol,
        headline=answers.headline(results, choice),
        next_day=answers.next_day(results, choice),
        explain=Explainer(),
        verdict=choice.verdict,
        faults=rank_notices(results.notices),
    )


def render_portfolio(results: BookResults, notices: list[Notice]) -> str:
    return render_page(
        "portfolio.html",
        book_sections(results, notices),
        results.days["date"],
        name=results.store.symbol,
        headline=book_answers.headline(results, notices),
        next_day=book_answers.next_day(results, notices),
        largest=book_answers.largest_risk(results)[0],
        explain=Explainer(),
        verdict=results.verdict,
        faults=rank_notices(notices),
    )


def render_index(entries: list[Entry]) -> str:
    """The morning page: a row for each symbol and portfolio, with those that need attention first."""
    rows = in_order(entries)
    reports = [entry.report for entry in entries if entry.report]
    template = _templates().get_template("index.html")
    return template.render(
        rows=rows,
        longer=[entry for entry, _ in rows if entry.report and entry.report["horizon"]],
        in_money=any(report["value_at_risk_money"] is not None for report in reports),
        provisional=any(report["provisional"] for report in reports),
        tones=TONES,
        verdicts=list(TONES),
        late=int(Urgency.LATE),
        notable_event=NOTABLE_EVENT,
    )
