"""One measure's forecasts as an array, on the days that its models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.schema import Floats, Ints


class Slice(NamedTuple):
    """The shared days at one horizon. `origins` and `targets` are positions among the panel's days."""

    horizon: int
    origins: Ints
    targets: Ints
    forecasts: Floats
    """Models × days."""


@dataclass(frozen=True)
class Panel:
    measure: str
    days: pl.DataFrame
    """The measure's usable days."""
    models: list[str]
    """Those that are compared, by name."""
    forecasts: Floats
    """Horizons × models × origins, with NaN for no forecast."""
    targets: Ints
    """Horizons × origins: the position of the day forecast, or -1 if that is not a usable day."""
    coverage: dict[str, int]
    """The days on which each model's one-day forecast could be scored, whether it is compared or not."""

    def column(self, name: str) -> Floats:
        """A column of the days, with NaN where it is absent."""
        return self.days[name].cast(pl.Float64).to_numpy() if name in self.days else np.full(self.days.height, np.nan)

    @cached_property
    def slices(self) -> list[Slice]:
        """Each horizon that has a shared day."""
        found = []
        for horizon, (forecasts, targets) in enumerate(zip(self.forecasts, self.targets, strict=True), 1):
            origins = np.flatnonzero((targets >= 0) & ~np.isnan(forecasts).any(axis=0))
            if self.models and len(origins):
                found.append(Slice(horizon, origins, targets[origins], forecasts.take(origins, axis=1)))
        return found

    def summed(self, span: int) -> tuple[Floats, Ints]:
        """Forecasts of the sum over the next `span` days (models × origins), and those days (span × origins)."""
        sums, targets = self.forecasts[:span].sum(axis=0), self.targets[:span]
        whole = (targets >= 0).all(axis=0) & ~np.isnan(sums).any(axis=0)
        return sums.compress(whole, axis=1), targets[:, whole]


def panel_of(paths: Mapping[str, pl.DataFrame], days: pl.DataFrame, measure: str, min_shared_days: int) -> Panel:
    """Lay the models' forecasts on the days, and choose the models that share enough days to be compared.

    `paths` holds each model's origin, horizon, target and variance. `days` are usable and in order of `date`.
    """
    names, dates = sorted(paths), _day_numbers(days["date"])
    horizons = max((int(rows["horizon"].to_numpy().max(initial=1)) for rows in paths.values()), default=1)
    forecasts = np.full((horizons, len(names), len(dates)), np.nan)
    targets = np.full((horizons, len(dates)), -1)
    for at, name in enumerate(names):
        rows = paths[name]
        origin, target = (_positions(dates, _day_numbers(rows[column])) for column in ("origin", "target"))
        variance = rows["variance"].to_numpy()
        kept = (origin >= 0) & (target >= 0) & np.isfinite(variance) & (variance > 0)
        step, origin = rows["horizon"].to_numpy()[kept] - 1, origin[kept]
        forecasts[step, at, origin], targets[step, origin] = variance[kept], target[kept]
    present = ~np.isnan(forecasts[0])
    counts = present.sum(axis=1)
    # Best covered first, so that a model with few forecasts, or none, cannot take the others' days away.
    needed = max(1, min(min_shared_days, counts.max(initial=0) / 2))
    shared, compared = np.ones(len(dates), dtype=bool), []
    for at in np.argsort(-counts, kind="stable").tolist():
        if (shared & present[at]).sum() >= needed:
            shared &= present[at]
            compared.append(at)
    compared.sort()
    coverage = dict(zip(names, counts.tolist(), strict=True))
    return Panel(measure, days, [names[at] for at in compared], forecasts.take(compared, axis=1), targets, coverage)


def _day_numbers(dates: pl.Series) -> Ints:
    """Dates as days since 1970. A NULL becomes a number below every date."""
    return dates.to_numpy().view(np.int64)


def _positions(dates: Ints, sought: Ints) -> Ints:
    """The position of each day sought among the ordered `dates`, or -1. A table by day is quicker than a search."""
    if not len(dates):
        return np.full(len(sought), -1)
    before, after = dates[0] - 1, dates[-1] + 1
    by_day = np.full(after - before + 1, -1)
    by_day[dates - before] = np.arange(len(dates))
    return by_day[sought.clip(before, after) - before]
