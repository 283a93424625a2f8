"""What a section is made of. All text here is plain: the templates escape it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

Tone = Literal["good", "warn", "bad", "none"]


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    caption: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    height: int = 300
    half: bool = False


@dataclass(frozen=True)
class Marked:
    """A cell with an icon and a colour."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Listing:
    kind: ClassVar[str] = "listing"
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Marked]]
    text_columns: Sequence[int] = (0,)
    highlighted: Sequence[int] = ()
    folded: bool = False
    half: bool = False


@dataclass(frozen=True)
class Absent:
    """Stands where a chart or a listing has no data."""

    kind: ClassVar[str] = "absent"
    title: str
    reason: str


@dataclass(frozen=True)
class Answer:
    """A short answer to its section's question, with the reasons."""

    text: str
    tone: Tone | None
    paragraphs: Sequence[str]
    more: Sequence[str] = ()
    """Further paragraphs, folded away under `more_title`."""
    more_title: str = ""


Block = Chart | Listing | Absent


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    lead: str
    """How to read it or, without blocks, why it is empty."""
    blocks: list[Block] = field(default_factory=list)
    answer: Answer | None = None
    """With one, the section is a card whose title is a question."""
