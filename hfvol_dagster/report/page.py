"""Renders a symbol's page and the index."""

from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

from hfvol_dagster.report import answers, words
from hfvol_dagster.report.blocks import Chart
from hfvol_dagster.report.choice import Choice, choose
from hfvol_dagster.report.figures import compact
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.sections import sections
from hfvol_dagster.report.verdict import TONES
from hfvol_dagster.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

REPORT_VERSION = 4


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("hfvol_dagster.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"number": words.number, "counted": words.counted, "level_name": words.level_name}
    environment.filters["file_name"] = lambda path: PurePosixPath(path).name
    environment.globals |= {"version": __version__, "nothing": words.NOTHING}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


@cache
def _plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def render_report(results: Results, choice: Choice | None = None) -> str:
    choice = choice or choose(results)
    parts = sections(results, choice)
    figures = {
        f"{section.anchor}-{index}": {"traces": block.traces, "layout": block.layout}
        for section in parts
        for index, block in enumerate(section.blocks)
        if isinstance(block, Chart)
    }
    page = _templates().get_template("symbol.html")
    return page.render(
        symbol=results.store.symbol,
        headline=answers.headline(results, choice),
        next_day=answers.next_day(results, choice),
        trust=answers.trust(choice),
        verdict=choice.verdict,
        faults=answers.faults(results),
        sections=parts,
        data={"days": compact(results.measures["date"]), "figures": figures},
        plotly=_plotly_script(),
    )


def render_index(headlines: list[dict[str, Any]]) -> str:
    """`headlines` are rows of the table `reports`."""
    highest = max((row["annualized_volatility"] or 0 for row in headlines), default=0)
    return _templates().get_template("index.html").render(rows=headlines, highest=highest, tones=TONES)
