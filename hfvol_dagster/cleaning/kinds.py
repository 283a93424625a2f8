"""Decides whether trades, quotes or bars give a day's prices, and when."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.cleaning.columns import BAR, KINDS, QUOTE, TRADE
from hfvol_dagster.cleaning.ticks import Day, Ticks
from hfvol_dagster.schema import Bools, Ints

INTERVAL = 5 * MINUTE
FEWEST_TO_FILL = 10
ALWAYS = 2**62


@dataclass(frozen=True)
class Stretch:
    """The rows of one kind whose price held strictly between two instants."""

    kind: int
    after: int = -ALWAYS
    before: int = ALWAYS

    def holds(self, ends: Ints) -> Bools:
        return (ends > self.after) & (ends < self.before)


def choose_stretches(day: Day) -> list[Stretch]:
    """From the kinds as cleaned. The first stretch is the day's main one."""
    kinds = sorted(day.clean)
    if day.options.prices != "auto":
        chosen = KINDS.index(day.options.prices.removesuffix("s"))
        stretches = [Stretch(chosen)] if chosen in kinds else []
    elif len(kinds) < 2 or day.session is None or not any(day.clean.values()):
        stretches = [Stretch(kind) for kind in kinds[:1]]
    else:
        covered = {kind: _time_covered(day.clean[kind], day) for kind in kinds}
        main = next(kind for kind in kinds if 2 * covered[kind] >= max(covered.values()))
        stretches = [Stretch(main), *_fill_edges(day, day.session, main)]
    if day.opening_quotes and any(stretch.kind == TRADE and stretch.after < day.opening_end for stretch in stretches):
        stretches.append(Stretch(QUOTE, before=day.opening_end))
    return stretches


def _time_covered(ticks: Ticks, day: Day) -> int:
    if not len(ticks):
        return 0
    occupied = (1 + int(np.count_nonzero(np.diff(ticks.ts // INTERVAL)))) * INTERVAL
    return max(occupied, int((day.ends(ticks) - ticks.ts).sum())) if ticks.kind == BAR else occupied


def _fill_edges(day: Day, session: Session, main: int) -> list[Stretch]:
    """Where the main kind misses the first or last tenth of the hours, as when the vendor changes, others step in."""
    first, last = int(day.clean[main].ts[0]), int(day.ends(day.clean[main])[-1])
    stretches = []
    for kind in sorted(day.clean.keys() - {main}):
        ends = day.ends(day.clean[kind])
        if first - session.open > session.length / 10 and (ends < first).sum() >= FEWEST_TO_FILL:
            stretches.append(Stretch(kind, before=first))
            first = int(day.clean[kind].ts[0])
        if session.close - last > session.length / 10 and (ends > last).sum() >= FEWEST_TO_FILL:
            stretches.append(Stretch(kind, after=last))
            last = int(ends[-1])
    return stretches
