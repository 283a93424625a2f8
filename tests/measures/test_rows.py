"""A day's whole row: from prices, from a daily file, through the library call and through the pipeline."""

import datetime as dt
import math
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hfvol_dagster import measures as m
from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.measures.registry import measures_for
from tests.studies import ticks, trading_days

HOURS = 390 * MINUTE
MARKS = ("flag", "null_reasons", "suspect_return")
NAMES = [column.name for column in m.measure_columns(m.MeasureOptions()) if column.name not in MARKS]
ROBUST = ["tsrv", "rk_th2", "rk_parzen", "pav", "fourier", "rk_zhou", "rk_hansen_lunde", "rv_ma1"]
DATES = trading_days(4)


def measured(prices, bar_minutes=0, highs=None, lows=None, **options):
    clock = np.linspace(0, HOURS, len(prices)).astype(np.int64)
    day = m.Day(clock, np.asarray(prices, dtype=float), HOURS, bar_minutes * MINUTE, highs, lows)
    return m.measure_day(day, m.PreviousClose(100.0), m.MeasureOptions(**options))


def walk(count, seed=0):
    return 100 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.01 / count**0.5, count)))


def library(frame, **given):
    return m.daily_measures(frame, **({"calendar": "XNYS", "timezone": "UTC"} | given))


def explained(row):
    return set(re.findall(r"\w+", row["null_reasons"] or ""))


