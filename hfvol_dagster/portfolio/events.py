"""What the members' scheduled events add to a book's covariance matrix.

Each member's events raise its variance in H, by factors learned from its own residuals under the book's model. VaR,
ES and contributions use the raised matrix, and a book of one symbol is treated as a symbol is. What happens to
covariances follows from the overlap of the members' dates so far: the cosine of their days of the event.

- If every two members overlap by 0.9 or more, the event is shared. Correlations stay as they are, and `event` has
  its plain name, such as `fomc`.
- Otherwise the added moves have the members' correlation times their overlap, and `event` is like `AAPL earnings`. So
  a company's report leaves its covariances as they are, and two classes of its shares still hedge each other.

`event_scale` is the square root of the raised w'Hw over the model's, and at least 1. If a member trades on a day that
the book has as closed, that day's factor goes to the book's next day. Members' factors are estimated apart, so on a
shared event the VaR of a nearly perfect hedge errs on the wide side.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import Calendar, as_days
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.models.matrices import outer
from hfvol_dagster.risk.events import EventFactors, Marks, event_names, fit_event_factors, marks_of
from hfvol_dagster.schema import Bools, Floats, Ints

OWN_DAY = 1
SHARED = 0.9
"""The overlap of every two members' dates from which an event is the whole book's."""


class BookEvents(NamedTuple):
    """What each origin knows of the members' events."""

    factors: list[EventFactors]
    """By member."""
    past: dict[str, Bools]
    """By event, origins × members: whether the origin is a day of that member's event."""

    def added(self, marks: Sequence[Marks]) -> dict[str, Floats]:
        """By event, origins × members: the variance that it adds, as a multiple of the member's usual."""
        added = {name: np.zeros(days.shape) for name, days in self.past.items()}
        for member, (factors, own) in enumerate(zip(self.factors, marks, strict=True)):
            for name, excess in factors.added(own).items():
                added[name][:, member] = excess
        return added

    def raised(self, covariances: Floats, marks: Sequence[Marks]) -> Floats:
        """Each origin's matrix H for one later day, with that day's events. `marks` are by member, origins × 4.

        A member's variance rises by its own factor. An event that all share scales their returns, and so keeps their
        correlations. Any other adds a move of its own, with the covariances H_ij √(e_i e_j) c_ij, where e is what it
        adds and c the overlap of two members' dates: about 0 for two companies' reports, 1 for two classes of shares.
        """
        common, own = np.ones(covariances.shape[:2]), []
        for name, added in self.added(marks).items():
            rows, overlaps, shared = self._overlaps(name, added, marks)
            common[rows[shared]] += added[rows[shared]]
            own.append((rows[~shared], outer(np.sqrt(added[rows[~shared]])) * overlaps[~shared]))
        multipliers = outer(np.sqrt(common))
        for rows, excess in own:
            multipliers[rows] += excess
        return covariances * multipliers

    def labelled(self, marks: Sequence[Marks], members: Sequence[str], weights: Floats) -> dict[str, Floats]:
        """What the held members' events add, by label: "fomc" if all share it, else "AAPL earnings" or the like."""
        labelled = {}
        for name, added in self.added(marks).items():
            rows, _, shared = self._overlaps(name, added, marks)
            held, common = added * (weights != 0), np.isin(np.arange(len(added)), rows[shared])
            labelled[name] = held.sum(axis=1) * common
            labelled |= {f"{member} {name}": own * ~common for member, own in zip(members, held.T, strict=True)}
        return labelled

    def _overlaps(self, name: str, added: Floats, marks: Sequence[Marks]) -> tuple[Ints, Floats, Bools]:
        """The origins at which the event adds something, their overlaps, and whether all members share it.

        An overlap is the cosine of two members' days of the event, over the past and the day in question.
        """
        past, rows = self.past[name], np.flatnonzero(added.any(axis=1))
        coming = np.column_stack([own[name][rows].any(axis=1) if name in own else rows < 0 for own in marks])
        days = np.flatnonzero(past.any(axis=1))
        together = outer(np.vstack([np.zeros(len(marks)), past[days]])).cumsum(axis=0)
        counts = together[np.searchsorted(days, rows, side="right")] + outer(coming.astype(float))
        overlaps = counts / np.sqrt(outer(np.maximum(np.diagonal(counts, axis1=1, axis2=2), 1)))
        return rows, overlaps, (overlaps >= SHARED).all(axis=(1, 2))


