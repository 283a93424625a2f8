"""Prices in points and fractions of a point: 110'165 in 32nds, as for Treasuries, and 450'2 in 8ths, as for grains.

In "32nds", `110'16`, `110-16`, `110:16` and `110^16` are 110 + 16/32. `110'165`, `110-16+`, `110-16.5`, `110-16½` and
`110-16 1/2` are 110 + 16.5/32, and `110'162` and `110'167` have 16.25 and 16.75. In "8ths", `450'2` and `450-2` are
450 + 2/8.

A third digit is the first decimal of a 32nd, as futures write it. In a file where it is ever 4, or both `+` and 6,
and never 8, it counts eighths of a 32nd, as the cash market does. Decimal prices among them must be whole steps of
the notation. Without the setting, such a file is refused, unless a number like `1'234.50` shows that the apostrophe
marks thousands.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Set
from functools import cached_property
from itertools import chain

import polars as pl

from hfvol_dagster.errors import InputError

# Columns that hold no price, and so no fraction.
COUNTS = ("size", "n_ticks")

# These patterns are run by both Python and polars.
_POINTS = r"^'?(?P<sign>[+-])?(?P<points>0|[1-9][0-9]{0,3})['’^:-]"
_PATTERNS = {
    "8ths": rf"{_POINTS}(?P<ticks>[0-7])$",
    "32nds": rf"{_POINTS}(?P<ticks>[0-2][0-9]|3[01]|[0-9])"
    r"(?:['’]?(?P<digit>[0-8+])|(?P<rest>[.,][0-9]{1,3}| ?[¼½¾⅛⅜⅝⅞]| [1-7]/[248]))?$",
}
_EITHER = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", pattern) for pattern in _PATTERNS.values()))
_THOUSANDS = r"^'?[+-]?[1-9][0-9]{0,2}(?:['’][0-9]{3})+(?:[.,][0-9]*)?$"
_TICKS_IN_A_POINT = {"32nds": 32, "8ths": 8}
_FINEST_STEP = {"32nds": 1 / 256, "8ths": 1 / 8}
# The eighths of a 32nd that a third digit stands for. Futures write the first decimal, the cash market the eighths.
_FUTURES_DIGITS = {"0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "+": 4, "6": 5, "7": 6, "8": 7}
_CASH_DIGITS = {str(eighths): eighths for eighths in range(8)} | {"+": 4}
_GLYPHS = dict(zip("⅛¼⅜½⅝¾⅞", range(1, 8), strict=True))


def rough_fraction(cell: str) -> float | None:
    """About the value of a price in either notation. Good for telling columns apart."""
    # A year and month, or a time of day, is no price.
    if not _EITHER.match(cell) or re.match(r"[0-9]{4}-[0-9]{2}|[0-9]{1,2}:", cell):
        return None
    return _value(cell, "8ths", {}) or _value(cell, "32nds", _CASH_DIGITS | _FUTURES_DIGITS)


def _value(cell: str, notation: str, digits: dict[str, int]) -> float | None:
    match = re.match(_PATTERNS[notation], cell)
    if not match:
        return None
    ticks, digit, rest = float(match["ticks"]), match.groupdict().get("digit"), match.groupdict().get("rest")
    if digit:
        if digit not in digits or (len(match["ticks"]) == 1 and digit != "+"):
            return None
        ticks += digits[digit] / 8
    elif rest and "/" in rest:
        ticks += int(rest[1]) / int(rest[3])
    elif rest:
        ticks += _GLYPHS[rest[-1]] / 8 if rest[-1] in _GLYPHS else float(f".{rest[1:]}")
    value = int(match["points"]) + ticks / _TICKS_IN_A_POINT[notation]
    return -value if match["sign"] == "-" else value


class FractionReader:
    """Reads prices in a stated notation, and refuses those that need one where none is stated."""

    def __init__(self, notation: str, scan: Callable[[], Iterator[pl.DataFrame]]) -> None:
        """`scan` gives `line` and the numeric columns of the whole file."""
        self._notation, self._scan = notation, scan
        self._has_thousands = False

    def read(self, cells: pl.DataFrame, decimals: pl.Series) -> pl.Series:
        """The prices of one column of `cells`. `decimals` has its name, and is what it holds in decimal notation."""
        text = cells[decimals.name]
        if self._notation == "decimal":
            self._refuse_fractions(cells, text, decimals)
            return decimals
        if text.dtype != pl.String:
            self._refuse_odd_decimals(cells, decimals)
            return decimals
        # Not 110'465 as thousands, either.
        decimals = decimals.set(text.str.contains("[0-9]['’]"), None)
        self._refuse_odd_decimals(cells, decimals)
        values = {cell: _value(cell, self._notation, self._digits) for cell in text.unique()}
        prices = text.replace_strict(values, return_dtype=pl.Float64).fill_null(decimals)
        self._refuse_fractions(cells, text, prices)
        return prices

    @cached_property
    def _digits(self) -> dict[str, int]:
        """The eighths that a third digit stands for in this file. Only the cash market writes a 4, or both + and 6."""
        if self._notation != "32nds":
            return {}
        seen: set[str] = set()
        for text in chain.from_iterable(_texts(chunk, without=set(COUNTS)) for chunk in self._scan()):
            seen.update(text.unique().str.extract_groups(_PATTERNS["32nds"]).struct.field("digit").drop_nulls())
        return _CASH_DIGITS if ("4" in seen or {"+", "6"} <= seen) and "8" not in seen else _FUTURES_DIGITS

    def _refuse_fractions(self, cells: pl.DataFrame, text: pl.Series, prices: pl.Series) -> None:
        """Raise if most prices are unread fractions, or any would pass for thousands. A few are just rejected rows."""
        is_fraction = text.str.contains(_EITHER.pattern)
        if not is_fraction.any():
            return
        unread = is_fraction & prices.is_null()
        if unread.sum() > prices.count():
            shown, remedy = unread, ""
        elif self._notation == "decimal" and (is_fraction & ~unread).any() and not self._shows_thousands(cells):
            shown, remedy = is_fraction & ~unread, " If it marks thousands, save the file without the apostrophe."
        else:
            return
        notation = "8ths" if text.filter(shown).str.contains(_PATTERNS["8ths"]).all() else "32nds"
        raise InputError(
            f'the price "{text.filter(shown)[0]}" looks like points and {notation} of a point',
            f'Set `price_notation = "{notation}"`.{remedy}',
            place=f"line {cells['line'].filter(shown)[0]}",
        )

    def _shows_thousands(self, cells: pl.DataFrame) -> bool:
        """Whether apostrophes stand where no fraction can: in 1'234.50, 1'850 or a size. A rare one is damage."""
        if not self._has_thousands:
            count = _apostrophes(cells)
            if 100 * count["thousands"] <= count["either"]:
                count = sum(map(_apostrophes, self._scan()), Counter[str]())
            self._has_thousands = 100 * count["thousands"] > count["either"]
        return self._has_thousands

    def _refuse_odd_decimals(self, cells: pl.DataFrame, decimals: pl.Series) -> None:
        """Raise if many decimal prices are no whole steps of the notation: 110.165 may stand for 110'165."""
        step = _FINEST_STEP[self._notation]
        is_odd = (((decimals / step).round() * step - decimals).abs() > 0.00051).fill_null(False)
        if 4 * is_odd.sum() > cells.height:
            raise InputError(
                f"the price {decimals.filter(is_odd)[0]} is no whole number of steps in {self._notation}",
                "Remove `price_notation` if it is a decimal number. If not, write an apostrophe in place of its point.",
                place=f"line {cells['line'].filter(is_odd)[0]}",
            )


def _texts(cells: pl.DataFrame, without: Set[str] = frozenset()) -> list[pl.Series]:
    return [column for column in cells if column.dtype == pl.String and column.name not in without]


def _apostrophes(cells: pl.DataFrame) -> Counter[str]:
    """How many cells can only have `thousands`, and how many read `either` way."""
    count = Counter[str]()
    for text in _texts(cells):
        grouped = text.filter(text.str.contains(_THOUSANDS))
        either = 0 if text.name in COUNTS else int(grouped.str.contains(_EITHER.pattern).sum())
        count.update(either=either, thousands=grouped.len() - either)
    return count