@pytest.mark.parametrize("count", [1, 2, 3, 9, 10, 20, 21, 22, 25, 40, 79, 400, 3000])
def test_every_measure_is_a_valid_number_or_has_a_reason(count):
    step = np.where(np.arange(count) < count // 2, 100, 101)
    for prices in (walk(count), walk(count).round(), 100 + np.arange(count) % 2, np.linspace(100, 101, count), step):
        row = measured(prices, extra=["msrv", "qmle"])
        assert set(NAMES) - set(row) <= explained(row)
        assert all(math.isfinite(row[name]) for name in NAMES[1:] if name in row)
        assert all(row[name] >= 0 for name in NAMES[1:] if name in row and not re.match("return|rskew|jump_z", name))


def test_flat_days():
    frame = ticks(DATES[:2], minutes=1).with_columns(price=pl.Series([100.0] * 391 + [110.0] * 391))
    days = library(frame)
    for name in [*ROBUST, "rv5", "rv5_ss", "bv5", "jump5", "noise_variance", "parkinson", "garman_klass"]:
        assert days[name].to_list() == [0, 0], name
    for name in ("jump_z", "rskew5", "rkurt5", "rv5_low", "rv5_high"):
        assert days[name].null_count() == 2
        assert name in days["null_reasons"][1]
    assert days["return_overnight"][1] == pytest.approx(0.0953, abs=5e-5)
    assert days["rv5_overnight"].to_list() == [None, pytest.approx(math.log(1.1) ** 2)]


def test_a_few_equal_prices_are_no_calm_day():
    assert not {"rv5", "bv5", "jump5", "parkinson", *ROBUST} & set(measured([100] * 5))


def test_a_negative_estimate_is_not_stored():
    assert re.search(r"rk_zhou[\w, ]*: the estimate is negative", measured(100 + np.arange(29) % 2)["null_reasons"])


def test_a_jump_is_found():
    calm, jumped = measured(walk(391)), measured(walk(391) * np.where(np.arange(391) > 200, math.exp(0.03), 1))
    assert calm["jump5"] == 0
    assert jumped["jump5"] == jumped["rv5"] - jumped["bv5"] == pytest.approx(0.03**2, rel=0.25)


def test_bars_give_only_the_measures_that_their_length_and_columns_allow():
    closes = walk(79)
    row = measured(closes, 5, highs=np.full(79, 105.0), lows=np.full(79, 95.0))
    assert row["parkinson"] == pytest.approx(math.log(105 / 95) ** 2 / math.log(16))
    assert not {*ROBUST, "rv5_ss"} & set(row)
    assert "no highs and lows" in measured(closes, 5)["null_reasons"]
    assert set(ROBUST) <= set(measured(walk(391), 1))


def test_fixed_bandwidths_are_used_and_recorded():
    prices, kernels = walk(2001), {"rk_th2_bandwidth": 700, "rk_parzen_bandwidth": 9, "rk_hansen_lunde_bandwidth": 3}
    fixed = kernels | {"tsrv_scale": 7, "pav_window": 11, "fourier_cutoff": 50}
    row, r = measured(prices, **fixed), np.diff(np.log(prices))
    assert {name: row[name] for name in fixed} == fixed
    expected = [
        m.two_scale_variance(r, 7),
        m.flat_top_kernel(r, 700),
        m.parzen_kernel(r, 9),
        m.pre_averaged_variance(r, 11),
        m.fourier_variance(np.arange(1, 2001) / 2000, r, 50),
        m.flat_top_kernel(r, 1),
        m.flat_top_kernel(r, 3, "rectangular"),
    ]
    assert [row[name] for name in ROBUST[:7]] == pytest.approx(expected, rel=1e-8, abs=0)
    chosen = measured(prices)
    assert measured(prices, **{name: chosen[name] for name in fixed}) == pytest.approx(chosen, abs=1e-15)
    assert not set(ROBUST[:5]) & set(measured(prices, **dict.fromkeys(fixed, 5000)))


def test_linear_interpolation():
    prices = 100 * np.exp(0.002 * (np.arange(40) % 2))
    assert measured(prices)["rv5"] == pytest.approx(39 * 0.002**2)
    assert measured(prices, interpolation="linear")["rv5"] == pytest.approx(78 * 0.001**2)


def test_measures_derived_from_a_daily_file_equal_those_from_prices():
    full = measured(walk(391) * np.where(np.arange(391) > 200, 1.03, 1))
    given = {name: full[name] for name in ("open", "close", "rv5", "rsv5_down", "rq5", "bv5", "tq5")}
    row = m.adopt_day(given, m.PreviousClose(100.0), m.MeasureOptions(), 78)
    for name in ("rsv5_up", "rv5_low", "rv5_high", "rkurt5", "jump_z", "jump5", "rv5_overnight"):
        assert row[name] == pytest.approx(full[name], rel=1e-9, abs=0)
    odd = m.adopt_day({"rv5": 1e-4, "rsv5_down": 2e-4, "rq5": 1.0}, m.PreviousClose(), m.MeasureOptions(), 78)
    assert {"rsv5_up", "rv5_low"} <= explained(odd) - set(odd)


@pytest.mark.parametrize("name", ["rv5", "rv15", "bv5", "medrv5", "minrv5", "parkinson", "garman_klass", *ROBUST])
def test_any_variance_of_a_daily_file_can_be_impossible(name):
    rows = [
        m.adopt_day({name: value, "rkurt5": 50.0}, m.PreviousClose(), m.MeasureOptions()) for value in (1e-4, 999.0)
    ]
    assert [row["status"] for row in rows] == ["ok", "impossible"]


def test_a_daily_files_further_grid_is_stored_or_says_why_not():
    without, listed = (
        m.adopt_day({"rv20": 1e-4}, m.PreviousClose(), m.MeasureOptions(extra_grids=grids)) for grids in ((), (20,))
    )
    assert {"rv20", "extra_grids"} <= explained(without) - set(without)
    assert listed["rv20"] == 1e-4
    assert "rv20" not in explained(listed)


def test_each_measure_scales_as_its_power_says():
    prices = (
        walk(2001) * np.where(np.arange(2001) > 900, 1.03, 1) * np.exp(np.random.default_rng(1).normal(0, 3e-4, 2001))
    )
    row, doubled = measured(prices), measured(prices**2 / 100)
    powers = {measure.column.name: measure.power or 0 for measure in measures_for(m.MeasureOptions())}
    expected = {name: row[name] * 2**power for name, power in powers.items()}
    assert {name: doubled[name] for name in expected} == pytest.approx(expected, rel=1e-6, abs=0)


def test_many_days_at_once_equal_each_day_alone():
    own = pl.exclude("return_cc", "return_overnight", "rv5_overnight", "null_reasons", "^.*_since_close$")
    alone = pl.concat(library(ticks([date], minutes=1)) for date in DATES)
    assert alone.select(own).equals(library(ticks(DATES, minutes=1)).select(own))


def test_the_library_equals_the_pipeline(study):
    dates = trading_days(6)
    frame = ticks(dates[:2] + dates[3:], minutes=1).with_row_index()
    split, spike = pl.col("time").dt.date() >= dates[4], pl.col("index") == 100
    frame = frame.select("time", pl.col("price") / (1 + split) * (1 + spike))
    bars = frame.select("time", open="price", high=pl.col("price") + 0.25, low=pl.col("price") - 0.25, close="price")
    study.add("T", frame, splits={str(dates[4]): 2}).add("B", bars).build(until="realized_measures")
    local = frame.with_columns(pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"))
    results = {
        "T": library(local.reverse().to_pandas().set_index("time"), timezone=None, splits={dates[4]: 2}),
        "B": library(bars, bar_seconds=60),
    }
    assert results["T"]["rows_removed"].sum() == 1
    for symbol, result in results.items():
        stored = study.sql(f"select * exclude symbol from realized_measures where symbol = '{symbol}' order by date")
        assert_frame_equal(result.drop("rows_removed"), stored, check_exact=True)
    days = study.sql("""
        select rv5, fourier, s.variance as signature,
            (select avg(variance) from spot_variance v where v.symbol = r.symbol and v.date = r.date) as spot
        from realized_measures r join signatures s using (symbol, date) where kind = 'clock' and step = 300""")
    assert days.height == 10
    assert days["signature"].to_list() == days["rv5"].to_list()
    np.testing.assert_allclose(days["spot"], days["fourier"], rtol=1e-9)


def test_quotes_give_their_mids():
    frame = ticks(DATES[:1], minutes=1)
    quotes = frame.select("time", bid=pl.col("price") - 0.01, ask=pl.col("price") + 0.01)
    assert library(quotes)["rv5"][0] == pytest.approx(library(frame)["rv5"][0], rel=1e-9, abs=0)
    assert library(quotes.clear()).is_empty()


@pytest.mark.parametrize(
    ("columns", "given", "message"),
    [
        ({}, {"timezone": None}, "no time zone"),
        ({}, {"timezone": "EST"}, "not the name of a zone"),
        ({}, {"timezone": "America/Gotham"}, "not the name of a zone"),
        ({"time": pl.lit(dt.datetime(2024, 11, 3, 1, 30))}, {"timezone": "America/New_York"}, "skip or repeat"),
        ({"time": pl.col("time").cast(pl.String)}, {}, "0 columns of datetimes"),
        ({"price": pl.lit(math.inf)}, {}, "infinite"),
        ({"symbol": pl.col("price") > pl.col("price").median()}, {}, "several symbols"),
    ],
)
def test_unclear_frames_are_refused(columns, given, message):
    with pytest.raises(HfvolError, match=message):
        library(ticks(DATES[:1]).with_columns(**columns), **given)


@pytest.mark.parametrize("names", [("EX", "COND", "CORR"), ("ex", "tr_scond", "tr_corr")])
def test_taq_names_and_codes_are_understood(names):
    kept = [("N", None, 0), ("N", "@ F", None), ("N", "NA", 0)]
    removed = [("P", "@", 0), (None, "@", 0), ("N", "@ T", 0), ("N", "@", 1), ("N", "@", 8), ("N", "@", 12)]
    frame = ticks(DATES[:1], minutes=1)
    marks = pl.DataFrame([kept[0]] * (frame.height - 9) + removed + kept, names, orient="row", infer_schema_length=None)
    expected = library(pl.concat([frame.head(-9), frame.tail(3)])).with_columns(pl.col("rows_removed") + 6)
    for given in (frame.hstack(marks), frame.hstack(marks).to_pandas()):
        assert_frame_equal(library(given, cleaning={"venue": "N"}), expected)


@pytest.mark.parametrize("kind", ["trades", "quotes"])
def test_the_library_equals_the_pipeline_on_taq_files(study, shared, kind):
    file = shared / f"data/taq/{kind}_raw.csv.gz"
    study.add("XXX", files=[str(file)], timezone=None).build(until="realized_measures")
    stored = study.sql("select * exclude symbol from realized_measures order by date")
    for frame in (pl.read_csv(file, try_parse_dates=True), pd.read_csv(file, parse_dates=["DT"])):
        result = library(frame, timezone="America/New_York")
        assert_frame_equal(result.drop("rows_removed"), stored, check_exact=True)
