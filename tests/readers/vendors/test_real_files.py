import polars as pl
import pytest


@pytest.mark.parametrize(
    ("pattern", "format_name", "needs_zone", "kinds"),
    [
        ("histdata/*SPXUSD*2019.zip", "histdata", True, "bar"),
        ("lean/ibm/*07_trade.zip", "lean", False, "trade"),
        ("lean/ibm/*07_quote.zip", "lean", False, "quote"),
        ("lean/eurusd/*04_quote.zip", "lean", True, "quote"),
        ("gain/200702/*Week4*", "gain", True, "quote"),
        ("gain/200801/*Week3*", "gain", True, "quote"),
        ("gain/201002/*", "gain", True, "quote"),
        ("taq/trades_*", "taq", False, "trade"),
        ("taq/quotes_*", "taq", False, "quote"),
        ("taq/three_symbols*", "delimited", True, "trade"),
        ("formats/lobster/*message*", "lobster", False, "trade"),
        ("formats/lobster/*orderbook*", "lobster", False, "quote"),
        ("formats/dukascopy/*.csv", "dukascopy", False, "quote"),
        ("formats/metatrader/*", "metatrader", True, "bar"),
        ("formats/ninjatrader/*", "ninjatrader", True, "bar"),
        ("formats/tardis/*trades*", "tardis", False, "trade"),
        ("formats/tardis/*quotes*", "tardis", False, "quote"),
        ("formats/databento/*", "databento", False, "trade quote"),
        ("formats/kraken/*", "kraken", False, "trade"),
        ("formats/bitcoincharts/*", "bitcoincharts", False, "trade"),
    ],
)
def test_samples_are_recognized(vendor, shared, pattern, format_name, needs_zone, kinds):
    if format_name == "databento":
        pytest.importorskip("databento_dbn")
    paths = sorted((shared / "data").glob(pattern))
    assert paths
    for path in paths:
        result = vendor(path, timezone="UTC" if needs_zone else None)
        assert (result.layout.format, result.rejected, set(result.rows["kind"])) == (
            format_name,
            {},
            set(kinds.split()),
        )


def test_dukascopys_bids_rebuild_its_candles_and_histdatas_closes(vendor, shared):
    files = sorted((shared / "data/formats/dukascopy/EURUSD").rglob("*.bi5"))
    rows = pl.concat([vendor(path).rows for path in files], how="diagonal")
    closes = rows.filter(kind="quote").group_by(pl.col("ts").dt.truncate("1m")).agg(pl.col("bid").last())
    histdata = vendor(shared / "data/histdata/HISTDATA_COM_ASCII_EURUSD_M12019.zip", timezone="Europe/London-5h").rows
    for bars in (rows.filter(kind="bar"), histdata):
        both = closes.join(bars.select("ts", "price"), on="ts")
        assert both.height == closes.height > 2800
        assert (both["bid"] - both["price"]).abs().max() < 1e-12


def test_lobsters_visible_trades_lie_at_the_standing_quote(vendor, shared):
    trades, quotes = (vendor(path).rows for path in sorted((shared / "data/formats/lobster").glob("*.csv")))
    both = trades.join(quotes.select(pl.col("line") + 1, "bid", "ask"), on="line")
    at_quote = both.filter((pl.col("price") == pl.col("bid")) | (pl.col("price") == pl.col("ask")))
    # The file has 8,974 executions of visible orders and 2,445 of hidden ones.
    assert trades.height == 8974 + 2445 and at_quote.height >= 8974
