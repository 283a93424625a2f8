import numpy as np
import polars as pl
import pytest

from hfvol_dagster.cleaning import RULES, CleaningOptions, clean_day, clean_days
from hfvol_dagster.errors import InputError
from tests.cleaning.days import HOURS, SESSION, bars, clean, counts, quotes, together, trades

MINUTES = np.arange(0, HOURS, 60)


def kinds(day):
    return dict(day.prices.filter(~pl.col("is_bar_open"))["kind"].value_counts().iter_rows())


def test_each_trade_goes_under_the_first_rule_that_it_breaks():
    day = clean(
        trades(
            [-1, -1, 0, 1, 2, 3, 3, 3, HOURS],
            [0.0, 9, 9, 9, 9, 10, 17, 11, 12],
            venue=list("PPPNNNNNN"),
            corrected=[True] * 4 + [False] * 5,
            condition=["Z"] * 5 + [""] * 4,
        ),
        venue="N",
    )
    first = ["non_positive_price", "outside_hours", "other_venue", "corrected", "sale_condition"]
    assert day.removed["rule"].to_list() == [*first, "equal_stamps", "equal_stamps"]
    assert day.prices["price"].to_list() == [11, 12]


def test_regular_conditions_and_their_combinations():
    conditions = ["", None, " ", "@", "E", "F I", "@F I", "FTI", "4 B", "O"]
    assert clean(trades(range(10), condition=conditions)).removed["seq"].to_list() == [7, 8, 9]
    assert counts(clean(trades(range(10), condition=conditions), regular_conditions="@EFIO")) == {"sale_condition": 2}


def test_crossed_and_wide_quotes_go_and_locked_ones_stay():
    frame = quotes(range(12), 100.0, [100.0] * 6 + [100.01] * 3 + [99.99, 100.5, 100.51])
    assert clean(frame, outliers=False).removed.select("seq", "rule").rows() == [
        (9, "crossed_quote"),
        (11, "wide_spread"),
    ]
    assert counts(clean(frame, outliers=False, crossed_quotes=False, wide_spreads=False)) == {}


def test_one_sided_quotes_take_the_other_side_from_their_venue():
    bid, ask = [10.0, None, None, 11.0, 0.0, None], [None, 13.0, 12.0, None, None, 12.0]
    day = clean(quotes([-5, 1, 2, 3, 4, 5], bid, ask, venue=list("NPNPNN")))
    assert day.prices["price"].to_list() == [11, 12]
    assert counts(day) == {"outside_hours": 1, "non_positive_price": 1, "one_sided_quote": 2}


def test_a_feed_of_best_quotes_is_paired_across_venues():
    day = clean(quotes([1, 1, 2, 2], [10.0, None, 20.0, None], [None, 12.0, None, 22.0], venue=list("NPPN")))
    assert day.prices["price"].to_list() == [11, 21]


def test_wide_regional_quotes_go_even_when_they_are_the_majority():
    regional = quotes(np.arange(0, HOURS, 20) + 1, 99.9, 100.5, venue="Y")
    day = clean(quotes(MINUTES, venue="N"), quotes(MINUTES + 2, venue="P"), regional)
    assert counts(day) == {"regional_quote": regional.height}


def test_a_repeated_bar_counts_once_and_the_first_gives_its_open():
    day = clean(bars([0, 60, 120], [10.0, 11, 12]), bars([0, 60], [10.0, 11]), bars([0], length=300))
    assert counts(day) == {"repeated_bar": 3}
    assert day.prices["price"].to_list() == [9.99, 10, 11, 12]
    assert (day.prices["ts"].to_physical() - SESSION.open).to_list() == [0, 60e6, 120e6, 180e6]


def test_trades_outside_the_quote_go():
    price = np.full(390, 100.0)
    price[[10, 20, 30, 40]] = [100.03, 100.04, 99.97, 99.96]
    for frames in ([trades(MINUTES + 1, price), quotes(MINUTES)], [trades(MINUTES, price, bid=99.99, ask=100.01)]):
        assert clean(*frames).removed.filter(rule="outside_quote")["price"].to_list() == [100.04, 99.96]


