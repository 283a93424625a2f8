"""Parses numbers, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Set

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.fractions import COUNTS, FractionReader, rough_fraction

_DECORATION = r"^['\s]*[$€£¥]?\s*|\s*[$€£¥]$"
# Spreadsheets write -1.5 as (1.5) or 1.5-. Rejecting those would drop the falling days only.
_LATE_MINUS = r"^(?:\(([0-9][0-9.,]*)\)|([0-9][0-9.,]*)-)$"
_SPACED_GROUPS = r"^[+-]?[1-9][0-9]{0,2}(?:[\s'’][0-9]{3})+(?:[.,][0-9]*)?$"
_BARE = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,20})?")
_GRAMMAR = {
    mark: rf"^[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{2,3}})*[{other}][0-9]{{3}})"
    rf"(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?$"
    for mark, other in (".,", ",.")
}


def rough_number(cell: str) -> float | None:
    """A cell's value by its own look. Good for telling columns apart, not for reading them."""
    if _BARE.fullmatch(cell):
        return float(cell)
    if (fraction := rough_fraction(cell)) is not None and not re.match(_SPACED_GROUPS, cell):
        return fraction
    text = re.sub(r"[\s'’$€£¥]", "", cell[:60]).replace("−", "-")
    if text.endswith((")", "-")):
        text = re.sub(_LATE_MINUS, r"-\1\2", text)
    for mark, other in (".,", ",."):
        if re.match(_GRAMMAR[mark], text) and re.match(r"[^eE]*[0-9]", text):
            return float(text.replace(other, "").replace(mark, "."))
    return None


def show_decimal_point(cells: Set[str]) -> bool:
    """Whether many of these cells are numbers only with a decimal point, and none only with a decimal comma."""
    point, comma = (set(filter(re.compile(_GRAMMAR[mark]).match, cells)) for mark in ".,")
    return len(point - comma) >= 10 and comma <= point


def all_finite(values: pl.Series) -> bool:
    """Whether every value but the NULLs is finite."""
    # A NaN or an infinity shows in the sum, which is the cheaper test. So does an overflow, hence the second.
    return math.isfinite(values.sum()) or values.is_finite().all()


