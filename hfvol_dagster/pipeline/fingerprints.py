"""Hashes of what a result is made from."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

DIGITS = 16


def _plain(value: Any) -> Any:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:DIGITS]


def fingerprint(recipe: str, *inputs: Any) -> str:
    """`recipe` digests the code version and settings. It stays legible so that a status can say what changed."""
    return linked(recipe, digest(*inputs))


def linked(recipe: str, inputs: str) -> str:
    """The same, where the inputs are digested already."""
    return f"{recipe}:{inputs}"


def same_recipe(one: str, other: str) -> bool:
    return one.partition(":")[0] == other.partition(":")[0]


def chain(links: Iterable[Any]) -> Iterator[str]:
    """A digest for each link, of that link and all before it."""
    running = hashlib.sha256()
    for link in links:
        running.update(repr(link).encode())
        yield running.hexdigest()[:DIGITS]


def slice_digests(rows: pl.DataFrame, starts: Sequence[int], ends: Sequence[int]) -> list[str]:
    """Of each slice's values and their order. A column that is empty within a slice does not count for it.

    Polars may hash differently after an upgrade. Days are then recomputed when next read, never wrongly kept.
    """
    filled = sorted(column.name for column in rows if column.null_count() < rows.height)
    row_hashes = np.zeros(rows.height, dtype=np.uint64)
    for hashes in rows.select(
        pl.col(name).hash(zlib.crc32(name.encode())) * pl.col(name).is_not_null() for name in filled
    ):
        row_hashes += hashes.to_numpy()
    return [hashlib.sha256(row_hashes[a:b].data).hexdigest()[:DIGITS] for a, b in zip(starts, ends, strict=True)]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[: 2 * DIGITS]
