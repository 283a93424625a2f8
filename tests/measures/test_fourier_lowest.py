"""The lowest frequency of the Fourier estimator, as a setting."""

import numpy as np
import pytest
from pydantic import ValidationError

from hfvol_dagster import measures as m
from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.bar_days import samples_of
from hfvol_dagster.measures.daily import measure_sample
from hfvol_dagster.measures.intraday import signature_rows, spot_curve

TIMES = np.arange(1, 391) / 390
RETURNS = np.random.default_rng(0).normal(0, 5e-4, 390)


def plain(lowest, cutoff):
    return np.mean(np.abs(np.exp(-2j * np.pi * np.outer(np.arange(lowest, cutoff + 1), TIMES)) @ RETURNS) ** 2)


def sample_of(bar_length, **options):
    day = m.Day(np.arange(391) * MINUTE, 100 * np.exp(np.r_[0, RETURNS.cumsum()]), 390 * MINUTE, bar_length)
    return next(samples_of([day], m.MeasureOptions(**options)))


def test_a_slow_wave_is_left_out():
    waving = RETURNS + 0.01 * np.cos(2 * np.pi * 2 * TIMES)
    assert m.fourier_variance(TIMES, waving, 50, lowest=2) > 100 * plain(2, 50)
    assert m.fourier_variance(TIMES, waving, 50, lowest=3) == pytest.approx(plain(3, 50), rel=1e-9)
    assert m.spot_variance(TIMES, waving, 50, TIMES, lowest=3).mean() == pytest.approx(plain(3, 50), rel=1e-9)


@pytest.mark.parametrize("bar_length", [0, MINUTE])
@pytest.mark.parametrize("cutoff", [None, 15, 60])
def test_the_setting_reaches_the_row_the_signature_and_the_spot_variance(bar_length, cutoff):
    sample = sample_of(bar_length, fourier_lowest=15, fourier_cutoff=cutoff)
    row = measure_sample(sample, m.PreviousClose())
    assert row["fourier"] == pytest.approx(plain(15, row["fourier_cutoff"]), rel=1e-9)
    assert spot_curve(sample)[1].mean() == pytest.approx(row["fourier"], rel=1e-9)
    signature = {step: value for kind, step, _, value in signature_rows(sample) if kind == "fourier"}
    assert signature == pytest.approx({n: plain(15, n) for n in (20, 50, 100)}, rel=1e-9)


def test_too_high_a_frequency_is_explained():
    row = measure_sample(sample_of(MINUTE, fourier_lowest=196), m.PreviousClose())
    assert "fourier" not in row and "fourier_lowest" in row["null_reasons"] and row["rk_parzen"] > 0
    with pytest.raises(ValidationError, match="fourier_lowest lies above fourier_cutoff"):
        m.MeasureOptions(fourier_lowest=6, fourier_cutoff=5)
    with pytest.raises(ValueError, match="between 1 and the cut-off"):
        m.fourier_variance(TIMES, RETURNS, 5, lowest=6)


def test_the_default_stays_out_of_the_fingerprints():
    assert "fourier_lowest" not in m.MeasureOptions(fourier_lowest=1).model_dump()
    assert m.MeasureOptions(fourier_lowest=2).model_dump()["fourier_lowest"] == 2
