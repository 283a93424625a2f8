"""The open and the close from the auctions. Rows are made up, but for those of ../shared."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES
from tests.cleaning.days import HOURS, SESSION, clean, counts, together, trades

CONTINUOUS = trades(np.arange(0, HOURS + 1, 60), venue="P", condition="F", size=100)
OPENING = trades([90], 100.5, venue="N", condition="O", size=90_000)
CLOSING = trades([HOURS + 65], 99.0, venue="N", condition="6", size=200_000)
REGIONAL = trades(
    [0.5, HOURS + 1, HOURS + 2, HOURS + 70],
    [100.1, 100.2, 100.2, 100.3],
    venue=list("PQQP"),
    condition=["Q", "6X", "M", "M"],
    size=[100, 900, 900, 5000],
)


def ends(*frames, **options):
    return clean(CONTINUOUS, *frames, auctions=True, **options).prices["price"][[0, -1]].to_list()


def test_the_listing_venues_auctions_give_the_open_and_close():
    assert set(clean(CONTINUOUS, OPENING, CLOSING, REGIONAL).prices["price"]) == {100}
    day = clean(CONTINUOUS, OPENING, CLOSING, REGIONAL, auctions=True)
    assert day.prices.select(pl.col("ts").to_physical(), "price")[[0, -1]].rows() == [
        (SESSION.open + 90 * SECOND, 100.5),
        (SESSION.close, 99),
    ]
    # The trades at 09:30, 09:31 and 16:00 give way.
    assert counts(day) == {"outside_hours": 3, "sale_condition": 1, "outside_auctions": 3}
    assert day.prices.height == CONTINUOUS.height - 3 + 2


def test_another_venues_close_never_stands_in():
    assert ends(OPENING, REGIONAL) == [100.5, 100]
    assert ends(OPENING, REGIONAL, CLOSING.with_columns(condition=pl.lit("M"))) == [100.5, 99]
    assert ends(REGIONAL[0], REGIONAL[3].with_columns(size=100)) == [100, 100]
    assert ends(OPENING, CLOSING, venue="P") == [100, 100]
    without_sizes = together(CONTINUOUS, OPENING, CLOSING, REGIONAL).drop("size")
    assert clean(without_sizes, auctions=True).prices["price"][-1] == 99


def test_cancelled_and_distant_prints_are_not_used():
    assert ends(CLOSING.with_columns(corrected=True)) == [100, 100]
    day = clean(CONTINUOUS, CLOSING.with_columns(pl.col("ts").dt.offset_by("15m")), auctions=True)
    assert day.skipped["outside_auctions"] == "no auction's trade was found"


def test_other_codes_are_auctions_only_where_listed():
    rows = together(CONTINUOUS.with_columns(condition=pl.lit("AT")), CLOSING)
    assert clean(rows, auctions=True).prices["price"][-1] == 100
    rows = together(rows, trades([-200, HOURS + 300], [100.5, 99.5], venue="P", condition="UT", size=1))
    day = clean(rows, auctions=True, auction_conditions=["UT"])
    assert day.prices["price"][[0, -1]].to_list() == [100.5, 99.5]
    assert day.prices["ts"].to_physical()[[0, -1]].to_list() == [SESSION.open, SESSION.close]


def test_the_notices_and_the_daily_returns(study):
    later = CONTINUOUS.with_columns(pl.col("ts").dt.offset_by("1d"))
    rows = together(CONTINUOUS, OPENING, CLOSING, REGIONAL, later).drop("kind").rename({"ts": "time"})
    notices = study.add("X", rows).build("clean_prices", publish=False).notices("X")
    assert "1 day: it is the last regular trade's, up to 101.01 basis points away (2024-01-02)" in " ".join(notices)
    notices = study.add("X", cleaning={"auctions": True}).build("realized_measures").notices("X")
    assert ["keep their last price: 2024-01-03" in text for text in notices if "auction" in text] == [True]
    days = study.sql("select open, close, return_cc from realized_measures order by date")
    assert days.rows() == [(100.5, 99, None), (100, 100, pytest.approx(np.log(100 / 99)))]


def test_real_closes_are_those_that_the_exchange_reports(study, shared):
    path = shared / "data/taq/trades_raw.csv.gz"
    study.add("XXX", files=[str(path)], timezone=None, cleaning={"auctions": True}).build("clean_prices", publish=False)
    closes = [day["close"] for day in SymbolStore(study.home, "XXX").entries(CLEAN_PRICES).values()]
    assert closes == pl.read_csv(path, infer_schema_length=None).filter(EX="N", COND="M")["PRICE"].to_list()