class NumberReader:
    def __init__(
        self,
        mark: str | None,
        point_is_decimal: bool,
        scan: Callable[[], Iterator[pl.DataFrame]],
        notation: str = "decimal",
    ) -> None:
        """`scan` gives `line` and the numeric columns of the whole file. It is called only if a chunk cannot decide.
        `notation` is that of the prices: every column but a count, such as `size`."""
        self.mark, self._declared = mark, mark is not None
        self._point_is_decimal, self._scan = point_is_decimal, scan
        self._is_decimal, self._fractions = notation == "decimal", FractionReader(notation, scan)

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Every column but `line` as finite numbers, else NULL."""
        if self.mark is None:
            self.mark = self._decide(cells)
        numbers = pl.DataFrame([self._column(cells, name) for name in cells.columns if name != "line"])
        if not self._declared and any(column.null_count() for column in numbers):
            self._refuse_mixed_marks(cells, numbers)
        return numbers

    def _column(self, cells: pl.DataFrame, name: str) -> pl.Series:
        values, is_plain = self._decimals(cells[name])
        return values if name in COUNTS or (is_plain and self._is_decimal) else self._fractions.read(cells, values)

    def _decimals(self, text: pl.Series) -> tuple[pl.Series, bool]:
        """Parse a column as decimal numbers, and say whether every cell with a digit was a bare number."""
        if text.dtype.is_numeric():
            return _finite(text.cast(pl.Float64)), True
        if self.mark == ",":
            plain = text.set(text.str.contains(".", literal=True), "").str.replace(",", ".", literal=True)
        else:
            plain = text
        values = plain.cast(pl.Float64, strict=False)
        if not values.has_nulls():
            return _finite(values), True
        failed = values.is_null().arg_true()
        if not text.gather(failed).str.contains("[0-9]").any():
            return _finite(values), True
        mark = self.mark or "."
        bare = _undecorated(text.gather(failed))
        bare = bare.set(~bare.str.contains(_GRAMMAR[mark]), "")
        bare = bare.str.replace_all("," if mark == "." else ".", "", literal=True).str.replace(",", ".")
        return _finite(values.scatter(failed, bare.cast(pl.Float64, strict=False))), False

    def _decide(self, cells: pl.DataFrame) -> str | None:
        texts = [column for column in cells if column.dtype == pl.String]
        if not texts:
            return None
        # Some rows from all over the chunk settle most files; a mixture is caught when the numbers are read.
        some = {column[row] for column in texts for row in range(0, cells.height, cells.height // 50 + 1)}
        if show_decimal_point(some):
            return "."
        mark, doubtful = _evidence(cells)
        if mark or not doubtful:
            return mark
        for chunk in self._scan():
            mark, more = _evidence(chunk)
            if mark:
                return mark
            doubtful = more if more and "," in more else doubtful
        if self._point_is_decimal and "," not in doubtful:
            return "."
        raise InputError(
            f'"{doubtful}" can be a decimal number or a count of thousands, and no number in the file tells which',
            'Set `decimal = "."` or `decimal = ","`.',
            place=_place_of(cells, doubtful),
        )

    def _refuse_mixed_marks(self, cells: pl.DataFrame, numbers: pl.DataFrame) -> None:
        """Raise if many numbers have the other decimal mark, since 1,234 is then unclear. A few are rejected rows."""
        failed = _distinct(cells[name].filter(numbers[name].is_null()) for name in numbers.columns)
        if failed.len() <= 2:
            return
        other = failed.filter(failed.str.contains(_GRAMMAR["." if self.mark == "," else ","]))
        if other.len() > 2:
            raise InputError(
                f'the file mixes decimal marks: "{other[0]}" stands among numbers written with "{self.mark}"',
                f'Export it again with one mark, or set `decimal = "{self.mark}"` to reject the other rows.',
                place=_place_of(cells, other[0]),
            )


def _finite(values: pl.Series) -> pl.Series:
    return values if all_finite(values) else values.set(~values.is_finite().fill_null(True), None)


def _undecorated(text: pl.Series) -> pl.Series:
    bare = text.str.replace_all(_DECORATION, "").str.replace("−", "-", literal=True)
    bare = bare.str.replace(_LATE_MINUS, "-${1}${2}")
    return bare.str.replace_all(r"[\s'’]", "").zip_with(bare.str.contains(_SPACED_GROUPS), bare)


def _distinct(columns: Iterable[pl.Series]) -> pl.Series:
    texts = [column.alias("value") for column in columns if column.dtype == pl.String]
    values = pl.concat(texts).unique(maintain_order=True) if texts else pl.Series("value", [], pl.String)
    values = values.filter(values.str.contains("[0-9].*[.,]|[.,].*[0-9]"))
    return _undecorated(values) if values.len() else values


def _evidence(cells: pl.DataFrame) -> tuple[str | None, str | None]:
    """The mark that most telling numbers have, and a number that reads both ways."""
    values = _distinct(cells.drop("line"))
    point, comma = (values.str.contains(_GRAMMAR[mark]) for mark in ".,")
    points, commas, doubtful = (point & ~comma).sum(), (comma & ~point).sum(), values.filter(point & comma)
    mark = "." if points > commas else "," if commas > points else None
    if points == commas > 0:
        doubtful = values.filter(comma & ~point)
    with_comma = doubtful.filter(doubtful.str.contains(","))
    return mark, next(iter(with_comma), None) or next(iter(doubtful), None)


def _place_of(cells: pl.DataFrame, value: str) -> str:
    lines = cells.filter(pl.any_horizontal(pl.col(pl.String).str.contains(value, literal=True)))["line"]
    return f"line {lines[0]}" if lines.len() else ""
