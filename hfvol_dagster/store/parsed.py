"""Source files as parsed, so that each is parsed once however many days, symbols or runs use it.

A parse lives in `store/parsed/KEY/`, where the key digests the file's content and how it is read. It outlives its
source file, and goes when no symbol refers to it.
"""

import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.readers.batch import DAILY, REJECTED_SCHEMA, ROW_SCHEMA, Batch, Decision
from hfvol_dagster.store import parquet
from hfvol_dagster.store.files import lock, names_in, read_sealed, write_sealed
from hfvol_dagster.store.fingerprints import slice_digests
from hfvol_dagster.store.records import NO_LABEL
from hfvol_dagster.store.shards import checked
from hfvol_dagster.threads import ahead

MANIFEST = "manifest.json"
TOLD_BY_BLOCKS = ("label", "kind")
LABEL = attrgetter("label")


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
        """The instants that date its first and last row. A bar on a boundary lies in the day that begins there."""
        return self.first + (self.kind == "bar"), self.last + (self.kind == "bar")


@dataclass
class Parsed:
    home: Home
    key: str
    _manifest: dict[str, Any] | None = None

    @cached_property
    def folder(self) -> Path:
        return self.home.store.joinpath("parsed", self.key)

    def missing(self) -> set[str]:
        """The names of the files that it lacks. A damaged manifest counts as absent."""
        self._manifest = self._manifest or read_sealed(self.folder / MANIFEST)
        if self._manifest is None:
            return set() if (self.folder / MANIFEST).exists() else {MANIFEST}
        return self._parts.difference(names_in(self.folder))

    def exists(self) -> bool:
        return not self.missing() and self._manifest is not None

    def _lost(self) -> StoreError:
        remedy = "Put its source file back, which `hfvol verify` names, or restore the store from a backup."
        return StoreError("the stored copy of a source file is missing or damaged", remedy, self.folder)

    @property
    def manifest(self) -> dict[str, Any]:
        self._manifest = self._manifest or read_sealed(self.folder / MANIFEST)
        if self._manifest is None:
            raise self._lost()
        return self._manifest

    @property
    def decisions(self) -> list[Decision]:
        return list(map(Decision._make, self.manifest.get("decisions", [])))

    @cached_property
    def blocks(self) -> list[Block]:
        return list(map(Block._make, self.manifest["blocks"]))

    @cached_property
    def _blocks_by_label(self) -> dict[str, list[Block]]:
        return {label: list(own) for label, own in groupby(sorted(self.blocks, key=LABEL), LABEL)}

    def blocks_of(self, *labels: str) -> list[Block]:
        return [block for label in labels for block in self._blocks_by_label.get(label, [])]

    @property
    def labels(self) -> set[str]:
        return set(self._blocks_by_label)

    @cached_property
    def _parts(self) -> set[str]:
        return {*(block.part for block in self.blocks), *self.manifest["rejected_parts"]}

    def _file(self, part: str) -> pl.LazyFrame:
        try:
            return pl.scan_parquet(checked(self.folder / part), glob=False, hive_partitioning=False)
        except FileNotFoundError:
            raise self._lost() from None

    def scan(self, part: str, *labels: str) -> pl.LazyFrame:
        """The rows with these labels in a part, as those of one instrument."""
        blocks, rows = [block for block in self.blocks if block.part == part], self._file(part)
        held = {block.label for block in blocks}
        if len(held) > 1:
            rows = rows.filter(pl.any_horizontal(pl.col("label") == label for label in labels)).drop("label")
        if len({block.kind for block in blocks}) == 1:
            rows = rows.with_columns(kind=pl.lit(blocks[0].kind))
        return rows.sort("kind", "ts", "line") if len(held.intersection(labels)) > 1 else rows

    def rows_between(self, labels: Sequence[str], first: int, last: int) -> Iterator[pl.DataFrame]:
        """The prices of one instrument with timestamps in these bounds, part by part."""
        own = (block for block in self.blocks_of(*labels) if block.kind != DAILY)
        for part in parts_of(block for block in own if block.last >= first and block.first <= last):
            rows = self.scan(part, *labels)
            if any(block.first < first or block.last > last for block in self.blocks if block.part == part):
                lower, upper = (pl.lit(instant).cast(ROW_SCHEMA["ts"]) for instant in (first, last))
                rows = rows.filter(pl.col("ts").is_between(lower, upper))
            yield rows.collect()

    def rejected(self) -> pl.DataFrame:
        parts = [self._file(part).collect() for part in self.manifest["rejected_parts"]]
        return pl.concat([pl.DataFrame(schema=REJECTED_SCHEMA), *parts])

    def acquire(self, symbol: str, batches: Iterable[Batch]) -> None:
        """Make `symbol` a user of this parse. `batches` are consumed only if it does not exist yet."""
        with lock(self.home.store, f"parsed-{self.key[:2]}"):
            if not self.exists():
                self._clear()
                try:
                    self._write(batches)
                except BaseException:
                    self._clear()
                    self._remove_if_unused()
                    raise
            (self.folder / f"{file_name(symbol)}.user").touch()

    def claim(self, symbol: str) -> None:
        """Make `symbol` a user of a parse that another symbol has made again."""
        if not (marker := self.folder / f"{file_name(symbol)}.user").exists():
            with lock(self.home.store, f"parsed-{self.key[:2]}"), suppress(FileNotFoundError):
                marker.touch()

    def release(self, symbol: str) -> None:
        with lock(self.home.store, f"parsed-{self.key[:2]}"):
            (self.folder / f"{file_name(symbol)}.user").unlink(missing_ok=True)
            self._remove_if_unused()

    def _clear(self) -> None:
        """Delete all but the markers of its users."""
        self._manifest = None
        for known in ("blocks", "_blocks_by_label", "_parts"):
            vars(self).pop(known, None)
        for name in names_in(self.folder):
            if not name.endswith(".user"):
                (self.folder / name).unlink()

    def _remove_if_unused(self) -> None:
        if not any(self.folder.glob("*.user")):
            (self.folder / MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(self.folder, ignore_errors=True)

    def _write(self, batches: Iterable[Batch]) -> None:
        blocks: list[Block] = []
        ignored: Counter[str] = Counter()
        warnings: list[str] = []
        rejected_parts, rows_rejected, first_rejected = [], 0, None
        for number, batch, found in ahead(self._write_rows, enumerate(batches), threads=2):
            blocks += found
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
            "decisions": batch.layout.decisions,
            "blocks": blocks,
            "ignored": ignored,
            "rows_rejected": rows_rejected,
            "first_rejected": first_rejected,
            "rejected_parts": rejected_parts,
            "warnings": list(dict.fromkeys(warnings)),
        }
        write_sealed(self.folder / MANIFEST, manifest)

    def _write_rows(self, numbered: tuple[int, Batch]) -> tuple[int, Batch, list[Block]]:
        number, batch = numbered
        if not batch.rows.height:
            return number, batch, []
        rows, part = _in_order(batch.rows), f"rows-{number}.parquet"
        blocks = list(_blocks(rows, part))
        # The blocks say these two, so they are stored only where they vary.
        constant = {name for name in TOLD_BY_BLOCKS if len({getattr(block, name) for block in blocks}) == 1}
        self._write_part(part, pl.DataFrame([column for column in rows if column.name not in constant]))
        return number, batch, blocks

    def _write_part(self, name: str, rows: pl.DataFrame) -> str:
        with parquet.writing(self.folder / name, rows.schema, durable=True) as write:
            write(rows)
        return name


