"""Where a table's header is, if it has one, and where its records begin."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import mode

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import ROLE_OF, plain, roles_named
from hfvol_dagster.readers.notation.numbers import rough_number
from hfvol_dagster.readers.notation.timestamps import is_record, is_timestamp
from hfvol_dagster.readers.table import NAMES_LINE, HeadRow

RowTest = Callable[[tuple[str, ...]], bool]
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True)
class Shape:
    header: HeadRow | None
    names: tuple[str, ...]
    """One for each column; "" where it has none."""
    first_line: int
    """Whatever stands above it is a title."""
    least_fields: int
    """A row with fewer cells has lost some, and the rest may have moved."""
    sample: list[list[str]]
    """The cells of the first records, by column."""
    instruments: tuple[str, ...] = ()
    """Each column's instrument, where a second header row has them."""

    @property
    def header_in_words(self) -> str:
        if not self.header:
            return "none"
        return "the file's column names" if self.header.line == NAMES_LINE else f"line {self.header.line}"

    def setting_for(self, column: int) -> str:
        """How the settings name a column: by its name in quotes or, if that does not single it out, its position."""
        name = self.names[column]
        return json.dumps(name, ensure_ascii=False) if name and self.names.count(name) == 1 else str(column + 1)

    def filled(self, column: int) -> list[str]:
        return list(filter(None, self.sample[column]))

    def without(self, columns: set[int]) -> "Shape":
        """Blank the names and cells of these columns, so that they get no role."""
        names = tuple("" if index in columns else name for index, name in enumerate(self.names))
        sample = [[""] * len(cells) if index in columns else cells for index, cells in enumerate(self.sample)]
        return replace(self, names=names, sample=sample)


def find_shape(head: list[HeadRow], wanted_names: list[str], is_record: RowTest = is_record) -> Shape:
    declared = head[0] if head[0].line == NAMES_LINE else None
    head = head[1:] if declared else head
    records = list(_records(head, is_record))
    records = records or [row for row in head if any(rough_number(cell) is not None for cell in row.cells)]
    if not records:
        raise InputError(
            "it has no row with a time and a price",
            'Check that it holds trades, quotes or bars. Name an unusual separator, as in `separator = "~"`.',
            place=f"line {head[0].line}",
        )
    fields = mode(len(row.cells) for row in reversed(records))
    typical = [row for row in records if len(row.cells) == fields]
    header = declared or _find_header(head, typical, {plain(name) for name in wanted_names}, is_record)
    names, instruments = ("",) * fields, tuple[str, ...]()
    if levels := _two_levels([row for row in head if row.line < typical[0].line and len(row.cells) == fields]):
        header, instruments = levels
    if header:
        # R writes no name above its row names.
        unnamed = len(header.cells) == fields - 1 and [row.cells[0] for row in typical[:2]] == ["1", "2"]
        names = ("",) * unnamed + header.cells
        records = [row for row in records if row.line > header.line] or records
    padding = ("",) * len(names)
    sample = list(map(list, zip(*((row.cells + padding)[: len(names)] for row in records), strict=True)))
    usually_filled = [i for i, cells in enumerate(sample) if sum(map(bool, cells)) >= 0.75 * len(cells)]
    first_line = min(header.line, typical[0].line) if header else _first_line(head, records[0])
    if instruments:
        # The first name is that of the level, such as "Price", and not of the column of times below it.
        names, first_line = ("", *names[1:]), typical[0].line
    return Shape(header, names, first_line, max(usually_filled, default=0) + 1, sample, instruments)


