"""What a paper declares. Its page and the manual's map of it both follow from that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


class NoData(Exception):
    """A symbol lacks what a table or figure needs. The page gives the reason in its place."""


def too_short(sample: Sample) -> NoData:
    return NoData(f"it needs more than {sample.learning_days:,} usable days, and has {sample.days.height:,}")


@dataclass(frozen=True)
class Item:
    """A table, figure or method of a paper."""

    number: str
    """As the paper has it, such as "Table 6" or "Equation 13.15"."""
    title: str
    place: str
    """Where hfvol has it beside the page, in Markdown: tables, columns, models, settings or queries."""
    lead: str = ""
    """How to read it on the page, and where it departs from the paper."""
    draw: Callable[[Sample], Sequence[Block]] | None = None
    """One symbol's blocks. Listings of several symbols with one title and header become one, with a column for it."""
    draw_once: Callable[[], Sequence[Block]] | None = None
    """In place of `draw`, for what rests on no symbol's data, such as a simulation."""


@dataclass(frozen=True)
class Paper:
    key: str
    authors: str
    title: str
    example: str
    """The name of its settings in `examples/`."""
    items: Sequence[Item]
