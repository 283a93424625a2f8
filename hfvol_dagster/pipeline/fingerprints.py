"""Hashes of what a result is made from."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel

DIGITS = 16


def _plain(value: Any) -> Any:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:DIGITS]


def fingerprint(recipe: str, *inputs: Any) -> str:
    """`recipe` digests the code version and settings. It stays legible so that a status can say what changed."""
    return f"{recipe[:8]}:{digest(recipe, *inputs)}"


def same_recipe(one: str, other: str) -> bool:
    return one.partition(":")[0] == other.partition(":")[0]


def chain(links: Iterable[Any]) -> Iterator[str]:
    """A digest for each link, of that link and all before it."""
    running = hashlib.sha256()
    for link in links:
        running.update(repr(link).encode())
        yield running.hexdigest()[:DIGITS]


def rows_digest(rows: pl.DataFrame) -> str:
    """Of the values and their order. Empty columns do not count.

    Polars may hash differently after an upgrade. Days are then recomputed when next read, never wrongly kept.
    """
    filled = sorted(column.name for column in rows if column.null_count() < rows.height)
    hashes = rows.select(filled).hash_rows(seed=1).to_numpy().tobytes() if filled else b""
    return hashlib.sha256(repr(filled).encode() + hashes).hexdigest()[:DIGITS]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[: 2 * DIGITS]
