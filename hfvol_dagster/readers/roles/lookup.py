"""Finding a column in a table's shape, and saying so when that fails."""

from collections.abc import Callable

from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.notation.names import plain
from hfvol_dagster.readers.notation.numbers import rough_number
from hfvol_dagster.readers.options import TableOptions
from hfvol_dagster.readers.roles.header import Shape

# How R, pandas and spreadsheets write that a cell has no value.
NO_VALUE = ("", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL")
MISSING_VALUE = sorted({word.lower() for word in NO_VALUE} | {".", "-", "none", "<na>", "#na"})
_REMEDY = "Name them by name or by position from 1, as in `columns = { time = 1, price = 2 }`."


def unclear(shape: Shape, problem: str, remedy: str = _REMEDY) -> InputError:
    shown = shape.names if shape.header else [cells[0] for cells in shape.sample]
    listed = ", ".join(f'{number} "{name[:30]}"' for number, name in enumerate(shown[:15], 1))
    line = shape.header.line if shape.header else shape.first_line
    return InputError(f"{problem} among the columns {listed}", remedy, place=f"line {line}" if line else "")


def locate(shape: Shape, role: str, column: str | int) -> int:
    if isinstance(column, int):
        if column > len(shape.names):
            raise unclear(shape, f"there is no column {column} for {role}")
        return column - 1
    found = [i for i, name in enumerate(shape.names) if name == column.strip()]
    found = found or [i for i, name in enumerate(shape.names) if name and plain(name) == plain(column)]
    if len(found) == 1:
        return found[0]
    if found or not shape.header:
        raise unclear(shape, f'there is no single column named "{column}"')
    hint = suggestion(column, filter(None, shape.names))
    place = f"line {shape.header.line}" if shape.header.line else ""
    raise InputError(f'there is no column "{column}" for {role}', f"{hint} {_REMEDY}".strip(), place=place)


def ignored_columns(shape: Shape, options: TableOptions) -> set[int]:
    """Locate the columns of the setting `ignore_columns`."""
    return {locate(shape, "`ignore_columns`", column) for column in options.ignore_columns}


def wanted_values(shape: Shape, options: TableOptions) -> dict[int, str]:
    """Locate the columns of the setting `where`, each with its value. A key of digits may be a position."""
    return {
        locate(shape, "`where`", int(key) if key.isdecimal() and key not in shape.names else key): str(value).strip()
        for key, value in options.where.items()
    }


def mostly(shape: Shape, column: int, test: Callable[[str], object]) -> bool:
    cells = shape.filled(column)
    cells = cells[:: max(len(cells) // 40, 1)]
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def is_number(cell: str) -> bool:
    return rough_number(cell) is not None
