"""Decides whether trades, quotes or bars give a day's prices, and when.

Under `prices = "auto"`, each kind is cleaned, and then:

- The day takes the first of trades, quotes and bars that covers at least half as many 5-minute intervals as the best
  of them. So stray ticks do not displace a day of bars.
- If that kind misses the first or last tenth of the hours, another kind fills that end, given 10 prices before its
  first or after its last.
- Any other silence of over 5 minutes is filled only if another kind has 10 prices in it, whose range exceeds both 1%
  and the first kind's range of the whole day.

So kinds never alternate tick by tick: a difference in their levels enters one return at each end of a filled gap.
All unused rows count as `other_kind`, even quotes that served to judge trades.
"""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.cleaning.columns import BAR, KINDS, QUOTE, TRADE
from hfvol_dagster.cleaning.stretches import LARGE_MOVE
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
    """Choose which of the cleaned kinds gives the prices at which times. The first stretch is the main one."""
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
        stretches += _fill_missed_moves(day, stretches)
    if day.opening_quotes and any(stretch.kind == TRADE and stretch.after < day.opening_end for stretch in stretches):
        stretches.append(Stretch(QUOTE, before=day.opening_end))
    return stretches


def _time_covered(ticks: Ticks, day: Day) -> int:
    if not len(ticks):
        return 0
    occupied = (1 + int(np.count_nonzero(np.diff(ticks.ts // INTERVAL)))) * INTERVAL
    return max(occupied, int((day.ends(ticks) - ticks.ts).sum())) if ticks.kind == BAR else occupied


def _fill_edges(day: Day, session: Session, main: int) -> list[Stretch]:
    """Use other kinds where the main one misses the first or last tenth of the hours, as when the vendor changes."""
    first, last = int(day.clean[main].ts[0]), int(day.ends(day.clean[main])[-1])
    stretches = []
    for kind in sorted(day.clean.keys() - {main}):
        ends = day.ends(day.clean[kind])
        if session.clock(np.array(first)) > session.length / 10 and (ends < first).sum() >= FEWEST_TO_FILL:
            stretches.append(Stretch(kind, before=first))
            first = int(day.clean[kind].ts[0])
        if session.clock(np.array(last)) < 0.9 * session.length and (ends > last).sum() >= FEWEST_TO_FILL:
            stretches.append(Stretch(kind, after=last))
            last = int(ends[-1])
    return stretches


def _fill_missed_moves(day: Day, chosen: list[Stretch]) -> list[Stretch]:
    """Use another kind where the main one is silent while it moves by more than the main one's range of the day."""
    main = day.clean[chosen[0].kind]
    after, before = np.append(-ALWAYS, day.ends(main)), np.append(main.ts, ALWAYS)
    largest_seen = max(main.price.max() / main.price.min(), 1 + LARGE_MOVE)
    filled = {(stretch.after, stretch.before) for stretch in chosen[1:]}
    others = {kind: day.ends(day.clean[kind]) for kind in sorted(day.clean.keys() - {main.kind})}
    stretches = []
    for gap in np.flatnonzero(before - after > INTERVAL):
        start, end = int(after[gap]), int(before[gap])
        if (start, end) in filled:
            continue
        for kind, ends in others.items():
            price = day.clean[kind].price[np.searchsorted(ends, start, "right") : np.searchsorted(ends, end)]
            if len(price) >= FEWEST_TO_FILL and price.max() / price.min() > largest_seen:
                stretches.append(Stretch(kind, start, end))
                break
    return stretches
