"""Halts, holes and crashes stay in the backtest, or the verdict names them. All prices are simulated."""

import datetime as dt
import tracemalloc

import numpy as np
import polars as pl
import pytest
from scipy import stats

from hfvol_dagster.calendars import MINUTE, get_calendar
from hfvol_dagster.measures import daily_measures
from hfvol_dagster.models import roll, usable_days
from hfvol_dagster.models.options import ForecastOptions
from hfvol_dagster.report.verdict import judge
from hfvol_dagster.risk import (
    RiskOptions,
    backtest,
    forecast_risk,
    forecasts_for_every_day,
    risk_outcomes,
    untested_days,
)
from tests.studies import ScratchStudy, trading_days

NYSE = get_calendar("XNYS")
FALL = np.log(0.85)


def prices(dates, gaps, seed=0, calendar=NYSE, minutes=5):
    """One random walk with a daily volatility of 1%, and the given overnight log returns by position."""
    rng, level, days = np.random.default_rng(seed), np.log(100), []
    for position, date in enumerate(dates):
        session = calendar.session(date)
        timestamps = np.arange(session.open + 1, session.close, minutes * MINUTE)
        path = (
            level
            + gaps.get(position, 0)
            + np.cumsum(0.01 * rng.standard_normal(len(timestamps)) / len(timestamps) ** 0.5)
        )
        level = path[-1]
        columns = {"time": timestamps.astype("datetime64[us]"), "price": np.exp(path), "day": position}
        days.append(pl.DataFrame(columns).with_columns(share=pl.int_range(pl.len()) / pl.len()))
    return pl.concat(days)


def measured(rows, calendar="XNYS", **options):
    return daily_measures(rows["time", "price"], calendar=calendar, timezone="UTC", **options)


def var_of(days, model="har", min_history=40, calendar=NYSE, origins=None, **options):
    (spec,) = ForecastOptions.model_validate({"models": [model], "min_history": min_history, "horizons": 3}).specs()
    forecasts = roll(usable_days(days, "rv5"), spec, origins, calendar).forecasts
    settings = RiskOptions(**{"methods": ("normal",), "levels": (0.01,), "min_residuals": 20} | options)
    return forecast_risk(forecasts_for_every_day(forecasts, days, calendar), settings).with_columns(model=pl.lit(model))


@pytest.fixture(scope="module")
def worst(tmp_path_factory):
    """Four symbols with one path of prices, and 15% falls on three days."""
    dates, falls = trading_days(110), (75, 90, 109)
    rows, study = prices(dates, dict.fromkeys(falls, FALL)), ScratchStudy(tmp_path_factory.mktemp("worst"))
    study.settings["risk"] |= {"methods": ["normal"]}
    halted = pl.col("day").is_in(falls) & (pl.col("share") < 0.12)
    study.add("WHOLE", rows["time", "price"]).add("HALTED", rows.filter(~halted)["time", "price"])
    study.add("HOLE", rows.filter(pl.col("day") != 75)["time", "price"])
    study.add("THIRD", prices(dates, {109: np.log(0.67)})["time", "price"]).build()
    study.dates, study.rows = dates, rows
    return study


def at_one_percent(study, table, symbol):
    return study.sql(f"from {table} where symbol = '{symbol}' and level = 0.01 order by all")


def test_a_halted_open_gives_the_same_violations_and_verdict(worst):
    whole, halted = (at_one_percent(worst, "risk_outcomes", symbol) for symbol in ("WHOLE", "HALTED"))
    assert worst.sql("from realized_measures where status = 'late_start'").height == 3
    assert halted["target"].to_list() == whole["target"].to_list() == worst.dates[45:]
    assert halted["violated"].to_list() == whole["violated"].to_list()
    assert {worst.dates[day] for day in (75, 90, 109)} <= set(halted.filter("violated")["target"])
    assert at_one_percent(worst, "risk_backtests", "HALTED")["n", "violations"].row(0) == (65, whole["violated"].sum())
    verdicts = dict(worst.sql("select symbol, verdict from reports").rows())
    assert verdicts["HALTED"] == verdicts["WHOLE"]


