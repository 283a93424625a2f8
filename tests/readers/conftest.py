from collections import Counter
from dataclasses import dataclass

import polars as pl
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions, read
from hfvol_dagster.readers.batch import Layout
from hfvol_dagster.readers.table import delimited


@dataclass
class Result:
    rows: pl.DataFrame
    rejected: dict[int, str]
    n_rejected: int
    ignored: Counter
    warnings: list[str]
    layout: Layout
    n_batches: int

    @property
    def timestamps(self):
        return [str(timestamp) for timestamp in self.rows["ts"]]

    @property
    def prices(self):
        return self.rows["price"].to_list()


@pytest.fixture
def load(tmp_path):
    """Reads a path, or a file made of the given text or bytes. The clock is UTC unless another is given."""

    def load(content, name="ticks.csv", calendar=None, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        batches = list(read(path, ReadOptions(**{"timezone": "UTC", **options}), calendar))
        rejected = pl.concat(batch.rejected for batch in batches)
        return Result(
            pl.concat(batch.rows for batch in batches),
            dict(rejected.select("line", "reason").rows()),
            rejected.height,
            sum((Counter(batch.ignored) for batch in batches), Counter()),
            [warning for batch in batches for warning in batch.warnings],
            batches[-1].layout,
            len(batches),
        )

    return load


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a file of a few lines come in several batches."""
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 64)


@pytest.fixture
def read_damaged():
    """Reads damaged files, given as calls. Each must end in sound rows or a message, and both must occur.
    Gives the rows of those that could be read."""

    def read_damaged(readings):
        found, n_messages = [], 0
        for reading in readings:
            try:
                rows = reading().rows
            except InputError as error:
                assert error.file and error.remedy
                n_messages += 1
            else:
                assert not rows["ts"].has_nulls()
                assert all(column.is_finite().all() for column in rows if column.dtype.is_float())
                found.append(rows)
        assert found and n_messages
        return found

    return read_damaged