def _two_levels(above: list[HeadRow]) -> tuple[HeadRow, tuple[str, ...]] | None:
    """The row of roles and each column's instrument, in a header with a row for each as pandas writes it."""

    def spread(row: HeadRow) -> tuple[str, ...]:
        """A spreadsheet merges equal neighbours into their first cell."""
        cells = [""]
        for cell in row.cells[1:]:
            cells.append(cell or cells[-1])
        return tuple(cells)

    def is_roles(row: HeadRow) -> bool:
        return 2 * sum(len(cell) > 1 and plain(cell) in ROLE_OF for cell in spread(row)) >= len(row.cells)

    full = [row for row in above[-3:] if len(row.cells) > 2 and row.cells[1]]
    if len(full) != 2 or sum(map(is_roles, full)) != 1:
        return None
    instruments, roles = sorted(full, key=is_roles)
    # A row of units has no name twice in the roles, and no level's name before it.
    has_twins = len(set(spread(roles))) < len(roles.cells)
    if not (has_twins or plain(instruments.cells[0]) in ("ticker", "symbol", "symbols")):
        return None
    pairs = set(zip(spread(roles), spread(instruments), strict=True))
    return (HeadRow(roles.line, spread(roles)), spread(instruments)) if len(pairs) == len(roles.cells) else None


def below_titles(head: list[HeadRow]) -> list[HeadRow]:
    """The rows from the header on, or from the first record in a table without one. It is for vendors' layouts,
    which have three columns or more, and where a record starts with a digit unless there is a header."""
    top, *rest = head
    is_full = all(top.cells) and len(top.cells) == len(head[-1].cells) >= 3
    # Most files, at a fraction of the cost.
    if not rest or (is_full and any(cell[:1].isdigit() for cell in rest[0].cells)):
        return head
    header = None
    with suppress(InputError):
        header = find_shape(head, []).header
    wide = [row for row in head if sum(map(bool, row.cells)) >= 3]
    top = header if header and header in wide else next((row for row in wide if row.cells[0][:1].isdigit()), top)
    return head[head.index(top) :]


def _records(head: list[HeadRow], is_record: RowTest) -> Iterator[HeadRow]:
    """A row that differs from a record in its digits only is one too, which spares testing most of them."""
    looks = set()
    for row in head:
        look = "\n".join(row.cells).encode(errors="replace").translate(_DIGITS_AS_ZEROS)
        if look in looks or is_record(row.cells):
            looks.add(look)
            yield row


def _find_header(head: list[HeadRow], typical: list[HeadRow], wanted: set[str], is_record: RowTest) -> HeadRow | None:
    def known(row: HeadRow) -> int:
        return len(roles_named(row.cells)) + len(wanted.intersection(map(plain, row.cells)))

    # A title such as "Exported,2024-01-02,1" can pass for a record, so the header may stand below the first.
    third = typical[:3][-1]
    above = [row for row in head if row.line < third.line and not is_record(row.cells)]
    rows = [row for row in above if sum(map(bool, row.cells)) >= 2 and not any(map(is_timestamp, row.cells))]
    # Nor is a row of numbers a header just because its time was not recognized.
    rows = [
        row
        for row in rows
        if 2 * sum(rough_number(cell) is not None for cell in row.cells) < len(row.cells)
        or known(row) >= 2
        or not row.cells[0][:1].isdigit()
    ]
    on_top = [
        row
        for row in rows
        if row.line < typical[0].line and roles_named(row.cells) & {"time", "date"} and known(row) >= 2
    ]
    best = max(reversed(on_top or rows), key=known, default=None)
    filled = sum(map(bool, typical[0].cells))
    if best and (known(best) >= 2 or (known(best) and sum(map(bool, best.cells)) >= filled - 1)):
        return best
    for row in reversed(rows):
        words = sum(bool(cell) and rough_number(cell) is None for cell in row.cells)
        if (
            row.line < typical[0].line
            and len(row.cells) == len(typical[0].cells)
            and words >= max(filled - 1, 2, len(row.cells) / 2)
        ):
            return row
    return None


def _first_line(head: list[HeadRow], first_record: HeadRow) -> int:
    """The line where a table without a header starts. A damaged first record must not pass for a title."""
    return next(row.line for row in head if row is first_record or row.cells[0][:1].isdigit())
