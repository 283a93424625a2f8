import lzma
import struct
from datetime import date
from types import SimpleNamespace

import pytest


@pytest.fixture
def vendor(load, tmp_path):
    """As `load`, but with no zone unless one is given, and with folders in the name."""

    def vendor(content, name="ticks.csv", **options):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        return load(content, name, **{"timezone": None, **options})

    return vendor


@pytest.fixture
def bi5():
    def bi5(*records):
        """Ticks have five fields, candles six."""
        content = b"".join(struct.pack(">3I2f" if len(record) == 5 else ">5If", *record) for record in records)
        return lzma.compress(content, lzma.FORMAT_ALONE, preset=0)

    return bi5


@pytest.fixture
def dbn_file():
    """A top of book from 2024-01-02 00:00 UTC: a quote, a trade, a book without an ask, a trade without a price."""
    dbn = pytest.importorskip("databento_dbn")
    start = 1_704_153_600 * 10**9
    interval = SimpleNamespace(start_date=date(2024, 1, 2), end_date=date(2024, 1, 3), symbol="7")
    mappings = [SimpleNamespace(raw_symbol="CLG4", intervals=[interval])]
    metadata = dbn.Metadata(
        "GLBX.MDP3", start, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.MBP_1, ["CLG4"], mappings=mappings
    )

    def record(second, action, price, ask=72_020_000_000):
        level = dbn.BidAskPair(bid_px=72_000_000_000, ask_px=ask)
        timestamp = start + second * 10**9 + 1999
        return bytes(dbn.MBP1Msg(1, 7, timestamp, price, 3, action, dbn.Side.BID, 0, timestamp + 10**6, levels=level))

    return b"".join(
        [
            metadata.encode(),
            record(1, dbn.Action.ADD, 72_000_000_000),
            record(2, dbn.Action.TRADE, 72_020_000_000),
            record(3, dbn.Action.CANCEL, 72_020_000_000, dbn.UNDEF_PRICE),
            record(4, dbn.Action.TRADE, dbn.UNDEF_PRICE),
        ]
    )
