"""Backtests of `blend` with `filtered` against `garch` with the same method and with `student_t`, on real data.

DATA_FOLDER is as docs/benchmarks.md describes. Exits with 1 if, on the S&P 500,
`blend` fails a binomial test or its fz0 at 1% is not 0.05 below that of `garch` with `student_t`.
"""

import argparse
import sys
import time
from pathlib import Path

import polars as pl
from real_data import HISTDATA, calendar_of, measure

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.models import roll, usable_days
from hfvol_dagster.models.options import ForecastOptions
from hfvol_dagster.risk import (
    RECENT_DAYS,
    RiskOptions,
    backtest_all,
    forecast_risk,
    forecasts_for_every_day,
    risk_outcomes,
)

# Each symbol with its min_history.
RUNS = (("SPX", 1000), ("SPX", 250), ("SPY", 250), ("AAPL", 250), *((symbol, 120) for symbol in HISTDATA))
PAIRS = (("blend", "filtered"), ("garch", "filtered"), ("garch", "student_t"))
LAST_DAYS = 3767
MARGIN = 0.05
TIMED_MODELS = 13


def forecast(measures: pl.DataFrame, symbol: str, min_history: int) -> dict[str, pl.DataFrame]:
    """Each model's next-day forecasts beside the returns that followed."""
    days, target = measures.filter(symbol=symbol).sort("date"), "rv15" if symbol == "AAPL" else "rv5"
    calendar = get_calendar(calendar_of(symbol))
    options = ForecastOptions.model_validate(
        {"models": ["blend", "garch"], "target": target, "min_history": min_history, "horizons": 5}
    )
    forecasts = {}
    for spec in options.specs():
        rolled = roll(usable_days(days, target), spec, calendar=calendar)
        forecasts[spec.name] = forecasts_for_every_day(rolled.forecasts, days, calendar, target)
    return forecasts


def outcomes(model: str, forecasts: pl.DataFrame) -> pl.DataFrame:
    risk = forecast_risk(forecasts, RiskOptions()).with_columns(model=pl.lit(model))
    return risk_outcomes(risk, forecasts.select("days_since_close", date="target", return_since_close="return_cc"))


def compare(forecasts: dict[str, pl.DataFrame], last_dates: pl.Series) -> list[pl.DataFrame]:
    """The backtests of each of PAIRS, on those of the dates that both have."""
    series = [outcomes(model, forecasts[model]).filter(method=method) for model, method in PAIRS]
    shared = set(last_dates).intersection(*(days["target"] for days in series))
    return [backtest_all(days.filter(pl.col("target").is_in(shared))) for days in series]


def cost(forecasts: pl.DataFrame) -> str:
    started = time.process_time()
    paired = pl.concat(outcomes(str(copy), forecasts) for copy in range(TIMED_MODELS))
    made = time.process_time()
    for last_days in (None, RECENT_DAYS):
        backtest_all(paired, last_days)
    return (
        f"{TIMED_MODELS} models with {forecasts.height} origins took {made - started:.1f} CPU seconds for VaR and ES, "
        f"and {time.process_time() - made:.1f} for the backtests."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    measures, missed, timing = measure(parser.parse_args().folder, dict(RUNS)), False, ""
    print("| Symbol | `min_history` | Days | 1% | 2.5% | 5% | `fz0` | `garch`: 1% | `fz0` | With t: 1% | `fz0` |")
    print("|---" * 11 + "|")
    for symbol, min_history in RUNS:
        forecasts = forecast(measures, symbol, min_history)
        ours, garch, with_t = compare(
            forecasts, measures.filter(symbol=symbol, status="ok")["date"].sort().tail(LAST_DAYS)
        )
        counts = [
            [f"{count} ({p:.3f})" for count, p in tests.select("violations", "binomial_p").rows()]
            for tests in (ours, garch, with_t)
        ]
        cells = [ours["n"][0], *counts[0], f"{ours['fz0'][0]:.3f}", counts[1][0], f"{garch['fz0'][0]:.3f}"]
        cells += [counts[2][0], f"{with_t['fz0'][0]:.3f}"]
        print(f"| {symbol} | {min_history} | {' | '.join(map(str, cells))} |", flush=True)
        if symbol == "SPX":
            missed |= not ((ours["binomial_p"] > 0.05).all() and ours["fz0"][0] <= with_t["fz0"][0] - MARGIN)
        if (symbol, min_history) == ("SPX", 250):
            timing = cost(forecasts["blend"])
    print(f"\nViolations (binomial p). fz0 is at 1%.\n{timing}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