def test_the_day_after_a_halt_has_a_var_that_knows_of_the_fall(worst):
    risk = at_one_percent(worst, "risk_forecasts", "HALTED")
    before, after = (risk.filter(origin=worst.dates[day]).row(0, named=True) for day in (74, 75))
    assert (after["status"], after["forecast_origin"]) == ("carried", worst.dates[74])
    assert after["value_at_risk"] < 2 * before["value_at_risk"]
    assert (before["shock_scale"], after["shock_scale"] > 2) == (1, True)
    latest = risk.sort("origin").row(-1, named=True)
    headline = worst.sql("select origin, target, value_at_risk from reports where symbol = 'HALTED'").row(0)
    assert headline == (worst.dates[-1], trading_days(111)[-1], latest["value_at_risk"])
    shown = worst.hfvol("show", "HALTED").output
    assert f"for {latest['target']}" in shown
    assert f"VaR {latest['value_at_risk']:.2%}" in shown


def test_a_fall_across_a_hole_is_tested_on_the_next_close_against_two_days(worst):
    closes = worst.rows.group_by("day").agg(pl.col("price").last()).sort("day")["price"]
    day = worst.sql(f"from realized_measures where symbol = 'HOLE' and date = '{worst.dates[76]}'").row(0, named=True)
    assert (day["return_cc"], day["days_since_close"]) == (None, 2)
    assert day["return_since_close"] == pytest.approx(np.log(closes[76] / closes[74]))
    made = at_one_percent(worst, "risk_forecasts", "HOLE").filter(pl.col("target").is_in(worst.dates[75:77]))
    outcomes = at_one_percent(worst, "risk_outcomes", "HOLE")
    (tested,) = outcomes.filter(pl.col("days_since_close") > 1).to_dicts()
    assert (tested["target"], tested["violated"]) == (worst.dates[76], True)
    assert tested["value_at_risk"] == pytest.approx(2**0.5 * made["value_at_risk"].mean())
    test = at_one_percent(worst, "risk_backtests", "HOLE").row(0, named=True)
    assert (test["n"], test["n_across_gaps"], test["violations"]) == (64, 1, outcomes["violated"].sum())
    hits = (0.01 - outcomes["violated"].to_numpy()) * (outcomes["return_cc"] - outcomes["value_at_risk"]).to_numpy()
    assert test["quantile_loss"] == pytest.approx(hits.mean(), rel=1e-12)


def test_a_fall_of_a_third_is_named_wherever_it_is_left_out(worst):
    day = worst.sql("from realized_measures where symbol = 'THIRD' order by date").row(-1, named=True)
    assert (day["flag"], day["return_cc"], day["return_since_close"]) == ("suspected_split", None, None)
    assert day["suspect_return"] == pytest.approx(np.log(0.67), abs=0.04)
    row = worst.sql("from reports where symbol = 'THIRD'").row(0, named=True)
    assert (row["days_not_tested"], row["largest_untested_date"]) == (1, day["date"])
    assert row["largest_untested_move"] == day["suspect_return"]
    move, page = f"{day['suspect_return']:+.1%} on {day['date']}", worst.home.report("THIRD").read_text()
    assert f"The largest move left out is a log return of {move}" in row["verdict_text"]
    assert f"These figures leave out a log return of {move}" in page
    assert "and the next would be about" in page
    assert move in " ".join(worst.hfvol("show", "THIRD").output.split())


