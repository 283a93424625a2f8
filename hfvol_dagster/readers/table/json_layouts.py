"""Finds the rows in a JSON value, however an API or pandas has laid them out.

Rows are told from what surrounds them by having a time.

- Keys in upper case become the column `symbol`, and dates the column `date`. Choose lower-case symbols with `table`.
- Of an envelope, the symbol becomes a column, and so does any other label that differs between rows. A time zone that
  it names is not used: set `timezone`.
- Nested values get dotted names, such as `mid.o`. Of a list of objects or arrays inside a record only the first is
  kept, as `bids.0.price`. A list of plain values is joined with commas.
- Every key of any row is a column. One that first appears after 500 rows gets a warning.
- A file that is only an error reply is refused, and the message quotes it. In JSON Lines, an error reply or a damaged
  line is a rejected row, and a message without rows, such as a heartbeat, is counted as a note. A damaged document is
  refused with the place of the damage.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import ROLE_OF, plain
from hfvol_dagster.readers.options import PRICE_ROLES
from hfvol_dagster.readers.table.cells import MAX_COLUMNS, refuse_too_many_columns

MAX_DEPTH, MAX_KEYS = 32, 20_000
NESTED = frozenset({dict, list})
Key = str | int
Search = Callable[[Key, Any], list["Rows"]]

_AS_RECORDS = "Export it as a list of records."
_TIME = re.compile(
    r"[12]\d{9}(\d{3}){0,3}(\.\d+)?$|[12]\.\d+[eE]\+?(0?9|1[258])$|\d{1,4}[-/.]\d\d?[-/.]\d\d|.{0,20}\d:\d\d"
    r"|(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?\b"
)
# In upper case, as the names of an API's own fields are not.
_TICKER = re.compile(r"[^a-z]*[A-Z][^a-z]*|\d{4,6}")


class Rows(NamedTuple):
    """Some rows, and where they were found."""

    path: tuple[str, ...]
    """The keys that lead to them."""
    rows: Iterable[Any]
    """Objects or arrays. They can be gone through once."""
    is_single: bool = False
    """One record by itself, and no list."""
    has_time: bool = True
    keys: dict[str, str] = {}  # noqa: RUF012
    """The symbol or the date, where keys of the path are those."""
    envelope: dict[str, Any] = {}  # noqa: RUF012
    """The values that stand around them."""

    @property
    def name(self) -> str:
        """The path, in which the keys of all symbols and dates are alike."""
        return ".".join(key for key in self.path if not _key_column(key)) if self.keys else ".".join(self.path)

    @property
    def first(self) -> list[Any]:
        """A few of the rows, where they can be seen without using them up."""
        return self.rows[:9] if isinstance(self.rows, list) else []


def find_rows(value: Any, path: tuple[str, ...] = (), depth: int = 0) -> list[Rows]:
    """The lists with times if there are any; else the records with a time; else the lists without."""
    if type(value) not in NESTED or not value:
        return []
    _refuse_deep(depth)
    searched: dict[int, list[Rows]] = {}

    def search(key: Key, child: Any) -> list[Rows]:
        """Once for each child, or the work would double at each level."""
        if id(child) not in searched:
            searched[id(child)] = find_rows(child, (*path, key) if isinstance(key, str) else path, depth + 1)
        return searched[id(child)]

    if isinstance(value, dict):
        rows = _keyed(value, search) or _parallel(value, depth)
        return [Rows(path, rows)] if rows else _inside(value, path, depth, search)
    sample = _sample(value)
    if 2 * sum(type(item) in NESTED for item in sample) <= len(sample):  # a row, or a message: [42, [...], "trade"]
        return _inside(value, path, depth, search) if len(value) <= MAX_COLUMNS else []
    inner = [found for item in sample for found in search(0, item) if found.has_time]
    if all(found.is_single and found.path == path for found in inner):
        return [Rows(path, value, has_time=bool(inner))]
    # Pages of rows, or records that are each in an envelope.
    # One without rows, such as an error reply, is handed on as text, to be rejected.
    pages = (search(0, item) or [inner[0]._replace(rows=[json.dumps(item)])] for item in value)
    return [found._replace(is_single=False) for page in pages for found in page]


def _inside(node: dict[str, Any] | list[Any], path: tuple[str, ...], depth: int, search: Search) -> list[Rows]:
    """The rows that are further in, or else the node itself as a record."""
    if len(node) > MAX_KEYS:
        raise InputError(f"an object has more than {MAX_KEYS:,} keys, which are no times", _AS_RECORDS)
    found = {key: search(key, child) for key, child in _items(node) if type(child) in NESTED}
    best = max(map(_rank, chain.from_iterable(found.values())), default=0)
    if best < 2:
        own = {key: cell for key, cell in _items(node) if key not in found}
        has_time = any(map(_is_time, own.values())) or any(_role(key) in ("time", "date") for key in own)
        # A record may have only its time further in, as in {"time": {"$date": ...}, "price": ...}.
        if has_time or (best and has_price(own)):
            return [Rows(path, [node], is_single=True)]
    found = {key: kept for key in found if (kept := [rows for rows in found[key] if _rank(rows) == best])}
    if not found:
        return []
    around = {str(key): child for key, child in _items(node) if key not in found}
    envelope = flattened(around, depth) if len(around) < 100 else {}
    return [_within(rows, key, around, envelope, len(path)) for key, children in found.items() for rows in children]


def _within(found: Rows, key: Key, around: dict[str, Any], envelope: dict[str, Any], level: int) -> Rows:
    """The rows with what the node above them adds."""
    keys, rows = found.keys, found.rows
    if isinstance(key, str) and (column := _key_column(key)):
        keys = keys | {column: f"{key} {keys.get(column, '')}".strip()}
    if isinstance(rows, list) and isinstance(rows[0], list) and len(found.path) == level + 1:
        rows = _named(rows, around)
    return Rows(found.path, rows, found.is_single, found.has_time, keys, envelope | found.envelope)


def _named(rows: list[Any], around: dict[str, Any]) -> Iterable[Any]:
    """Arrays as records, where a list beside them names their cells."""
    for key, names in around.items():
        if re.search("(?i)col|field|head|name", key) and isinstance(names, list) and len(names) == len(rows[0]):
            names = [_name(name) for name in names]
            if len(set(names)) < len(names):
                names = [name if names.count(name) == 1 else f"{name} {n}" for n, name in enumerate(names, 1)]
            return (
                dict(zip(names, row, strict=True)) if isinstance(row, list) and len(row) == len(names) else None
                for row in rows
            )
    return rows


def _name(name: Any) -> str:
    if isinstance(name, list):
        return ".".join(map(str, name))
    return str(name.get("name") if isinstance(name, dict) else name)


def _keyed(node: dict[str, Any], search: Search) -> Iterator[Any] | None:
    """The rows of an object that is keyed by time or by row number, or whose columns each are."""
    first_key, first = next(iter(node.items()))
    if isinstance(first, dict) and _is_index(first) and (not _is_index(node) or len(first) > len(node)):
        columns = node.values()
        if all(isinstance(column, dict) and NESTED.isdisjoint(map(type, column.values())) for column in columns):
            refuse_too_many_columns(len(node))
            index = dict.fromkeys(chain.from_iterable(columns))
            return (_with_time(key, {name: column.get(key) for name, column in node.items()}) for key in index)
    if not _is_index(node) or any(not rows.is_single and rows.has_time for rows in search(first_key, first)):
        return None
    return map(_with_time, node, node.values()) if _is_time(first_key) or "0" in node else None


def _is_index(node: dict[str, Any]) -> bool:
    return bool(node) and all(key.isdigit() or _is_time(key) for key in islice(node, 20))


def _with_time(key: Any, row: Any) -> Any:
    """The row with its key in front, unless that only counts the rows."""
    if row is None or not _is_time(key):
        return row
    if isinstance(row, list):
        return [key, *row]
    if not isinstance(row, dict):
        return {"time": key, "value": row}
    return {"index" if "time" in row else "time": key} | {_unnumbered(name): cell for name, cell in row.items()}


@lru_cache(maxsize=2**10)
def _unnumbered(name: str) -> str:
    """Alpha Vantage writes "1. open"."""
    return re.sub(r"^\d\d?\. ", "", name)


def _parallel(node: dict[str, Any], depth: int) -> Iterator[Any] | None:
    """The rows of an object that has an array for each column, of which one holds times."""
    lists = (child for child in node.values() if isinstance(child, list) and child)
    times = next((child for child in lists if 2 * sum(map(_is_time, _sample(child))) > len(_sample(child))), None)
    if times is None:
        return None
    rows = node.get("data")
    if isinstance(rows, list) and len(rows) == len(times) and isinstance(rows[0], list):  # pandas' "split"
        return map(_with_time, times, _named(rows, node))
    arrays = dict(_arrays(node, (), depth))
    columns = {path: array for path, array in arrays.items() if len(array) == len(times)}
    for path, array in arrays.items():
        is_beside = path not in columns and any(path[:-1] == other[:-1] for other in columns)
        if is_beside and len(times) > 1 and (_role(path[-1]) or plain(path[-1]) == "data"):
            problem = f'the array "{".".join(path)}" has {len(array):,} values for {len(times):,} times'
            raise InputError(problem, "Download or export it again.")
    if len(columns) < 2:
        return None
    refuse_too_many_columns(len(columns))
    leaves = [path[-1] for path in columns]
    names = [path[-1] if leaves.count(path[-1]) == 1 else ".".join(path) for path in columns]
    symbols = {key: cell for key, cell in flattened(node, depth, lists=False).items() if is_symbol(key)}
    return (dict(zip(names, cells, strict=True)) | symbols for cells in zip(*columns.values(), strict=True))


def _arrays(node: dict[str, Any], path: tuple[str, ...], depth: int) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """The arrays of plain values, also those that are further in, as Yahoo has them."""
    _refuse_deep(depth)
    for key, child in node.items():
        if isinstance(child, list) and len(child) == 1 and isinstance(child[0], dict):
            child = child[0]
        if isinstance(child, dict):
            yield from _arrays(child, (*path, key), depth + 1)
        elif isinstance(child, list) and child and type(child[0]) not in NESTED:
            yield (*path, key), child


def flattened(node: dict[Any, Any], depth: int = 0, lists: bool = True) -> dict[Any, Any]:
    """The plain values under dotted names. Of a list of objects or arrays, such as a book's levels, the first."""
    _refuse_deep(depth)
    flat = {}
    for key, child in node.items():
        if type(child) not in NESTED:
            flat[key] = child
        elif isinstance(child, dict):
            flat |= {f"{key}.{name}": cell for name, cell in flattened(child, depth + 1, lists).items()}
        elif lists and NESTED.isdisjoint(map(type, child)):
            flat[key] = ",".join(map(str, child[:100]))
        elif lists:
            flat |= flattened({f"{key}.0": dict(_items(child[0])) if type(child[0]) in NESTED else child[0]}, depth + 1)
    return flat


