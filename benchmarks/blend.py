"""QLIKE of `blend` and of one plain regression, each divided by that of `har`, on real data.

DATA_FOLDER holds daily/, histdata/ and formats/splits/, as docs/benchmarks.md describes. Exits with 1 if `blend` misses
a one-day target.
"""

import argparse
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import polars as pl
from real_data import HISTDATA, calendar_of, measure

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.evaluation.losses import qlike
from hfvol_dagster.models import Estimate, History, Model, ModelSpec, roll, usable_days
from hfvol_dagster.models.blend import Blend
from hfvol_dagster.models.har import Har, averaging_matrix
from hfvol_dagster.models.linear import Regression, least_squares
from hfvol_dagster.schema import Floats

HORIZONS = (1, 5, 22)
SPANS = (1, 5, 22)
# Each symbol with its min_history.
RUNS = (
    *((symbol, days) for symbol in ("BPQ", "SPX") for days in (1000, 250)),
    *((symbol, 250) for symbol in ("SPY", "IBM", "AAPL")),
    *((symbol, 120) for symbol in HISTDATA),
)
TARGETS = {"BPQ": 0.87, "SPX": 0.78}


def plain_regressors(history: History, inputs: tuple[str, ...]) -> Floats:
    """A row for each day from the 22nd."""

    def means(series: Floats) -> Floats:
        return np.lib.stride_tricks.sliding_window_view(series, max(SPANS))[:, ::-1] @ averaging_matrix(SPANS)

    columns = [means(np.log(history.variance))]
    for name in inputs:
        if name == "rsv5_down":
            share = np.nan_to_num(history.inputs[name] / history.variance, nan=0.5)
            columns.append(np.log(np.maximum(share, 0.01))[max(SPANS) - 1 :, None])
        else:
            columns.append(means(np.nan_to_num(history.inputs[name] / np.sqrt(history.variance))))
    return np.hstack(columns)


class Plain(Model):
    """The next day's log RV by OLS on the day's, week's and month's means of log RV and of standardized returns,
    and on the log downside share."""

    inputs: ClassVar[tuple[str, ...]] = ("rsv5_down", "return_oc", "return_cc")

    def fit(self, history: History, horizons: int) -> "FittedPlain":
        returns = [name for name in ("return_oc", "return_cc") if history.has(name)]
        inputs = (*returns[:1], *filter(history.has, ["rsv5_down"]))
        outcome = np.log(history.variance[max(SPANS) :])
        return FittedPlain(inputs, least_squares(plain_regressors(history, inputs)[:-1], outcome))


@dataclass(frozen=True)
class FittedPlain:
    inputs: tuple[str, ...]
    regression: Regression

    def parameters(self) -> dict[str, Estimate]:
        return {}

    def forecast(self, history: History, horizons: int) -> Floats:
        today = np.append(1, plain_regressors(history[-max(SPANS) :], self.inputs))
        return np.exp([today @ self.regression.coefficients + self.regression.residual_variance / 2])


def compare(measures: pl.DataFrame, symbol: str, min_history: int) -> tuple[pl.DataFrame, float]:
    """Each model's losses by origin and horizon, and the CPU seconds that `blend` took for 30 horizons."""
    target = "rv15" if symbol == "AAPL" else "rv5"
    days = usable_days(measures.filter(symbol=symbol).sort("date"), target)
    outcomes, losses = days.select(target="date", realized=target), []
    for name, model, horizons in (("har", Har(), max(HORIZONS)), ("plain", Plain(), 1), ("blend", Blend(), 30)):
        spec = ModelSpec(name, model, target, 1000, min_history, model.refit_days, horizons)
        started = time.process_time()
        forecasts = roll(days, spec, calendar=get_calendar(calendar_of(symbol))).forecasts
        seconds = time.process_time() - started
        scored = forecasts.filter(pl.col("horizon").is_in(HORIZONS)).join(outcomes, on="target")
        loss = qlike(scored["realized"].to_numpy(), scored["variance"].to_numpy())
        losses.append(scored.select("origin", "horizon", pl.Series(name, loss)))
    return pl.concat(losses, how="align_left").sort("origin"), seconds


def ratios(losses: pl.DataFrame, model: str, horizon: int) -> list[float]:
    """Over all the forecasts, their first half and their second."""
    pairs = losses.filter(horizon=horizon).select(model, "har").to_numpy()
    return [float(part[:, 0].mean() / part[:, 1].mean()) for part in (pairs, *np.array_split(pairs, 2))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    measures, missed, slowest = measure(parser.parse_args().folder, dict(RUNS)), False, 0.0
    print(
        "| Symbol | `min_history` | Days | Plain, 1 day | `blend`, 1 day | 5 days | 22 days |" + "\n" + "|---" * 7 + "|"
    )
    for symbol, min_history in RUNS:
        losses, seconds = compare(measures, symbol, min_history)
        found = [ratios(losses, "plain", 1), *(ratios(losses, "blend", horizon) for horizon in HORIZONS)]
        cells = " | ".join("{:.3f} ({:.3f}, {:.3f})".format(*parts) for parts in found)
        print(f"| {symbol} | {min_history} | {losses.filter(horizon=1).height} | {cells} |", flush=True)
        missed |= not found[1][0] <= TARGETS.get(symbol, 1)
        slowest = max(slowest, seconds)
    print(f"\nWhole (first half, second half). The longest run of `blend` took {slowest:.1f} CPU seconds.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