def test_filling_a_hole_gives_the_tables_of_a_fresh_build(worst, tmp_path):
    study = worst.copy(tmp_path / "filled", whole=True)
    study.settings["symbols"] = {"HOLE": study.settings["symbols"]["HOLE"]}
    study.write("inbox/HOLE/late.csv", worst.rows.filter(day=75)["time", "price"])
    study.save().build()
    fresh = study.copy(tmp_path / "fresh")
    fresh.build()
    for table in ("realized_measures", "risk_forecasts", "risk_backtests", "untested_days"):
        query = f"from {table} where symbol = 'HOLE' order by all"
        assert study.sql(query).equals(fresh.sql(query)), table
    assert study.sql("select max(days_since_close) from realized_measures where symbol = 'HOLE'").item() == 1


@pytest.mark.parametrize("calendar", ["fx", "24/7"])
@pytest.mark.parametrize("ratio", [0.67, 0.5, 0.3])
def test_currencies_and_coins_do_not_split(calendar, ratio):
    rows = prices(trading_days(2, calendar=calendar), {1: np.log(ratio)}, calendar=get_calendar(calendar))
    day = measured(rows, calendar).row(1, named=True)
    assert day["flag"] is None
    assert day["return_cc"] == day["return_since_close"] == pytest.approx(np.log(ratio), abs=0.04)


def test_a_split_within_a_hole_is_suspected_until_it_is_declared():
    dates = trading_days(4)
    rows = prices(dates, {1: np.log(0.5)}).filter(pl.col("day").is_in([0, 3]))
    assert untested_days(measured(rows))["reason"].to_list() == ["no_return"] * 3 + ["suspected_split"]
    day = measured(rows, splits={dates[1]: 2}).row(3, named=True)
    assert (day["days_since_close"], day["return_since_close"]) == (3, pytest.approx(0, abs=0.06))


@pytest.mark.parametrize("seed", range(6))
def test_every_loss_that_the_remaining_prices_show_is_tested_or_named(seed):
    rng, dates = np.random.default_rng(seed), trading_days(130)
    crashes = dict(
        zip(rng.choice(np.arange(70, 130), 8, replace=False).tolist(), [-0.1, -0.2, -0.4, -0.7] * 2, strict=True)
    )
    rows = prices(dates, crashes, seed)
    for day in {*rng.choice(np.arange(70, 130), 15).tolist(), *list(crashes)[: 2 + seed]}:
        start, end = [(0, 1), (0, 0.3), (0.6, 1), (0.1, 0.9), (0.05, 1)][rng.integers(5)]
        rows = rows.filter((pl.col("day") != day) | ~pl.col("share").is_between(start, end))
    days = measured(rows)
    risk = var_of(days)
    assert risk["origin"].to_list() == NYSE.trading_days(dates[59], days["date"][-1])
    closes = rows.group_by("day").agg(pl.col("price").last()).sort("day").with_columns(pl.col("price").log().diff())
    shown = {dates[day]: move for day, move in closes.filter(pl.col("day") >= 60).rows()}
    outcomes, named = risk_outcomes(risk, days), untested_days(days).filter(pl.col("date") >= dates[60])
    tested, left_out = dict(outcomes["target", "return_cc"].rows()), dict(named["date", "move"].drop_nulls().rows())
    assert not tested.keys() & left_out.keys()
    assert tested | left_out == pytest.approx(shown)
    assert outcomes["days_since_close"].sum() + named.height == risk.height - 1
    cut = dates[100]
    assert var_of(days.filter(pl.col("date") <= cut)).equals(risk.filter(pl.col("origin") <= cut))


@pytest.mark.parametrize("model", ["blend", "garch", "riskmetrics"])
def test_the_var_after_an_overnight_crash_is_at_least_twice_as_large(model):
    days = measured(prices(trading_days(170), {169: -0.2}))
    options = {"methods": ("filtered", "normal", "student_t"), "levels": (0.05,), "min_filtered_residuals": 40}
    risk = var_of(days, model, 120, **options)
    before, after = (risk.filter(origin=date)["value_at_risk"].to_numpy() for date in days["date"][-2:])
    assert len(after) == 3
    assert (after < 2 * before).all()


