"""Something that a user should know about a symbol's data, and how much it matters."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from typing import Self

from hfvol_dagster.report.blocks import Marked
from hfvol_dagster.report.words import counted

NOTICES_SHOWN = 2


class Severity(IntEnum):
    MINOR = 0
    NOTABLE = 1
    """Minor, but shown before the other minor ones."""
    SERIOUS = 2
    """Figures may be wrong, and not merely missing."""
    GRAVE = 3
    """The data looks misread, so that every figure may be wrong."""


@dataclass(frozen=True)
class Notice:
    text: str
    severity: Severity = Severity.MINOR
    _: KW_ONLY
    kind: str
    """Users' queries select by it, so it stays when the wording changes."""
    first_date: dt.date | None = None
    last_date: dt.date | None = None

    def on(self, days: Iterable[object]) -> Self:
        """The same notice, with the first and last of the days that it is about: dates, or their ISO texts."""
        if not (keys := list(map(str, days))):
            return self
        return replace(self, first_date=dt.date.fromisoformat(min(keys)), last_date=dt.date.fromisoformat(max(keys)))


@dataclass(frozen=True)
class RankedNotices:
    """A page's notices: their summary, the texts that it shows, and those that it folds away."""

    mark: Marked
    first: list[str]
    rest: list[str]


def count_serious(notices: list[Notice]) -> int:
    return sum(notice.severity >= Severity.SERIOUS for notice in notices)


def rank_notices(notices: list[Notice]) -> RankedNotices:
    serious = count_serious(notices)
    texts = [notice.text for notice in sorted(notices, key=lambda notice: -notice.severity)]
    if serious:
        mark = Marked(counted(serious, "serious notice"), "bad")
    else:
        mark = Marked(counted(len(texts), "minor notice"), "warn") if texts else Marked("Nothing found", "good")
    shown = max(NOTICES_SHOWN, serious)
    return RankedNotices(mark, texts[:shown], texts[shown:])