@pytest.mark.parametrize("fault", ["stop early", "frozen", "briefly frozen", "locked", "other level", "sparse"])
def test_bad_quotes_do_not_remove_good_trades_in_bulk(fault):
    seconds = np.arange(0, HOURS, 10)
    mid = 100 + seconds / 2000
    frozen = np.where((seconds > 5000) & (seconds < 5600), 102.5, mid)
    level = {"frozen": np.minimum(mid, 103), "briefly frozen": frozen, "other level": mid + 0.3}.get(fault, mid)
    half = np.where(seconds % 100, 0, 0.01) if fault == "locked" else 0.01
    frame = quotes(seconds, level - half, level + half)
    frame = {"stop early": frame.head(300), "sparse": frame.gather_every(233)}.get(fault, frame)
    day = clean(trades(seconds + 1, mid + 0.01), frame)
    # The last quote still judges the minute after it, in which this market drifts away.
    assert counts(day) == {"other_kind": frame.height} | (
        {"outside_quote": 1} if fault in ("stop early", "sparse") else {}
    )
    assert ("do not match" in day.skipped.get("outside_quote", "")) == (fault in ("frozen", "other level"))


def test_the_kind_of_price():
    frames = trades(MINUTES + 1), quotes(MINUTES + 2), bars(MINUTES)
    assert kinds(clean(*frames)) == {"trade": 390}
    assert kinds(clean(trades([-5]), *frames[1:])) == {"quote": 390}
    assert kinds(clean(*frames, prices="bars")) == {"bar": 390}
    assert kinds(clean(trades(range(5, HOURS, 1500)), frames[2])) == {"bar": 390}
    absent = clean(frames[2], prices="trades")
    assert (counts(absent), absent.skipped["outlier"]) == ({"other_kind": 390}, "no trades on this day")


@pytest.mark.parametrize("change", [60, 200, 330])
def test_a_change_of_vendor_within_the_day_keeps_both_parts(change):
    day = clean(trades(MINUTES[:change] + 1, 101.0), bars(MINUTES[change:]))
    assert kinds(day) == {"trade": change, "bar": 390 - change}
    assert (day.prices["high"].max(), day.prices["is_bar_open"].sum()) == (101, 0)
    day = clean(bars(MINUTES[:change]), quotes(MINUTES[change:] + 1))
    assert (counts(day), day.prices["is_bar_open"].sum()) == ({}, 1)


def test_quotes_fill_only_the_end_that_the_trades_miss_and_do_not_alternate_with_them():
    day = clean(trades(MINUTES[:300] + 1), quotes(np.arange(0, HOURS, 20)))
    assert day.prices["kind"].rle().struct["value"].to_list() == ["trade", "quote"]


def test_mid_quotes_for_the_first_minutes():
    lagging = np.where(MINUTES < 120, 99.0, 100.01)
    day = clean(trades(MINUTES, lagging), quotes(MINUTES), opening_quote_minutes=2)
    own = clean(trades(MINUTES, lagging, bid=99.99, ask=100.01), opening_quote_minutes=2)
    assert counts(day) == {"opening_trade": 2, "other_kind": 388}
    for prices in (day.prices, own.prices):
        assert prices.select("price", "kind").rows()[:3] == [(100, "quote"), (100, "quote"), (100.01, "trade")]
    late = clean(trades(MINUTES), quotes(MINUTES[5:]), opening_quote_minutes=2)
    assert (kinds(late), late.skipped["opening_trade"]) == ({"trade": 390}, "no quote in the first minutes")


def test_closed_empty_and_unusable_days():
    assert counts(clean_day(trades(MINUTES), None)) == {"outside_hours": 390}
    assert clean_day(trades(MINUTES).clear(), SESSION).prices.is_empty()
    assert kinds(clean_day(quotes(MINUTES).select("ts", "bid", "ask"), SESSION)) == {"quote": 390}
    with pytest.raises(InputError, match="time order"):
        clean_day(trades([2, 1]), SESSION)
    with pytest.raises(InputError, match="lack timestamps or prices"):
        clean_day(trades([1]).drop("price"), SESSION)


