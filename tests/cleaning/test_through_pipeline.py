import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.cleaning import CleaningOptions, clean_day
from hfvol_dagster.readers import ReadOptions, read
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, CLEANING_LOG, RAW_TICKS, REMOVED_TICKS
from tests.cleaning.days import HOURS, bars, counts, evenly, quotes, walk


def built(study, symbol="XXX"):
    study.build(until="clean_prices", publish=False)
    return SymbolStore(study.home, symbol)


def taq(study, shared, *names, **cleaning):
    files = [str(shared / f"data/taq/{name}_raw.csv.gz") for name in names]
    return built(study.add("XXX", files=files, timezone="America/New_York", cleaning=cleaning))


def rows_left(store):
    """After each rule that removed something."""
    removed = store.read(CLEANING_LOG).group_by("rule", maintain_order=True).agg(pl.col("rows_removed").sum())
    left = removed.filter(pl.col("rows_removed") > 0).with_columns(pl.col("rows_removed").cum_sum())
    return {rule: store.read(RAW_TICKS).height - count for rule, count in left.iter_rows()}


@pytest.mark.parametrize("names", [["trades"], ["trades", "quotes"]])
def test_taq_trades_equal_those_of_r(study, shared, names):
    store = taq(study, shared, *names, venue="N", outliers=False)
    steps = {"outside_hours": 76_812, "other_venue": 11_187, "sale_condition": 11_185, "equal_stamps": 7_168}
    assert rows_left(store) == ({"other_kind": 77_263} if "quotes" in names else {}) | steps
    assert store.read(CLEANING_LOG).filter(rule="outside_quote")["skipped"].is_null().all() == ("quotes" in names)
    theirs, ours = pl.read_csv(shared / "data/taq/trades_clean.csv.gz", try_parse_dates=True), store.read(CLEAN_PRICES)
    assert (ours["ts"] == theirs["DT"].dt.offset_by("5h")).all()
    np.testing.assert_allclose(ours["price"], theirs["PRICE"], rtol=1e-14)


def test_taq_quotes_equal_those_of_r(study, shared):
    steps = {"non_positive_price": 131_305, "outside_hours": 130_529, "other_venue": 94_420, "equal_stamps": 46_564}
    assert rows_left(taq(study, shared, "quotes", venue="N", outliers=False)) == steps


def five_minute_variances(store):
    last = store.read(CLEAN_PRICES).group_by_dynamic("ts", every="5m", group_by="date").agg(pl.col("price").last())
    return last.group_by("date").agg((pl.col("price").log().diff() ** 2).sum()).sort("date")["price"].to_numpy()


def test_regional_quotes_do_not_inflate_the_variance(study, shared):
    every_venue = five_minute_variances(taq(study, shared, "quotes"))
    np.testing.assert_allclose(every_venue, five_minute_variances(taq(study, shared, "quotes", venue="N")), rtol=0.05)


def test_bare_quotes_a_quiet_day_a_spike_and_bars_are_cleaned_and_logged(study):
    quiet = 100 + 0.01 * (np.random.default_rng(1).random(2000) < 0.05)
    spiked = walk(2000, volatility=0.005, trend=0.03)
    spiked[900] *= 1.02
    study.add("FEW", quotes(range(0, HOURS, 60)).select("bid", "ask", time="ts"))
    study.add("QUIET", evenly(quiet).select("price", time="ts"))
    study.add("SPIKE", evenly(spiked).select("price", time="ts"))
    study.add("BARS", bars(range(0, HOURS, 60)).select("open", "high", "low", close="price", time="ts"))
    few = built(study, "FEW")
    assert few.read(CLEAN_PRICES).height == 390
    assert few.read(CLEANING_LOG).filter(rule="corrected")["skipped"].item() == "no correction column"
    assert few.entries(CLEAN_PRICES)["2024-01-02"]["skipped"] == ["corrected"]
    assert SymbolStore(study.home, "QUIET").read(CLEAN_PRICES).height == 2000
    assert SymbolStore(study.home, "SPIKE").read(REMOVED_TICKS).select("seq", "rule").rows() == [(900, "outlier")]
    notes = SymbolStore(study.home, "BARS").entries(CLEAN_PRICES)["2024-01-02"]
    assert (notes["bar_seconds"], notes["close"], notes["skipped"]) == (60, 100, [])


def test_the_yen_crash_stays_and_the_repeated_hour_counts_once(shared):
    path = shared / "data/histdata/HISTDATA_COM_ASCII_USDJPY_M12019.zip"
    raw = pl.concat(batch.rows for batch in read(path, ReadOptions(timezone="Europe/London-5h"))).sort("ts")
    calendar = get_calendar("fx")
    dates = calendar.dates_of(raw["ts"].to_physical().to_numpy() + 1)
    for date, expected in ((dt.date(2019, 1, 3), {}), (dt.date(2019, 10, 28), {"repeated_bar": 60})):
        day = clean_day(raw.filter(dates == date), calendar.session(date), CleaningOptions(filter_bars=True))
        assert day.prices.height > 1400
        assert counts(day) == expected
