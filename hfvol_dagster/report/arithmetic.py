"""The headline figures, each with the step that leads to it from the one before."""

import math
from dataclasses import dataclass

from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import level_name, money, number

TAILS = ("value_at_risk", "expected_shortfall")


@dataclass(frozen=True)
class Figure:
    value: str
    name: str
    meaning: str
    amount: str = ""
    """The same in money."""


@dataclass(frozen=True)
class Position:
    """What is held, for figures in money. They are the log return times the value, for symbols and books alike."""

    value: float | None
    currency: str | None

    def amount(self, log_return: float | None) -> float | None:
        return None if self.value is None or log_return is None else log_return * self.value

    def both_ways(self, row: Row, name: str) -> str:
        """One of a row's figures in percent and, if there is a value, in money."""
        amount = self.amount(row[name])
        return number(row[name], ".2%") + ("" if amount is None else f" ({money(amount, self.currency)})")


def risk_figures(tail: Row, days_per_year: int, position: Position) -> list[Figure]:
    """The volatility from close to close, the VaR and the ES, from a row of VaR."""
    daily, level = tail["volatility"], level_name(tail["level"])
    held = "" if position.value is None else money(position.value, position.currency)

    def figure(name: str, title: str, meaning: str) -> Figure:
        shown = number(tail[name], ".2%")
        if daily:
            meaning += f" It is {abs(tail[name]) / daily:.2f} times the day's volatility of {daily:.2%}."
        amount = money(position.amount(tail[name]), position.currency) if held else ""
        return Figure(shown, f"{title} at {level}", meaning + f" In money, {shown} of {held}." * bool(held), amount)

    annualized = f"{daily * math.sqrt(days_per_year):.1%}"
    step = f"From close to close. Divided by √{days_per_year} trading days, that is {daily:.2%} for the day."
    odds = f"On one day in {round(1 / tail['level'], 1):,g} like this one, expect a worse result."
    return [
        Figure(annualized, "Volatility, annualized", step, held and f"on {held}"),
        figure("value_at_risk", "Value at risk (VaR)", odds),
        figure("expected_shortfall", "Expected shortfall (ES)", "On those days, expect this on average."),
    ]


def risk_columns(tail: Row, days_per_year: int, position: Position) -> Row:
    """The figures of `risk_figures`, as columns of `reports` and `portfolio_reports`."""
    row = {name: tail[name] for name in ("origin", "target", "method", "level", "volatility", *TAILS)}
    row |= {f"{name}_money": position.amount(tail[name]) for name in TAILS}
    return row | {"annualized_volatility_cc": tail["volatility"] * math.sqrt(days_per_year)}


def other_levels(tails: list[Row], position: Position) -> str:
    """A sentence on the VaR and ES at each level but the headline's."""
    written = ((level_name(tail["level"]), *(position.both_ways(tail, name) for name in TAILS)) for tail in tails[1:])
    return "".join(f" At {level}: VaR {var}, ES {es}." for level, var, es in written)
