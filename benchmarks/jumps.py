"""How often the test for intraday jumps errs on simulated days, and how many planted jumps it finds.

python benchmarks/jumps.py [--days 1000] [--seed 1]
"""

import argparse
from typing import Any

import numpy as np

from hfvol_dagster.calendars import MINUTE, get_calendar
from hfvol_dagster.measures import Day, GridDay, Unavailable, find_jumps, lee_mykland_statistics, lee_mykland_threshold
from hfvol_dagster.simulation import Asset, SimulatedDay, simulate

STEP = 5 * MINUTE
EARLIER_DAYS = 63
SIZES = (6, 10)
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "NYSE": ("XNYS", {}),
    "Noise 1e-3": ("XNYS", {"noise_ratio": 1e-3}),
    "A price of 10, in cents": ("XNYS", {"price": 10, "tick_size": 0.01}),
    "100 trades a day": ("XNYS", {"ticks_per_day": 100}),
    "Tokyo, with its lunch break": ("XTKS", {}),
    "Round the clock": ("fx", {}),
}


def on_grid(day: SimulatedDay, prices: np.ndarray) -> GridDay:
    return GridDay.of(Day(day.session.clock(day.ts), prices, day.session.length), day.session)


def planted(day: SimulatedDay, size: float, rng: np.random.Generator) -> tuple[GridDay, int]:
    """The day with a jump of so many five-minute standard deviations of that moment, and its first tick's time."""
    tick = rng.integers(1, len(day.ts))
    share = day.session.clock(day.ts)[tick] / (day.session.length + 1)
    deviation = np.sqrt(day.spot_variance[int(share * len(day.spot_variance))] * STEP / day.session.length)
    jump = rng.choice([-1, 1]) * size * deviation * (np.arange(len(day.ts)) >= tick)
    return on_grid(day, day.price * np.exp(jump)), day.ts[tick]


def shares(calendar: str, changes: dict[str, Any], count: int, seed: int) -> list[float]:
    """Of days with a false jump, in the paper's test and in hfvol's; and of planted jumps found, for each size."""
    asset = Asset(intraday_pattern=True, restart_daily=True, **changes)
    days = list(simulate(asset, count + EARLIER_DAYS, seed=seed, calendar=calendar))
    grids, zone = [on_grid(day, day.price) for day in days], get_calendar(calendar).zone
    rng, outcomes = np.random.default_rng(seed), []
    for place in range(EARLIER_DAYS, len(days)):
        own, earlier = grids[place], grids[place - EARLIER_DAYS : place]
        plain = lee_mykland_statistics(np.concatenate([day.returns for day in (*earlier[-9:], own)]), 270)
        try:
            z, threshold = find_jumps(own, earlier, zone=zone)
        except Unavailable:
            continue
        outcome = [(abs(plain[-len(z) :]) > lee_mykland_threshold(len(z))).any(), (abs(z) > threshold).any()]
        for size in SIZES:
            jumpy, ts = planted(days[place], size, rng)
            z, threshold = find_jumps(jumpy, earlier, zone=zone)
            waits = jumpy.ends[abs(z) > threshold] - ts
            outcome.append(((waits >= 0) & (waits < STEP)).any())
        outcomes.append(outcome)
    return np.mean(outcomes, axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--days", 1000), ("--seed", 1)):
        parser.add_argument(name, type=int, default=default)
    given = parser.parse_args()
    found = " | ".join(f"Found, of {size} deviations" for size in SIZES)
    print(f"| % | Days with a false jump: the paper's test | hfvol's | {found} |\n|{'---|' * (3 + len(SIZES))}")
    for name, (calendar, changes) in CASES.items():
        figures = shares(calendar, changes, given.days, given.seed)
        print(f"| {name} | {' | '.join(f'{100 * share:.1f}' for share in figures)} |", flush=True)


if __name__ == "__main__":
    main()