def fit_book_events(covariances: Floats, returns: Floats, spans: Ints, marks: Sequence[Marks]) -> BookEvents:
    """Learn each member's factors from its own residuals, as for a symbol.

    Row t has the matrix forecast at day t's close, that day's returns and the days that they span, as in
    `checked_history`. `marks` are by member, days × 4: those of the day after each.
    """
    complete = np.where(np.isnan(returns).any(axis=1, keepdims=True), np.nan, returns)
    outcomes, covered = np.vstack([complete, np.full(len(marks), np.nan)])[1:], np.append(spans, 1)[1:]
    factors = [fit_event_factors(covariances[:, at, at], outcomes[:, at], covered, own) for at, own in enumerate(marks)]
    past: Mapping[str, Bools] = {name: np.zeros(returns.shape, dtype=bool) for own in marks for name in own}
    for member, own in enumerate(marks):
        for name, marked in own.items():
            past[name][1:, member] = marked[:-1, OWN_DAY]
    return BookEvents(factors, dict(sorted(past.items())))


@takes_pandas
def member_marks(events: Mapping[str, ArrayLike], days: np.ndarray, calendar: Calendar) -> dict[str, Bools]:
    """Mark which of the days ahead of each origin lie near one member's events, for `forecast_book_horizon_risk`.

    The member may trade while the book is closed. Such a day's marks go to the book's next day, whose return has it.

    Args:
        events: The member's scheduled dates, by the event's name.
        days: A row for each origin, as datetime64[D]: the origin, and then the book's later days.
        calendar: The member's calendar.

    Returns:
        For each event, origins × later days × 4 marks: whether the day lies -1, 0, 1 or 2 trading days from it.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import get_calendar
        >>> from hfvol_dagster.portfolio import member_marks
        >>> days = np.array([["2024-01-08", "2024-01-09", "2024-01-10"]], "datetime64[D]")
        >>> member_marks({"earnings": days[0, 2:]}, days, get_calendar("XNYS"))["earnings"][0, :, 1].tolist()
        [False, True]
    """
    known = days[~np.isnat(days)]
    own = as_days(calendar.trading_days(known.min().item(), known.max().item()) if events and len(known) else [])
    passed, marks = np.searchsorted(own, days, side="right"), {}
    for name, marked in marks_of(events, own, calendar).items():
        counts = np.vstack([np.zeros((1, marked.shape[1]), dtype=int), marked.cumsum(axis=0)])
        marks[name] = (np.diff(counts[passed], axis=1) > 0) & ~np.isnat(days[:, 1:, None])
    return marks


class EventRisk(NamedTuple):
    """The events of the day after each of a book's days, as `forecast_book_risk` takes them."""

    covariances: Floats
    """Row t is the matrix forecast at day t's close, with the events."""
    fitted: BookEvents
    marks: Mapping[str, Marks]
    """By member."""

    def names(self, weights: Floats) -> pl.Series:
        """For each day, the events of the members that are held."""
        return event_names(self.fitted.labelled(list(self.marks.values()), list(self.marks), weights), len(weights))


@takes_pandas
def next_day_marks(events: Mapping[str, ArrayLike], dates: ArrayLike, calendar: Calendar) -> dict[str, Bools]:
    """Mark the days of a book that are followed by a day near one member's event, for `event_risk`.

    Args:
        events: The member's scheduled dates, by the event's name.
        dates: The book's T days, and the one after the last.
        calendar: The member's calendar.

    Returns:
        For each event, T × 4 marks: whether the next day lies -1, 0, 1 or 2 trading days from it.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import get_calendar
        >>> from hfvol_dagster.portfolio import next_day_marks
        >>> dates = np.arange("2024-01-08", "2024-01-13", dtype="datetime64[D]")
        >>> next_day_marks({"earnings": dates[2:3]}, dates, get_calendar("XNYS"))["earnings"][:, 1].tolist()
        [False, True, False, False]
    """
    days = np.asarray(dates, "M8[D]")
    marks = member_marks(events, np.column_stack([days[:-1], days[1:]]), calendar)
    return {name: marked[:, 0] for name, marked in marks.items()}
