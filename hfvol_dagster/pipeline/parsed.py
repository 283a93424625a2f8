"""Source files as parsed, so that each is parsed once however many days, symbols or runs use it.

A parse lives in `store/parsed/KEY/`, where the key digests the file's content and how it is read. It outlives its
source file, and goes when no symbol refers to it.
"""

import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.pipeline.fingerprints import digest, slice_digests
from hfvol_dagster.readers.rows import REJECTED_SCHEMA, Batch
from hfvol_dagster.store.files import flush, lock, read_json, write_json
from hfvol_dagster.store.shards import SymbolStore

NO_LABEL = ""
# A file that is gone and that no source would name. Its rows count only where no source has any.
NO_SOURCE = -1
ROW_GROUP_ROWS = 100_000


class Block(NamedTuple):
    """The rows of one instrument and kind on one UTC day, in one part of a parse."""

    part: str
    label: str
    rows: int
    first: int
    last: int
    kind: str
    digest: str

    @property
    def dating_instants(self) -> tuple[int, int]:
        """Of its first and last row. A bar that starts on a boundary lies in the day that begins there."""
        return self.first + (self.kind == "bar"), self.last + (self.kind == "bar")


@dataclass(frozen=True)
class FileRecord:
    file: str
    source: int
    """The position of its source in the settings."""
    status: list[int]
    """Size and times when it was last hashed, to spare hashing it again."""
    content: str
    reading: str
    """A digest of the settings and reader version that it was parsed with."""
    label: str = NO_LABEL
    """The instrument taken from it."""

    @property
    def key(self) -> str:
        # Some formats keep the date or the instrument in the file's name or its folders.
        return digest(self.content, self.reading, Path(self.file).parts[-5:])


def file_records(store: SymbolStore) -> list[FileRecord]:
    """In rising precedence: by source, then by name."""
    return [FileRecord(**record) for record in read_json(store.folder / "sources.json") or []]


@dataclass(frozen=True)
class Parsed:
    home: Home
    key: str

    @property
    def folder(self) -> Path:
        return self.home.store / "parsed" / self.key

    def exists(self) -> bool:
        """Whether it is there, and not cut short."""
        manifest = self._manifest
        return manifest is not None and manifest.get("sizes") == self._part_sizes()

    def _part_sizes(self) -> dict[str, int]:
        return {part.name: part.stat().st_size for part in self.folder.glob("*.parquet")}

    @property
    def _manifest(self) -> dict[str, Any] | None:
        return read_json(self.folder / "manifest.json")

    @cached_property
    def manifest(self) -> dict[str, Any]:
        if (manifest := self._manifest) is None:
            remedy = "Put its source file back, restore the store, or give it up with `hfvol forget SYMBOL --file`."
            raise StoreError("the stored copy of a source file is missing or damaged", remedy, self.folder)
        return manifest

    @cached_property
    def blocks(self) -> list[Block]:
        return [Block(*fields) for fields in self.manifest["blocks"]]

    def blocks_of(self, label: str) -> list[Block]:
        return [block for block in self.blocks if block.label == label]

    @property
    def labels(self) -> set[str]:
        return {block.label for block in self.blocks}

    def scan(self, part: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.folder / part, glob=False, hive_partitioning=False)

    def rejected(self) -> pl.DataFrame:
        parts = [self.scan(part).collect() for part in self.manifest["rejected_parts"]]
        return pl.concat([pl.DataFrame(schema=REJECTED_SCHEMA), *parts])

    def acquire(self, symbol: str, batches: Iterable[Batch]) -> None:
        """Make `symbol` a user of this parse. `batches` are consumed only if it does not exist yet."""
        with lock(self.home.store, f"parsed-{self.key[:2]}"):
            if not self.exists():
                self.folder.mkdir(parents=True, exist_ok=True)
                try:
                    self._write(batches)
                except BaseException:
                    for part in self.folder.glob("*.parquet"):
                        part.unlink()
                    self._remove_if_unused()
                    raise
            (self.folder / f"{file_name(symbol)}.user").touch()

    def release(self, symbol: str) -> None:
        with lock(self.home.store, f"parsed-{self.key[:2]}"):
            (self.folder / f"{file_name(symbol)}.user").unlink(missing_ok=True)
            self._remove_if_unused()

    def _remove_if_unused(self) -> None:
        if not any(self.folder.glob("*.user")):
            (self.folder / "manifest.json").unlink(missing_ok=True)
            shutil.rmtree(self.folder, ignore_errors=True)

    def _write(self, batches: Iterable[Batch]) -> None:
        blocks: list[Block] = []
        ignored: Counter[str] = Counter()
        warnings: list[str] = []
        rejected_parts, rows_rejected, first_rejected = [], 0, None
        for number, batch in enumerate(batches):
            if batch.rows.height:
                rows = _in_order(batch.rows)
                blocks += _blocks(rows, self._write_part(f"rows-{number}.parquet", rows))
            if batch.rejected.height:
                rejected_parts.append(self._write_part(f"rejected-{number}.parquet", batch.rejected))
                rows_rejected += batch.rejected.height
                first_rejected = first_rejected or batch.rejected.row(0, named=True)
            ignored.update(batch.ignored)
            warnings += batch.warnings
        # The manifest comes last: it is what makes the parse exist.
        manifest = {
            "format": batch.layout.format,
            "clock": batch.layout.clock,
            "details": dict(batch.layout.details),
            "blocks": blocks,
            "ignored": ignored,
            "rows_rejected": rows_rejected,
            "first_rejected": first_rejected,
            "rejected_parts": rejected_parts,
            "sizes": self._part_sizes(),
            "warnings": list(dict.fromkeys(warnings)),
        }
        write_json(self.folder / "manifest.json", manifest)

    def _write_part(self, name: str, rows: pl.DataFrame) -> str:
        rows.write_parquet(self.folder / name, compression="zstd", compression_level=1, row_group_size=ROW_GROUP_ROWS)
        flush(self.folder / name)
        return name


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(label=pl.col("label").fill_null(NO_LABEL) if "label" in rows else pl.lit(NO_LABEL))
    if rows["ts"].is_sorted() and all((rows[name] == rows[name][0]).all() for name in ("label", "kind")):
        return rows
    return rows.sort("label", "kind", "ts", maintain_order=True)


def _blocks(rows: pl.DataFrame, part: str) -> Iterator[Block]:
    instants = rows["ts"].to_physical().to_numpy()
    changes = np.diff(instants // DAY) != 0
    for name in ("label", "kind"):
        changes |= (rows[name][1:] != rows[name][:-1]).to_numpy()
    starts = np.append(0, np.flatnonzero(changes) + 1)
    ends = np.append(starts[1:], rows.height)
    digests = slice_digests(rows.drop("label"), starts.tolist(), ends.tolist())
    for (label, kind), start, end, content in zip(
        rows[starts].select("label", "kind").rows(), starts, ends, digests, strict=True
    ):
        yield Block(part, label, int(end - start), int(instants[start]), int(instants[end - 1]), kind, content)
