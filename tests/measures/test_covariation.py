import datetime as dt
import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.measures.covariation import BetaOptions, Pair, beta_row, day_within, hayashi_yoshida, realized_beta
from tests.studies import ticks, trading_days

UNTIL = "realized_betas"
some_ticks = st.dictionaries(st.integers(0, 20), st.floats(-1, 1), min_size=1).map(lambda ticks: sorted(ticks.items()))


@given(some_ticks, some_ticks)
def test_hayashi_yoshida_against_all_pairs(one, other):
    pairs = itertools.product(itertools.pairwise(one), itertools.pairwise(other))
    expected = sum((b[1] - a[1]) * (d[1] - c[1]) for (a, b), (c, d) in pairs if a[0] < d[0] and c[0] < b[0])
    arrays = [np.array(column) for side in (one, other) for column in zip(*side, strict=True)]
    assert hayashi_yoshida(*arrays) == pytest.approx(expected, abs=1e-12)


def test_the_interval_covers_the_true_beta():
    market, own = np.random.default_rng(0).standard_normal((2, 2000, 78))
    betas = [realized_beta(1.3 * m + e, m) for m, e in zip(market, own, strict=True)]
    assert 0.92 < np.mean([beta.low < 1.3 < beta.high for beta in betas]) < 0.97


def test_a_corrected_market_day_makes_that_days_betas_stale_for_all_its_users(study):
    days = trading_days(25)
    market = ticks(days)
    squared = market.with_columns(pl.col("price") ** 2)
    study.add("A", squared, market="M").add("M", market).add("B", ticks(days, seed=1), market="M").run("--until", UNTIL)
    betas = study.sql("select period, n_days, beta, correlation from realized_betas where symbol = 'A'")
    assert betas.filter(period="month")["n_days"].to_list() == [21, 4]
    assert betas.select("beta", "correlation").to_numpy() == pytest.approx(np.tile([2, 1], (27, 1)))
    study.write("inbox/M/ticks.csv", market.with_columns(market["price"].scatter(200, market["price"][200] * 1.002)))
    assert study.run("--until", UNTIL)["recomputed"]["realized_betas"] == 2
    changed = study.sql("select period, date from realized_betas where symbol = 'A' and abs(beta - 2) > 1e-9")
    assert changed.rows() == [("day", days[2]), ("month", days[20])]


def test_only_the_hours_that_both_trade_count_and_a_cut_off_day_is_marked(study):
    days = trading_days(2)
    coin = ticks(days, calendar="24/7").unique("time", maintain_order=True)
    index = coin.filter(pl.col("time") < dt.datetime(2024, 1, 3, 18)).with_columns(pl.col("price") ** 2)
    study.add("COIN", coin, calendar="24/7", market="INDEX").add("INDEX", index).build(UNTIL)
    rows = study.sql("select period, status, n_returns, round(beta, 9) from realized_betas").rows()
    assert [row[:3] for row in rows] == [("day", "ok", 78), ("day", "market_early_end", 78), ("month", "ok", 78)]
    assert rows[0][3] == rows[2][3] == 0.5


def test_the_reference_values(shared):
    expected = pl.read_csv(shared / "expected/measures.csv", try_parse_dates=True).filter(
        pl.col("series").str.contains(r"\|")
    )
    wide, long = (
        pl.read_csv(shared / f"data/taq/{name}.csv.gz", try_parse_dates=True)
        for name in ("one_minute", "three_symbols")
    )
    assert expected.height == 138
    for row in expected.iter_rows(named=True):
        opens = int(np.datetime64(f"{row['date']}T09:30", "us").astype(np.int64))
        sides = [
            long.filter(SYMBOL=name).select("DT", "PRICE") if row["grid"] == "tick" else wide.select("DT", name)
            for name in row["series"].split("|")
        ]
        arrays = [side.filter(pl.col("DT").dt.date() == row["date"]).get_columns() for side in sides]
        days = [
            day_within(Session.between(opens, opens + 390 * MINUTE), ts.to_physical().to_numpy(), p.to_numpy())
            for ts, p in arrays
        ]
        ours = beta_row([Pair.of(*days, BetaOptions(grid=1 if row["grid"] == "1min" else 5))])
        assert ours[row["measure"].replace("hayashi_yoshida", "hy_covariance")] == pytest.approx(
            row["value"], rel=1e-9, abs=0
        )
