"""Dukascopy's .bi5 and Databento's DBN, on invented records."""

import lzma
import random
import sys
from functools import partial

import pyarrow as pa
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.vendors import databento, dukascopy

TICKS = "GBPUSD/2024/00/02/09h_ticks.bi5"
CANDLES = "GBPUSD/2024/00/02/BID_candles_min_1.bi5"
TICK = (1_800_250, 125_020, 125_000, 1.5, 2.25)
CANDLE = (120, 120_000, 130_000, 110_000, 140_000, 7.5)


def test_ticks_take_their_hour_from_the_path_and_no_zone_moves_them(vendor, bi5):
    result = vendor(bi5(TICK), TICKS, timezone="Asia/Tokyo")
    assert (result.layout.format, result.timestamps) == ("dukascopy", ["2024-01-02 09:30:00.250000"])
    assert result.layout.clock.startswith("UTC")
    assert result.rows.select("kind", "bid", "ask").row(0) == ("quote", 1.25, 1.2502)


def test_the_point_follows_the_instrument_or_the_setting(vendor, bi5):
    assert vendor(bi5(TICK), TICKS.replace("GBPUSD", "USDJPY")).rows["bid"].item() == 125
    unknown = TICKS.replace("GBPUSD", "BTCUSD")
    assert vendor(bi5(TICK), unknown, price_scale=0.1).rows["bid"].item() == 12_500
    with pytest.raises(InputError, match="price_scale"):
        vendor(bi5(TICK), unknown)


def test_candles_are_bars_without_their_fillers(vendor, bi5):
    result = vendor(bi5((60, *[120_000] * 4, 0), CANDLE), CANDLES)
    assert (result.timestamps, result.ignored) == (["2024-01-02 00:02:00"], {"flat candle without volume": 1})
    assert result.rows.select("open", "high", "low", "price", "bar_seconds").row(0) == (1.2, 1.4, 1.1, 1.3, 60)


def test_an_empty_hour_is_one_empty_batch(vendor):
    result = vendor(b"", TICKS)
    assert (result.n_batches, result.rows.height, result.n_rejected, result.layout.format) == (1, 0, 0, "dukascopy")


def test_ticks_on_a_saturday_cast_doubt_on_the_month(vendor, bi5):
    assert "Saturday 2024-02-03" in vendor(bi5(TICK), "GBPUSD/2024/01/03/09h_ticks.bi5").warnings[0]


def test_wrong_bi5_files_are_refused(vendor, bi5, monkeypatch):
    for content, name, message in [
        (bi5(*[CANDLE] * 5), TICKS, "does not hold the ticks"),
        (bi5(*[TICK] * 6), CANDLES, "does not hold the candles"),
        (bi5(TICK)[:-9], TICKS, "cut off"),
        (b"<html>Not found</html>", TICKS, "damaged"),
        (bi5(TICK), "09h_ticks.bi5", "folders"),
        (bi5(TICK), "GBPUSD/2024/12/02/09h_ticks.bi5", "months from 00"),
    ]:
        with pytest.raises(InputError, match=message):
            vendor(content, name)
    monkeypatch.setattr(dukascopy, "MAX_BI5_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 1 MiB"):
        vendor(lzma.compress(bytes(2**21), lzma.FORMAT_ALONE, preset=0), TICKS)


@pytest.mark.parametrize("block_bytes", [2**20, 100])
def test_dbn_gives_trades_and_quotes_under_their_symbol(vendor, dbn_file, monkeypatch, block_bytes):
    monkeypatch.setattr(databento, "BLOCK_BYTES", block_bytes)
    result = vendor(pa.compress(dbn_file, "zstd", asbytes=True), "a.dbn.zst", timezone="Asia/Tokyo")
    assert result.timestamps == ["2024-01-02 00:00:01.000001", "2024-01-02 00:00:02.000001"]
    assert result.rows.select("label", "kind", "bid", "ask", "size").rows() == [
        ("CLG4", "quote", 72, 72.02, None),
        ("CLG4", "trade", None, None, 3),
    ]
    assert result.prices == pytest.approx([72.01, 72.02])
    assert (result.ignored, result.rejected) == ({"empty side of the book": 1}, {4: "undefined price"})


def test_dbn_that_is_cut_off_or_lacks_its_library_says_so(vendor, dbn_file, monkeypatch):
    for length in (20, -5):
        with pytest.raises(InputError, match="cut off"):
            vendor(dbn_file[:length], "a.dbn")
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(InputError, match="databento-dbn"):
        vendor(dbn_file, "a.dbn")


def test_damaged_records_end_in_rows_or_a_message(vendor, bi5, dbn_file, read_damaged):
    generator, readings = random.Random(0), []
    for name, content in [(TICKS, bi5(*[TICK] * 9)), (CANDLES, bi5(*[CANDLE] * 9)), *[("a.dbn", dbn_file)] * 2] * 40:
        damaged = bytearray(content)
        for _ in range(generator.randint(1, 3)):
            damaged[generator.randrange(len(damaged))] = generator.choice([0, 1, 255, generator.randrange(256)])
        readings.append(partial(vendor, bytes(damaged), name))
    assert read_damaged(readings)
