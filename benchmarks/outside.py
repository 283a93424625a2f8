"""QLIKE of `blend` with outside series and events, divided by that of `blend` without them, on the daily panels.

PANELS is the folder that panels.py describes. Exits with 1 if a figure misses its target.
"""

import argparse
import sys
import time
from pathlib import Path
from typing import get_args

import numpy as np
import panels
import polars as pl
from scipy.signal import lfilter
from scipy.stats import gmean

from hfvol_dagster.calendars import as_days
from hfvol_dagster.evaluation.losses import qlike
from hfvol_dagster.models import MODELS
from hfvol_dagster.outside import Outside, Series, SeriesKind
from hfvol_dagster.schema import Floats

SUMS = (1, 5, 10, 22)
TARGETS = {"stocks": (0.86, np.inf, np.inf, 0.98), "indices": (0.97, np.inf, np.inf, np.inf)}
WORST_SERIES, WORST_NOISE, LONGEST_TIME = 1.03, 1.01, 1.5
SHORT_WINDOWS = (1000 - 250) * panels.HORIZONS
"""The rows of forecasts made before the window is full."""
NOISE_ON = ("AMGN", "GDAXI")
PERSISTENCE = {"white": 0.0, "persistent": 0.98}


def losses(symbol: panels.Symbol, forecasts: pl.DataFrame) -> Floats:
    """Mean QLIKE of the variance summed over each of SUMS days, from the origins whose days are all known."""
    rows = forecasts.join(symbol.days.select("rv5", target="date"), on="target", how="left", maintain_order="left")
    realized, forecast = (rows[name].to_numpy().reshape(-1, panels.HORIZONS).cumsum(1) for name in ("rv5", "variance"))
    return np.nanmean(qlike(realized, forecast), axis=0)[np.array(SUMS) - 1]


def timed(symbol: panels.Symbol, outside: Outside, model: str = "blend") -> tuple[pl.DataFrame, float]:
    """The forecasts, and the CPU seconds that they took."""
    started = time.process_time()
    forecasts = panels.forecasts_of(symbol, outside, MODELS[model]())
    return forecasts, time.process_time() - started


def losses_with(symbol: panels.Symbol, outside: Outside, model: str = "blend") -> Floats:
    return losses(symbol, timed(symbol, outside, model)[0])


def noise(symbol: panels.Symbol, persistence: float, kind: SeriesKind, seed: int) -> Outside:
    """A simulated series that knows nothing of the symbol: log-normal, and about as variable as VIX."""
    dates = as_days(symbol.days["date"].to_list())
    shocks = np.random.default_rng(seed).standard_normal(len(dates))
    values = 20 * np.exp(0.3 * lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks))
    return Outside({"noise": Series(dates, values, "00:00 UTC", kind)})


def print_row(label: str, ratios: Floats) -> None:
    print(f"| {label} | " + " | ".join(f"{ratio:.3f}" for ratio in ratios) + " |", flush=True)


def report_group(folder: Path, group: str) -> bool:
    """Print the rows of the stocks or the indices. True if they meet their targets."""
    ratios, full_windows, seconds = [], [], np.zeros(2)
    for name in panels.names(folder, group):
        symbol = panels.load(folder, name)
        (plain, before), (informed, after) = timed(symbol, Outside()), timed(symbol, panels.outside_of(folder, name))
        ratios.append(losses(symbol, informed) / losses(symbol, plain))
        full_windows.append(losses(symbol, informed[SHORT_WINDOWS:]) / losses(symbol, plain[SHORT_WINDOWS:]))
        seconds += before, after
    for label, part in (("all", ratios), ("design half", ratios[::2]), ("held-out half", ratios[1::2])):
        print_row(f"{group}, {label}", gmean(part))
    print_row(f"{group}, all, on full windows", gmean(full_windows))
    print_row(f"{group}, the worst", np.max(ratios, axis=0))
    print_row(f"{group}, CPU time", seconds[1:] / seconds[0])
    quick = seconds[1] <= LONGEST_TIME * seconds[0]
    return bool(np.all(gmean(ratios) <= TARGETS[group]) and np.max(ratios) <= WORST_SERIES and quick)


def report_noise(folder: Path) -> bool:
    """Print what each kind of noise costs. True if none costs 1%."""
    symbols = [panels.load(folder, name) for name in NOISE_ON]
    plain, worst = np.array([losses_with(symbol, Outside()) for symbol in symbols]), 0.0
    for label, persistence in PERSISTENCE.items():
        for kind in get_args(SeriesKind):
            noisy = [losses_with(symbol, noise(symbol, persistence, kind, seed)) for seed, symbol in enumerate(symbols)]
            print_row(f"{label} noise as `{kind}`", gmean(noisy / plain))
            worst = max(worst, gmean(noisy / plain).max())
    return worst < WORST_NOISE


def report_others(folder: Path) -> bool:
    """Print BRENT with OVX, and `har` on one stock, each against itself. These have no target."""
    for name, model in (("BRENT", "blend"), ("AMGN", "har")):
        symbol = panels.load(folder, name)
        informed, plain = (
            losses_with(symbol, outside, model) for outside in (panels.outside_of(folder, name), Outside())
        )
        print_row(f"{name}, `{model}`", informed / plain)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="PANELS")
    parser.add_argument("--only", choices=[*TARGETS, "noise", "others"], help="Print only this part of the table.")
    arguments, met = parser.parse_args(), True
    print("| | " + " | ".join(f"{days} day{'s' * (days > 1)}" for days in SUMS) + " |\n" + "|---" * 5 + "|")
    for part in [arguments.only] if arguments.only else [*TARGETS, "noise", "others"]:
        report = {"noise": report_noise, "others": report_others}.get(part)
        met &= report(arguments.folder) if report else report_group(arguments.folder, part)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
