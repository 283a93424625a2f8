"""Simulated best quotes that name the venue of each change, and simulated quotes of each venue."""

import numpy as np
import polars as pl
import pytest

from tests.cleaning.days import HOURS, clean, counts, quotes, walk

ROWS = 3000
SECONDS = np.linspace(0, HOURS, ROWS)
REASON = "the quotes are already the best across venues"


def venues(rng):
    return rng.choice(list("NPTY"), ROWS, p=[0.5, 0.3, 0.17, 0.03])


def national(shape, seed):
    rng, mid = np.random.default_rng(seed), walk(ROWS, seed)
    half = rng.choice([0.01, 0.02, 0.08], ROWS if shape != "lasting spreads" else ROWS // 20)
    half = half.repeat(ROWS // len(half))
    rows = quotes(SECONDS, (mid - half).round(2), (mid + half).round(2), venue=venues(rng))
    if "side" not in shape:
        return rows
    is_bid = pl.Series(rng.random(ROWS) < 0.5)
    rows = rows.with_columns(bid=pl.when(is_bid).then("bid"), ask=pl.when(~is_bid).then("ask"), price=None)
    return rows if shape == "one-sided rows" else rows.with_columns(pl.col("bid", "ask").forward_fill())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["random spreads", "lasting spreads", "one side changes", "one-sided rows"])
def test_national_quotes_are_cleaned_as_without_a_venue(shape, seed):
    rows = national(shape, seed)
    day = clean(rows)
    assert day.prices.equals(clean(rows.drop("venue")).prices)
    assert day.skipped["regional_quote"] == REASON
    assert counts(clean(rows, venue_quotes="regional"))["regional_quote"] > 10


@pytest.mark.parametrize("volatility", [0.001, 0.02])
def test_one_rare_wide_venue_makes_quotes_regional(volatility):
    venue, mid = venues(np.random.default_rng(0)), walk(ROWS, volatility=volatility)
    half = np.where(venue == "Y", 0.3, 0.01)
    rows = quotes(SECONDS, mid - half, mid + half, venue=venue)
    assert counts(clean(rows)) == {"regional_quote": (venue == "Y").sum()}
    assert clean(rows, venue_quotes="national").skipped["regional_quote"] == REASON