def test_the_floor_after_a_shock_by_hand():
    dates = [dt.date(2024, 1, 1) + dt.timedelta(days=day) for day in range(44)]
    returns = [0.01, -0.01] * 20 + [-0.2, 0.0, None]
    rows = pl.DataFrame({"origin": dates[:-1], "target": dates[1:], "variance": 1e-4, "return_cc": returns})
    options = RiskOptions(methods=("normal",), levels=(0.01,), min_residuals=40)
    # The 41st residual counts as 3 scales in both weighted means, which start at 1 with the weight 20.
    weights = [20 * decay**21 + (1 - decay**21) / (1 - decay) for decay in (0.5 ** (1 / 30), 0.5 ** (1 / 250))]
    factor = np.mean([1 + 8 / weight for weight in weights])
    scales = forecast_risk(rows, options)["shock_scale"]
    assert scales[:2].to_list() == pytest.approx([1, (0.06 * 0.04 / factor / 1e-4) ** 0.5])
    assert scales[2] / scales[1] == pytest.approx(0.5**0.5, rel=0.02)
    assert forecast_risk(rows, options.model_copy(update={"react_to_shocks": False}))["shock_scale"].max() == 1


def test_garch_on_closes_is_not_capped_after_a_crash():
    days = measured(prices(trading_days(60), {59: -0.2})).drop("return_oc")
    garch = {"model": "garch", "omega": 1e-5, "alpha": 0.2, "beta": 0.7}
    (spec,) = ForecastOptions.model_validate({"models": [garch], "min_history": 60, "horizons": 1}).specs()
    (forecast,) = roll(days, spec).forecasts.to_dicts()
    assert forecast["status"] == "ok"
    assert forecast["variance"] == pytest.approx(0.2 * days["return_cc"][-1] ** 2 + 1e-5 + 0.7e-4, rel=0.01)


def test_the_s_and_p_on_its_worst_days(shared, tmp_path):
    study = ScratchStudy(tmp_path).add("SPX", files=[str(shared / "data/daily/spx_oxford_man.csv")], timezone=None)
    study.build("realized_measures")
    days = study.sql("from realized_measures order by date")
    (spec,) = ForecastOptions.model_validate({"models": ["har_j"], "horizons": 1}).specs()
    brexit, usable = dt.date(2016, 6, 24), usable_days(days, "rv5")
    (forecast,) = roll(usable, spec, {brexit}, NYSE).forecasts.to_dicts()
    assert forecast["status"] == "below_window"
    assert forecast["variance"] == pytest.approx(usable.filter(pl.col("date") <= brexit)["rv5"].tail(5).mean())


def test_a_correct_var_seldom_fails_and_mostly_passes():
    rng, levels, names = np.random.default_rng(0), (0.01, 0.025, 0.05), []
    quantiles = stats.norm.ppf(levels)
    for _ in range(500):
        volatility = 0.01 * np.exp(0.4 * np.sin(np.arange(1000) / 50))
        returns = volatility * rng.standard_normal(1000)
        tests, recent = (
            [
                backtest(
                    returns[days],
                    q * volatility[days],
                    -stats.norm.pdf(q) / level * volatility[days],
                    level,
                    volatility[days],
                )
                | {"level": level}
                for level, q in zip(levels, quantiles, strict=True)
            ]
            for days in (slice(None), slice(-250, None))
        )
        names.append(judge(tests, recent).name)
    assert names.count("fails") <= 0.06 * 500
    assert names.count("passes") >= 0.8 * 500


def test_a_huge_window_costs_what_the_default_does():
    days = measured(prices(trading_days(120), {}))
    options = {"methods": ("filtered", "normal", "student_t"), "levels": (0.05,), "min_filtered_residuals": 40}
    usual = var_of(days, **options)
    tracemalloc.start()
    huge = var_of(days, filtered_window=10_000_000, window=10**30, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert huge.equals(usual)
    assert peak < 8 * 10_000_000
