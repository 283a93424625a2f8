"""Numbers and lists as a reader wants them."""

import datetime as dt
from collections.abc import Iterable, Sequence

from hfvol_dagster.report.blocks import Marked

SIGNIFICANCE = 0.05
NOTHING = "\N{EN DASH}"
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MOST_NAMED = 3


def number(value: float | None, form: str = ",") -> str:
    """Format a number, or a dash for None. `form` is "," for a count. A rounded zero has no minus sign."""
    sign = "+" * form.startswith("+")
    form = form if form == "," else f"{sign}z{form.removeprefix(sign)}"
    return NOTHING if value is None else format(value, form).replace("-", "\N{MINUS SIGN}")


def money(amount: float | None, currency: str | None) -> str:
    """Format an amount in whole units, or with two decimals below 100."""
    if amount is None:
        return NOTHING
    return f"{number(amount, ',.0f' if abs(amount) >= 100 else ',.2f')} {currency or ''}".strip()


def level_name(level: float) -> str:
    return f"{100 * level:g}%"


def day_name(date: dt.date) -> str:
    return f"{WEEKDAYS[date.weekday()]} {date}"


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def plural(noun: str) -> str:
    return noun if noun.endswith("series") else f"{noun}es" if noun.endswith("ch") else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def rejects(p: float | None, tests: int = 1) -> bool:
    """Whether a test rejects, as one of so many that share the significance level."""
    return p is not None and p < SIGNIFICANCE / tests


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, ".3f")


def p_cell(p: float | None) -> str | Marked:
    return Marked(p_value(p), "bad") if rejects(p) else p_value(p)
