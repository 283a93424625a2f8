import datetime as dt
import gzip
import io
import random
import warnings
from functools import partial

import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import unpack
from hfvol_dagster.readers.table import arrow, typed

TIMES = [dt.datetime(2024, 1, 15, 9, 30, second, 250) for second in range(20)]
PRICES = [100.1 + second % 3 / 7 for second in range(20)]
TICKS = pa.table({"time": TIMES, "price": PRICES, "symbol": pa.array(["XYZ"] * 20).dictionary_encode()})


def written(table=TICKS, new=pa.ipc.new_file, compression=None, batch_rows=3):
    buffer = io.BytesIO()
    with new(buffer, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, batch_rows)
    return buffer.getvalue()


def feather_1():
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        feather.write_feather(TICKS, buffer, version=1)
    return buffer.getvalue()


FILES = {
    "file": written(),
    "lz4": written(compression="lz4"),
    "stream": written(new=pa.ipc.new_stream),
    "zstd stream": written(new=pa.ipc.new_stream, compression="zstd"),
    "packed": gzip.compress(written()),
    "polars": pl.DataFrame(TICKS).write_ipc(None, compression="zstd").getvalue(),
    "polars stream": pl.DataFrame(TICKS).write_ipc_stream(None).getvalue(),
    "feather 1": feather_1(),
}


@pytest.mark.parametrize("kind", FILES)
def test_arrow_files_are_recognized_by_content_and_read_in_blocks(load, monkeypatch, kind):
    monkeypatch.setattr(typed, "CHUNK_CELLS", 36)
    result = load(FILES[kind])
    assert result.rows.select("line", "ts", "price", "label").rows() == [
        (n + 1, TIMES[n], PRICES[n], "XYZ") for n in range(20)
    ]
    assert (result.n_batches, result.warnings) == (2, [])


def test_a_stream_that_may_have_lost_rows(load):
    assert "no end marker" in load(FILES["stream"][:-8]).warnings[0]
    with pytest.raises(InputError, match="cut off"):
        load(FILES["stream"][:-20])
    with pytest.raises(InputError, match="more follows"):
        load(FILES["stream"] * 2)


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_a_bomb_is_refused_before_it_is_unpacked(load, monkeypatch, new):
    bomb = written(pa.table({"time": pa.repeat(0, 200_000)}), new, "zstd", None)
    monkeypatch.setattr(arrow.ArrowTable, "_opened", None)
    monkeypatch.setattr(arrow, "MAX_BATCH_BYTES", 1_599_999)
    with pytest.raises(InputError, match="smaller batches"):
        load(bomb)
    monkeypatch.setattr(unpack, "RATIO_GRACE_BYTES", 2**20)
    with pytest.raises(InputError, match="200 times its size"):
        load(bomb)


def test_more_rows_than_bytes_are_refused(load):
    with pytest.raises(InputError, match="more rows than it has bytes"):
        load(written(pa.table({"time": pa.nulls(2_000_000)}), batch_rows=None))


def test_damaged_files_end_in_rows_or_a_message(load, read_damaged):
    rng = random.Random(0)

    def flipped(content):
        place = rng.randrange(len(content))
        return content[:place] + rng.randbytes(1) + content[place + 1 :]

    assert read_damaged(partial(load, flipped(content)) for content in [*FILES.values()] * 5)