def parts_of(blocks: Iterable[Block]) -> list[str]:
    """The parts that hold these blocks, in the file's order."""
    return sorted({block.part for block in blocks}, key=lambda part: (len(part), part))


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    if "label" not in rows or rows["label"].has_nulls():
        rows = rows.with_columns(label=pl.col("label").fill_null(NO_LABEL) if "label" in rows else pl.lit(NO_LABEL))
    if rows["ts"].is_sorted() and all((rows[name] == rows[name][0]).all() for name in ("label", "kind")):
        return rows
    return rows.sort("label", "kind", "ts", maintain_order=True)


def _blocks(rows: pl.DataFrame, part: str) -> Iterator[Block]:
    instants = rows["ts"].to_physical().to_numpy()
    changes = np.diff(instants // DAY) != 0
    # The rows are sorted by these two, so equal ends mean that neither varies.
    for name in ("label", "kind") if any(rows[name][0] != rows[name][-1] for name in ("label", "kind")) else ():
        changes |= (rows[name][1:] != rows[name][:-1]).to_numpy()
    starts = np.append(0, np.flatnonzero(changes) + 1)
    ends = np.append(starts[1:], rows.height)
    digests = slice_digests(rows, starts.tolist(), ends.tolist(), TOLD_BY_BLOCKS)
    for (label, kind), start, end, content in zip(
        rows[starts].select("label", "kind").rows(), starts, ends, digests, strict=True
    ):
        yield Block(part, label, int(end - start), int(instants[start]), int(instants[end - 1]), kind, content)
