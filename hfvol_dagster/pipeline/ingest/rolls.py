"""Chooses the futures contract of each day, from the volume of the days before or from given dates.

With `roll = "volume"`, `chosen_by` gives the reason for each day's contract:

- `first_day`: the most traded on that day, as there is no earlier one.
- `volume`: another had more volume on the trading day before, and has rows today.
- `no_rows`: the contract has no rows and others have, so it is the one with most volume the day before, or on this
  day if all are new. If that one had under a tenth of the volume, the day is `missing`, and the roll waits a day.

It never rolls back: not to a contract that it has left, nor to an earlier expiry. The expiry is read from names such
as `ESH4`, `ESH24`, `IF2403`, `SR405`, `ES_202403`, `ES 03-24` and `BTC-29MAR24`. Volume is the sum of the sizes of
all rows of the trading date, before cleaning. On a day without any sizes it is the number of rows. A corrected volume
can move a roll, and the days that follow are then computed again.

With given dates, each is its contract's first day. That contract stays until the next date, even on days without its
rows, which are `missing` and named in a notice. Before the first date, volume chooses among the contracts that `roll`
does not name.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from hfvol_dagster.pipeline.ingest.contracts import expiry

# Below this share of the current contract's volume, another is too thin to take over for a mere hole in the data.
LIQUID_SHARE = 0.1


class Trading(NamedTuple):
    """One contract's day."""

    n_rows: int
    n_distinct: int
    volume: float | None


class Choice(NamedTuple):
    contract: str | None
    chosen_by: str | None = None
    """Why, on the contract's first day."""


def choose_contracts(
    days: Iterable[tuple[dt.date, bool, Mapping[str, Trading]]], dates: Mapping[dt.date, str]
) -> Iterator[Choice]:
    """The contract of each day. `days` are in order: the date, whether the market is open, and each contract's trading.

    `dates` give the first day of some contracts. Before the first of them, volume chooses among the other contracts.
    """
    by_volume, current, listed = _ByVolume(), None, set(dates.values())
    for date, is_open, trading in days:
        if begun := [first for first in dates if first <= date]:
            choice = Choice(dates[max(begun)], "date")
        elif is_open:
            choice = by_volume.choose(date, _sizes({name: own for name, own in trading.items() if name not in listed}))
        else:
            choice = Choice(current)
        yield choice if choice.contract != current else Choice(current)
        current = choice.contract


def _sizes(trading: Mapping[str, Trading]) -> dict[str, float]:
    """Each contract's volume, or its number of rows where none has a volume."""
    has_volume = any(own.volume for own in trading.values())
    return {name: (own.volume or 0) if has_volume else own.n_distinct for name, own in trading.items()}


@dataclass
class _ByVolume:
    current: str | None = None
    expires: tuple[int, int] | None = None
    left: set[tuple[str, tuple[int, int] | None]] = field(default_factory=set)
    """With the expiry, as a name like ESH4 returns after ten years."""
    yesterday: Mapping[str, float] = field(default_factory=dict)

    def choose(self, date: dt.date, today: Mapping[str, float]) -> Choice:
        choice = self._successor(date, today) or Choice(self.current)
        if choice.contract and choice.contract != self.current:
            self.left.add((self.current or "", self.expires))
            self.current, self.expires = choice.contract, expiry(choice.contract, date)
        self.yesterday = today or self.yesterday
        return choice

    def _successor(self, date: dt.date, today: Mapping[str, float]) -> Choice | None:
        others = sorted(
            (name for name in today if self._may_follow(name, date)), key=lambda n: (expiry(n, date) or (), n)
        )
        if not others:
            return None
        # Today's volume decides only among contracts that did not trade yesterday.
        before = self.yesterday
        best = max(others, key=lambda name: (name in before, before.get(name, today[name])))
        if self.current is None:
            return Choice(best, "first_day")
        if self.current in before and before.get(best, 0) > before[self.current]:
            return Choice(best, "volume")
        is_thin = best in before and before[best] < LIQUID_SHARE * before.get(self.current, 0)
        return None if self.current in today or is_thin else Choice(best, "no_rows")

    def _may_follow(self, name: str, date: dt.date) -> bool:
        expires = expiry(name, date)
        is_earlier = expires is not None and self.expires is not None and expires < self.expires
        return name != self.current and not is_earlier and (name, expires) not in self.left
