"""Many days of bars in one call, against the one-day functions. The prices are simulated."""

import numpy as np
import pytest

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures import Day, MeasureOptions, PreviousClose
from hfvol_dagster.measures.bar_days import samples_of
from hfvol_dagster.measures.daily import measure_sample
from hfvol_dagster.measures.intraday import signature_rows, spot_curve
from hfvol_dagster.measures.registry import Sample


def simulated_day(rng, bar):
    """With gaps, noise, drift or stale prices, so that the bandwidths, and the reasons for NULL, vary."""
    slots = rng.choice([210, 390, 1440]) // bar
    kept = np.flatnonzero(rng.random(slots + 1) < rng.choice([1, 1, 0.97, 0.6, 0.12]))
    returns = np.convolve(rng.standard_t(5, slots + 9), np.ones(rng.choice([1, 1, 2, 9])))[8 : slots + 9]
    path = rng.choice([1, 1, 1, 0.02, 0]) * returns.cumsum() + rng.choice([0, 0.3, 3]) * rng.standard_normal(slots + 1)
    prices = 100 * np.exp(3e-4 * path[kept])
    return Day(kept * bar * MINUTE, prices, int(slots * bar * MINUTE), bar * MINUTE, prices * 1.001, prices / 1.001)


def results(sample):
    row = measure_sample(sample, PreviousClose(100.0))
    if row["status"] != "ok":
        return row
    signature = {f"{kind} {step} {seconds}": variance for kind, step, seconds, variance in signature_rows(sample)}
    return row | signature | {"order": " ".join(signature)} | dict(zip(*spot_curve(sample), strict=True))


@pytest.mark.parametrize(
    ("bar", "settings"),
    [(1, {}), (1, {"extra_grids": [7, 600], "tsrv_scale": 5}), (2, {}), (5, {}), (15, {"extra_grids": [45]})],
)
def test_measures_equal_the_one_day_functions_and_do_not_depend_on_the_other_days(bar, settings):
    rng, options = np.random.default_rng(bar), MeasureOptions(**settings)
    days = [day for _ in range(40 if settings or bar > 1 else 200) if len((day := simulated_day(rng, bar)).prices)]
    samples = list(samples_of(days, options))
    assert sum(bool(sample.known) for sample in samples) > len(days) / 4
    for day, sample in zip(days, samples, strict=True):
        found = results(sample)
        twin = results(Sample(day, options))
        assert found == {name: pytest.approx(v, 1e-9, 1e-20) if isinstance(v, float) else v for name, v in twin.items()}
        assert found == results(next(samples_of([day], options)))


@pytest.mark.parametrize("odd", [np.nan, 0, -1, 1000])
@pytest.mark.parametrize("rows", [slice(7, 9), slice(None)])
@pytest.mark.parametrize("column", ["highs", "lows"])
def test_odd_ranges_and_a_break_in_scale_count_as_on_one_day(odd, rows, column):
    rng, options, days = np.random.default_rng(0), MeasureOptions(), []
    for scale in (1, 1, 10):
        prices = 100 * np.exp(3e-4 * rng.standard_normal(79).cumsum()) * np.where(np.arange(79) < 40, 1, scale)
        days.append(Day(np.arange(79) * 5 * MINUTE, prices, 390 * MINUTE, 5 * MINUTE, prices * 1.001, prices / 1.001))
    getattr(days[1], column)[rows] = odd
    for day, sample in zip(days, samples_of(days, options), strict=True):
        found, twin = results(sample), results(Sample(day, options))
        assert all(found.get(name) == twin.get(name) for name in ("status", "parkinson", "garman_klass"))
