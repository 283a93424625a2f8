"""Hashes of what a result is made from."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xxhash
from pydantic import BaseModel

DIGITS = 16


def _plain(value: Any) -> Any:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value)


_as_json = json.JSONEncoder(sort_keys=True, default=_plain, check_circular=False).encode


def digest(*parts: Any) -> str:
    return hashlib.sha256(_as_json(parts).encode()).hexdigest()[:DIGITS]


def fingerprint(recipe: str, *inputs: Any) -> str:
    """What a result is made from: `recipe`, a digest of the code version and settings, and a digest of the inputs.

    The two stay apart so that a status can say which changed.
    """
    return linked(recipe, digest(*inputs))


def linked(recipe: str, inputs: str) -> str:
    """A `fingerprint` of inputs that are digested already."""
    return f"{recipe}:{inputs}"


def recipe_of(fingerprint: str) -> str:
    return fingerprint.partition(":")[0]


def same_recipe(one: str, other: str) -> bool:
    return recipe_of(one) == recipe_of(other)


def _as_bytes(columns: Iterable[np.ndarray]) -> np.ndarray:
    return np.hstack([np.ascontiguousarray(own).reshape(len(own), -1).view(np.uint8) for own in columns])


def chain(dates: np.ndarray, columns: Iterable[np.ndarray], since: dt.date) -> dict[str, str]:
    """For each of the sorted dates from `since` on, a digest of its row of the columns and of all rows before it."""
    if not len(dates):
        return {}
    rows = _as_bytes([dates, *columns])
    start = np.searchsorted(dates, np.datetime64(since))
    running, digests = xxhash.xxh3_64(rows[:start].tobytes()), {}
    for key, row in zip(np.datetime_as_string(dates[start:]).tolist(), rows[start:], strict=True):
        running.update(row.data)
        digests[key] = running.hexdigest()
    return digests


def window_digests(columns: Iterable[np.ndarray], firsts: np.ndarray) -> list[int]:
    """For each row of the columns, a digest of the rows from the position `firsts[row]` up to it."""
    own = [xxhash.xxh3_64_intdigest(row.data, seed=place) for place, row in enumerate(_as_bytes(columns))]
    # The sums wrap around, and their differences still hold.
    sums = np.cumulative_sum(np.array(own, np.uint64), include_initial=True)
    return (sums[1:] - sums[firsts]).tolist()


def slice_digests(
    rows: pl.DataFrame, starts: Sequence[int], ends: Sequence[int], without: Sequence[str] = ()
) -> list[str]:
    """A digest of each slice's values and their order. A column that is empty within a slice does not count for it.

    Polars may hash texts differently after an upgrade. Days are then recomputed when next read, never wrongly kept.
    """
    running = [xxhash.xxh3_64() for _ in starts]
    for name in sorted(set(rows.columns).difference(without)):
        if (column := rows[name]).null_count() == rows.height:
            continue
        values = column.hash(0) if column.dtype == pl.String else column.to_physical()
        values = values.cast(pl.UInt8) if values.dtype == pl.Boolean else values
        numbers = (values.fill_null(0) if values.has_nulls() else values).to_numpy()
        absent = column.is_null().to_numpy() if column.has_nulls() else np.array([], bool)
        for own, start, end in zip(running, starts, ends, strict=True):
            if (gaps := np.count_nonzero(absent[start:end])) < end - start:
                own.update(name.encode())
                own.update(numbers[start:end].data)
                own.update(absent[start:end].data if gaps else b"")
    return [own.hexdigest() for own in running]


def file_digest(path: Path) -> str:
    running = xxhash.xxh3_128()
    with path.open("rb") as file:
        while chunk := file.read(1 << 18):
            running.update(chunk)
    return running.hexdigest()
