"""Whether groups of rows are one series of prices. Each test takes one symbol's rows in time order, with a number
for each row's group, and gives its evidence in words where they are not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfvol_dagster.calendars import HOUR, MINUTE
from hfvol_dagster.schema import Floats, Ints

INTERVAL = 5 * MINUTE
# A bounce between bid and ask spans a tick or two, however quiet the market.
_TICKS, _LARGEST_TICK = 2.5, 0.002
_FEW_GROUPS, _TELLING_TURNS = 12, 50
_LEAST_BREAK = 0.003


@dataclass(frozen=True)
class Groups:
    ts: Ints
    log_price: Floats
    group: Ints

    def alternate(self, least_gap: float = 0.0) -> str | None:
        """Whether they take turns, with one staying above the other by more than either moves in five minutes."""
        turns = np.flatnonzero((np.diff(self.group) != 0) & (np.diff(self.ts) <= HOUR))
        if len(turns) < 3:
            return None
        gaps = self._gaps(turns)
        # The fewer the turns, the larger must be what chance cannot explain.
        is_wide = np.abs(gaps) > max(self._usual_move * (1 + 10 / len(turns)), _TICKS * self._tick, least_gap)
        if is_wide.sum() < max(3, len(turns) / 5):
            return None
        # Stray prints lie now above and now below.
        if self._on_the_same_side(turns[is_wide], gaps[is_wide]) < 0.9:
            return None
        return self._against_usual_move(f"their prices lie {_percent(np.median(np.abs(gaps[is_wide])))} apart")

    def keep_apart(self) -> str | None:
        """Whether they take turns with one above the other, by however little. Buys and sells do so too."""
        return self._apart(np.flatnonzero((np.diff(self.group) != 0) & (np.diff(self.ts) <= MINUTE)))

    def share_instants(self) -> str | None:
        """Whether each has a price of its own at most timestamps, as the sides and levels of a book do."""
        at_once = np.diff(self.ts) == 0
        turns = np.flatnonzero(at_once & (np.diff(self.group) != 0))
        instants = np.append(0, np.cumsum(~at_once))
        if len(turns) < 0.8 * (instants[-1] + 1) or len(np.unique(instants[turns])) < 0.8 * (instants[-1] + 1):
            return None
        # In a busy second, there are many buys and many sells.
        if len(np.unique(instants * (self.group.max() + 1) + self.group)) < 0.7 * len(instants):
            return None
        return (gap := self._apart(turns)) and f"{gap} at the same instants"

    def succeed(self) -> str | None:
        """Whether each gives way to the next for good, and the price jumps there, as from one contract to another."""
        turns = np.flatnonzero(np.diff(self.group))
        if not len(turns) or len(turns) >= len(np.unique(self.group)):
            return None
        stretches = np.diff(self.ts[[0, *(turns + 1), -1]])
        jump = np.abs(self.log_price[turns + 1] - self.log_price[turns]).max()
        if np.median(stretches) < 3 * HOUR or jump <= max(3 * self._usual_move, _LEAST_BREAK):
            return None
        return self._against_usual_move(f"the price jumps by {_percent(jump)} from one to the next")

    def share_bars(self) -> str | None:
        """Whether bars with one timestamp and other prices are common, and each group has one bar after the other."""
        steps = np.diff(self.ts)
        twins = (steps == 0) & (np.diff(self.log_price) != 0)
        if twins.sum() < max(2, len(steps) / 20) or not steps.any():
            return None
        order = np.argsort(self.group, kind="stable")
        own = np.diff(self.ts[order])[np.diff(self.group[order]) == 0]
        if not len(own) or (own == 0).sum() > twins.sum() / 100 or np.median(own) > 2 * np.median(steps[steps > 0]):
            return None
        return f"{twins.sum():,} bars have the timestamp of another"

    def _apart(self, turns: Ints) -> str | None:
        """Whether, at most of these turns, the same one of the two groups has the higher price."""
        gaps = self._gaps(turns)
        if np.count_nonzero(gaps) < max(_TELLING_TURNS, len(turns) / 2):
            return None
        if self._on_the_same_side(turns[gaps != 0], gaps[gaps != 0]) < 0.75:
            return None
        return f"their prices lie {_percent(np.median(np.abs(gaps[gaps != 0])))} apart"

    def _gaps(self, turns: Ints) -> Floats:
        """By how much the group with the higher number lies above the other."""
        return np.diff(self.log_price)[turns] * np.sign(np.diff(self.group)[turns])

    def _on_the_same_side(self, turns: Ints, gaps: Floats) -> float:
        """How often a gap has the sign of the last between the same two groups. 0 if too few pairs recur."""
        before, after = self.group[turns], self.group[turns + 1]
        pairs = np.minimum(before, after) * (self.group.max() + 1) + np.maximum(before, after)
        order = np.argsort(pairs, kind="stable")
        same_side = (np.diff(np.sign(gaps[order])) == 0)[np.diff(pairs[order]) == 0]
        return float(same_side.mean()) if len(same_side) >= max(2, len(pairs) / 50) else 0.0

    def _against_usual_move(self, gap: str) -> str:
        return f"{gap}, where one moves by {_percent(self._usual_move)} in five minutes"

    @cached_property
    def _usual_move(self) -> float:
        """The typical five-minute move of the largest group.

        Many groups may be mere levels of the price, which seem not to move. The mean of all rows then counts too.
        """
        counts = np.bincount(self.group)
        own = self.group == counts.argmax()
        prices, intervals = self.log_price[own], self.ts[own] // INTERVAL
        moves = np.diff(prices[np.append(np.diff(intervals) != 0, True)])
        move = _typical(moves) if len(moves) >= 5 else float(np.ptp(prices))
        if np.count_nonzero(counts) > _FEW_GROUPS:
            rows = max(len(self.ts) // len(np.unique(self.ts // INTERVAL)), 10)
            means = self.log_price[: len(self.ts) // rows * rows].reshape(-1, rows).mean(axis=1)
            move = max(move, _typical(np.diff(means)) if len(means) > 5 else float(np.std(self.log_price)) / 2)
        return move

    @cached_property
    def _tick(self) -> float:
        """The smallest step between two prices. A few prices do not show it."""
        steps = np.diff(np.unique(self.log_price))
        return float(steps.min(initial=_LARGEST_TICK if len(steps) < 3 else np.inf))


def _typical(moves: Floats) -> float:
    """Their root mean square, without the largest tenth, which are nights and news."""
    return float(np.sqrt(np.mean(np.sort(moves**2)[: len(moves) - len(moves) // 10])))


def _percent(log_move: float) -> str:
    return f"{100 * np.expm1(min(log_move, 20)):,.{0 if log_move > 0.1 else 2 if log_move >= 1e-4 else 4}f}%"