def has_price(record: Any) -> bool:
    return isinstance(record, list) or any(_role(key) in PRICE_ROLES for key in record)


def is_symbol(name: str) -> bool:
    return _role(name.rpartition(".")[2]) == "symbol"


def may_tell_rows_apart(name: str, cell: Any) -> bool:
    """Whether a value of an envelope could be an instrument or a channel. Times and cursors are not."""
    return isinstance(cell, str) and (is_symbol(name) or not (_is_time(cell) or _role(name.rpartition(".")[2])))


@lru_cache(maxsize=2**12)
def _key_column(key: str) -> str | None:
    """The column that a key of the path belongs in, if it is data."""
    return "date" if _is_time(key) else "symbol" if _TICKER.fullmatch(key[:40]) else None


@lru_cache(maxsize=2**12)
def _role(key: Key) -> str | None:
    return ROLE_OF.get(plain(key)) if isinstance(key, str) else None


def _is_time(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TIME.match(cell))


def _rank(found: Rows) -> int:
    return found.has_time * (1 if found.is_single else 2)


def _sample(items: list[Any]) -> list[Any]:
    return items if len(items) <= 8 else [*items[:4], items[len(items) // 2], *items[-3:]]


def _items(node: dict[str, Any] | list[Any]) -> Iterable[tuple[Key, Any]]:
    return node.items() if isinstance(node, dict) else enumerate(node)


def _refuse_deep(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"the JSON is nested more than {MAX_DEPTH} deep", _AS_RECORDS)
