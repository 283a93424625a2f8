"""Rewrites the manual's reference tables, between their markers, from the code's own declarations."""

import ast
import inspect
import json
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hfvol_dagster.calendars import CalendarOptions
from hfvol_dagster.cleaning import RULES
from hfvol_dagster.config.fetching import FetchOptions
from hfvol_dagster.config.outside import OutsideSettings, SeriesSettings
from hfvol_dagster.config.portfolios import PortfolioSettings
from hfvol_dagster.config.sections import Document, Methods, Source, SymbolSettings
from hfvol_dagster.measures.quality import STATUSES
from hfvol_dagster.models import MODELS
from hfvol_dagster.models.options import ModelEntry
from hfvol_dagster.papers.registry import PAPERS
from hfvol_dagster.pipeline.assets import all_tables
from hfvol_dagster.pipeline.checks import all_checks
from hfvol_dagster.portfolio.forecast_options import CovarianceForecastOptions
from hfvol_dagster.portfolio.realized_options import CovarianceOptions
from hfvol_dagster.readers import FORMATS
from hfvol_dagster.readers.options import TableOptions

MARKED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# The code requires these, but a user may leave them out: loading takes them from the symbol's name and own keys.
FILLED_IN = ("sources", "instrument")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.replace("|", r"\|").split()) for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def default(field: FieldInfo) -> str:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    return "required" if field.is_required() else "" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def meaning(model: type[BaseModel], name: str) -> str:
    """The docstring under a field. pydantic would find it too, but by parsing every class's source in every run."""
    owner = next(base for base in model.__mro__ if name in inspect.get_annotations(base))
    (definition,) = ast.parse(inspect.getsource(owner)).body
    assert isinstance(definition, ast.ClassDef)
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(field)), ast.Expr(ast.Constant(str(text))) if field == name:
                return text
    return ""


def keys(model: type[BaseModel], leave_out: Iterable[str] = ()) -> str:
    fields = {name: field for name, field in model.model_fields.items() if name not in leave_out}
    rows = (
        (f"`{name}`", "" if name in FILLED_IN else default(field), meaning(model, name))
        for name, field in fields.items()
    )
    return table(("Key", "Default", "Meaning"), rows)


def settings() -> str:
    parts = [
        "## `[symbols.NAME]`\n\n" + keys(CalendarOptions),
        keys(SymbolSettings, [*CalendarOptions.model_fields, *Methods.model_fields]).split("\n", 2)[2],
        "\n## Reading files\n\nUnder `[symbols.NAME]`, or under each `[[symbols.NAME.sources]]`.\n\n"
        + keys(Source, TableOptions.model_fields),
        keys(TableOptions).split("\n", 2)[2],
        "\n## A symbol's `fetch`\n\nSee [Fetching](fetch.md).\n\n" + keys(FetchOptions),
    ]
    for name, field in Document.model_fields.items():
        if isinstance(field.default, BaseModel):
            parts.append(f"\n## `[{name}]`\n\n{keys(type(field.default))}")
    parts.append(
        "\n## `[portfolios.NAME]`\n\nSee [Portfolios](portfolios.md). `risk` overrides `[risk]` key by key.\n\n"
    )
    parts.append(keys(PortfolioSettings, ["covariance", "forecast", "risk"]))
    for name, model in (("covariance", CovarianceOptions), ("forecast", CovarianceForecastOptions)):
        parts.append(f"\n## `[portfolios.NAME.{name}]`\n\n{keys(model)}")
    shared = list(OutsideSettings.model_fields)
    parts.append("\n## `[series.NAME]` and `[events.NAME]`\n\nSee [Outside information](outside.md).\n\n")
    parts.append(keys(OutsideSettings, TableOptions.model_fields))
    parts.append("\nThe keys from `ignore_columns` to `date_order` under [Reading files](#reading-files) apply too. ")
    parts.append(f"A series also has:\n\n{keys(SeriesSettings, shared)}")
    further = "Its further keys are the [model's parameters](forecasts.md#models)."
    parts.append(f"\n## An item of `models`\n\n{further}\n\n{keys(ModelEntry)}")
    return "".join(parts)


def tables() -> str:
    return "\n".join(
        f"### {entry.name}\n\n{entry.comment}{'' if entry.copied else ' A view of the store.'}\n\n"
        + table(("Column", "Type", "Meaning"), ((f"`{c.name}`", c.sql_type, c.comment) for c in entry.columns))
        for entry in all_tables().values()
    )


def models() -> str:
    def row(name: str) -> tuple[str, ...]:
        model = MODELS[name]
        fields = (f"`{key}` {default(field)}: {meaning(model, key)}" for key, field in model.model_fields.items())
        return f"`{name}`", model.__doc__ or "", str(model.refit_days), "<br>".join(fields)

    return table(("Model", "Definition", "Refit days", "Parameters"), map(row, MODELS))


def checks() -> str:
    rows = (
        (f"`{asset}`", f"`{name}`", check.description, "warning" if check.warns else "error")
        for name, (asset, check) in all_checks().items()
    )
    return table(("Asset", "Check", "Passes when", "Otherwise"), rows)


def papers() -> str:
    return "\n".join(
        f"### {paper.authors}\n\n"
        + table(
            ("There", "What", "On the page", "In hfvol"),
            ((i.number, i.title, "yes" if i.draw or i.draw_once else "no", i.place) for i in paper.items),
        )
        for paper in PAPERS.values()
    )


BLOCKS: dict[str, Callable[[], str]] = {
    "settings": settings,
    "tables": tables,
    "models": models,
    "checks": checks,
    "papers": papers,
    "formats": lambda: table(("Format", "Files"), ((f"`{n}`", entry.description) for n, entry in FORMATS.items())),
    "rules": lambda: table(("Rule", "Removes"), ((f"`{rule.name}`", rule.description) for rule in RULES)),
    "statuses": lambda: table(("Status", "Meaning"), ((f"`{name}`", text) for name, text in STATUSES.items())),
}


def regenerated(text: str) -> str:
    return MARKED.sub(lambda block: block[1] + BLOCKS[block[2]]() + block[3], text)


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        if (new := regenerated(text)) != text:
            page.write_text(new, encoding="utf-8")
