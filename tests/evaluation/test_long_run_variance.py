import numpy as np
import pytest

from hfvol_dagster.evaluation.inference import long_run_variance


@pytest.mark.parametrize(("days", "frequencies"), [(5, 2), (24, 2), (25, 5), (4703, 68)])
def test_it_is_the_mean_of_the_periodogram_and_the_same_for_equal_series(days, frequencies):
    series = np.random.default_rng(days).standard_normal((2, days))[[0, 1, 0]]
    periodogram = np.abs(np.fft.fft(series)[:, 1 : frequencies + 1]) ** 2 / days
    found = long_run_variance(series, frequencies)
    assert found == pytest.approx(periodogram.mean(axis=1), rel=1e-11)
    assert found[0] == found[2] == long_run_variance(series[0], frequencies)
