"""What a backtest did not see, in figures and in words."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

from hfvol_dagster.portfolio.untested import UNTESTED_BOOK_REASONS
from hfvol_dagster.report.words import counted

REASONS = {
    "suspected_split": "it looks like a split",
    "scale_break": "it looks like a change of units",
    "closed": "the calendar has the day as closed",
    "no_return": "it runs from the open, as no earlier close is known",
    **UNTESTED_BOOK_REASONS,
}


@dataclass(frozen=True)
class Untested:
    days: list[dict[str, Any]] = field(default_factory=list)
    """The rows of `untested_days` since the first VaR, each with its day's `value_at_risk` or None."""
    across_gaps: int = 0
    """The tested returns that span a hole."""
    before_first_var: tuple[dt.date, float] | None = None
    """The day and log return of the largest loss before the first VaR."""

    @property
    def largest(self) -> dict[str, Any] | None:
        known = (day for day in self.days if day["move"] is not None)
        return max(known, key=lambda day: abs(day["move"]), default=None)

    @property
    def violations(self) -> list[dict[str, Any]]:
        """The days that would be violations if their moves are real, worst first."""
        known = (day for day in self.days if day["move"] is not None and day["value_at_risk"] is not None)
        return sorted((day for day in known if day["move"] < day["value_at_risk"]), key=lambda day: day["move"])

    @property
    def sentences(self) -> list[str]:
        count = counted(len(self.days), "day")
        said = [f"Not tested since the backtest began: {count}." if self.days else "The backtest leaves out no day."]
        if largest := self.largest:
            said.append(f"The largest move left out is {describe_move(largest)}.")
        elif self.days:
            said.append(f"No move is known for them; the last is {self.days[-1]['date']}.")
        if violations := self.violations:
            worst = (
                ""
                if violations[0] is largest
                else f", the worst {violations[0]['move']:+.1%} on {violations[0]['date']}"
            )
            said.append(f"If they are real, the moves left out add {counted(len(violations), 'violation')}{worst}.")
        if self.across_gaps:
            said.append(
                f"Tested across a hole, against a VaR for that many days: {counted(self.across_gaps, 'return')}."
            )
        if self.before_first_var:
            date, loss = self.before_first_var
            said.append(f"The largest loss before the backtest began was {loss:+.1%}, on {date}.")
        return said


def describe_move(day: dict[str, Any]) -> str:
    """A row of `untested_days` whose move is known."""
    return f"a log return of {day['move']:+.1%} on {day['date']} ({REASONS[day['reason']]})"