def random_day(rng):
    def seconds():
        start, end = np.sort(rng.choice([-600, 0, 9000, 15000, HOURS + 600], 2, replace=False))
        return np.sort(rng.integers(start, end, rng.choice([1, 8, 150]))) // 60 * 60

    def prices(count, level):
        return level + rng.choice([0, 0.01, -0.01, 0.08, 5, -level], count, p=[0.5, 0.2, 0.2, 0.04, 0.03, 0.03])

    def marks(count):
        choices = {"venue": ["N", "N", "P"], "condition": ["", "F", "Z"], "corrected": [False] * 9 + [True]}
        return {name: rng.choice(values, count) for name, values in choices.items() if rng.random() < 0.6}

    t, q, b = seconds(), seconds(), seconds()
    side = rng.integers(0, 5, len(q))
    bid, ask = np.where(side == 0, np.nan, prices(len(q), 99.99)), np.where(side == 1, np.nan, prices(len(q), 100.01))
    own = {"bid": prices(len(t), 99.99), "ask": prices(len(t), 100.01)} if rng.random() < 0.3 else {}
    frames = [
        trades(t, prices(len(t), 100), **marks(len(t)), **own),
        quotes(q, bid, ask, **marks(len(q))).fill_nan(None),
        bars(b, prices(len(b), 100), rng.choice([60, 300], len(b))),
    ]
    return together(*(frames[i] for i in rng.permutation(3)[: rng.integers(1, 4)]))


@pytest.mark.parametrize("seed", range(16))
def test_raw_is_clean_plus_removed_in_any_batch(seed):
    rng = np.random.default_rng(seed)
    options = CleaningOptions(
        prices=rng.choice(["auto", "auto", "auto", "trades", "quotes", "bars"]).item(),
        venue=[None, "N"][seed % 2],
        opening_quote_minutes=[0, 0, 20][seed % 3],
        filter_bars=seed % 5 == 0,
    )
    frames = [random_day(rng) for _ in range(12)]
    days = [clean_day(frame, SESSION, options) for frame in frames]
    for frame, day in zip(frames, days, strict=True):
        assert frame.height == (~day.prices["is_bar_open"]).sum() + day.removed["seq"].n_unique()
        assert list(day.rows_removed) == [rule.name for rule in RULES]
        assert counts(day) == dict(day.removed["rule"].value_counts().iter_rows())
        assert not counts(day).keys() & day.skipped.keys()
        assert (day.prices["price"].to_numpy() > 0).all()
        assert (np.diff(day.prices["ts"].to_physical()) > 0).all()
    batch = clean_days(pl.concat(frames, how="diagonal_relaxed"), [(f.height, SESSION) for f in frames], options)
    assert batch.prices.equals(pl.concat(day.prices for day in days))
    assert batch.removed.equals(pl.concat(day.removed for day in days))
    assert [day.skipped for day in batch.days] == [day.skipped for day in days]


@pytest.mark.parametrize("texts", ["enum", "categorical", "crowded categorical"])
@pytest.mark.parametrize("venue", [None, "N"])
def test_coded_texts_and_empty_columns_change_nothing(texts, venue):
    rng, options = np.random.default_rng(3), CleaningOptions(venue=venue)
    frames = [random_day(rng) for _ in range(12)]
    raw, days = pl.concat(frames, how="diagonal_relaxed"), [(frame.height, SESSION) for frame in frames]
    names = ["Z", "bar", "P", "unused", "N", "", "quote", "F", "trade"]
    dtype = pl.Enum(names) if texts == "enum" else pl.Categorical(pl.Categories.random())
    others = pl.Series([f"text {n}" for n in range(1000 if "crowded" in texts else 0)], dtype=dtype)
    plain = clean_days(raw.drop("corrected"), days, options)
    coded = clean_days(raw.with_columns(pl.col(pl.String).cast(others.dtype), corrected=None), days, options)
    assert coded.prices.equals(plain.prices)
    assert coded.removed.equals(plain.removed)
    assert coded.days == plain.days


def test_equal_timestamps_against_a_plain_grouping():
    rng = np.random.default_rng(0)
    frame = trades(np.arange(200).repeat(rng.geometric(0.3, 200)))
    frame = frame.with_columns(price=100 + rng.integers(0, 9, frame.height) / 4)
    plain = frame.group_by("ts", maintain_order=True).agg(pl.col("price").median())
    assert clean(frame, outliers=False).prices.select("ts", "price").equals(plain)
