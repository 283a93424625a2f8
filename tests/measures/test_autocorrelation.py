"""Bartlett's band and the scaling law, by hand and on simulated series."""

import numpy as np
import pytest

from hfvol_dagster.measures import Unavailable, correlogram, scaling_law


def test_a_correlogram_by_hand():
    # Less its mean the series is -2, -1, 0, 1, 2: squares sum to 10, and the lagged products to 4, -1 and -4.
    found = correlogram(np.arange(1.0, 6), 3)
    assert found.autocorrelations == pytest.approx([0.4, -0.1, -0.4])
    assert found.band == pytest.approx(1.959964 * np.sqrt(np.array([1, 1.32, 1.34]) / 5))


def test_the_band_covers_beyond_the_last_lag_with_memory_where_that_of_white_noise_does_not():
    shocks = np.random.default_rng(0).standard_normal((400, 502))
    found = [correlogram(series, 8) for series in shocks[:, 2:] + shocks[:, 1:-1] + shocks[:, :-2]]
    sizes, bands = np.abs([one.autocorrelations for one in found]), np.array([one.band for one in found])
    assert (sizes > bands)[:, :2].all()
    assert (sizes <= bands)[:, 2:].mean() == pytest.approx(0.95, abs=0.015)
    assert (sizes <= 1.96 / 500**0.5)[:, 2:].mean() < 0.86


@pytest.mark.parametrize(
    ("series", "error"),
    [([1, 2, 3], Unavailable), ([1, 1, 1 + 2e-16, 1], Unavailable), ([1, 2, np.nan, 4], ValueError)],
)
def test_a_short_constant_or_incomplete_series_has_no_correlogram(series, error):
    with pytest.raises(error):
        correlogram(np.array(series, float), 2)


def test_the_scaling_law_equals_plain_sums():
    series = np.random.default_rng(0).lognormal(size=20)
    variances = [np.var([series[at : at + days].sum() for at in range(21 - days)]) for days in (1, 2)]
    law = scaling_law(series, 2)
    # A line passes through two points.
    assert [*law.variances, *law.fitted] == pytest.approx(variances * 2)
    assert 2 * law.d + 1 == pytest.approx(np.log2(variances[1] / variances[0]))
