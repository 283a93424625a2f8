"""How often the realized variance fell outside the band around the forecast path, on the daily panels.

python benchmarks/path_band.py PANELS
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from panels import forecasts_of, load, names

from hfvol_dagster.evaluation.path_band import ERRORS_USED, errors_needed, ratio_band
from hfvol_dagster.outside import Outside

HORIZONS = (1, 5, 10, 22)
EVERY = 5


def misses(folder: Path, group: str, name: str) -> list[tuple[str, str, int, bool, bool]]:
    """From every fifth origin: with all past errors, and with only the fewest that give a band."""
    symbol, rows = load(folder, name), []
    met = forecasts_of(symbol, Outside()).join(symbol.days.select("rv5", target="date"), on="target").sort("origin")
    for horizon in HORIZONS:
        own = met.filter(horizon=horizon).drop_nulls("variance")
        ratios, fewest = (own["rv5"] / own["variance"]).to_numpy(), errors_needed(horizon)
        known = np.searchsorted(own["target"].to_numpy(), own["origin"].to_numpy(), side="right")
        for day in np.flatnonzero(known >= fewest)[::EVERY]:
            for errors, count in (("all", ERRORS_USED), ("the fewest", fewest)):
                low, high = ratio_band(ratios[: known[day]][-count:], horizon)
                rows.append((group, errors, horizon, bool(ratios[day] < low), bool(ratios[day] > high)))
    return rows


def main(folder: Path) -> None:
    rows = [
        row
        for group in ("stocks", "indices")
        for name in names(folder, group)[1::2]
        for row in misses(folder, group, name)
    ]
    found = pl.DataFrame(rows, ["group", "errors", "horizon", "below", "above"], orient="row")
    print("| Held-out symbols | Past errors | " + " | ".join(f"Horizon {horizon}" for horizon in HORIZONS) + " |")
    for (group, errors), own in found.group_by("group", "errors", maintain_order=True):
        shares = own.group_by("horizon", maintain_order=True).agg(pl.col("below", "above").mean() * 100)
        cells = [f"{100 - below - above:.1f}% ({below:.1f}, {above:.1f})" for _, below, above in shares.rows()]
        print(f"| {group} | {errors} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
