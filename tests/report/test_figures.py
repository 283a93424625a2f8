import numpy as np
import polars as pl

from hfvol_dagster.report.figures import compact


def test_values_are_rounded_as_formatting_rounds_them():
    rng = np.random.default_rng(0)
    powers = 10.0 ** np.arange(-30, 30)
    values = [
        *rng.standard_normal(5000) * rng.choice(powers, 5000),
        *(np.arange(1000, 3000) + 0.5) / 1000,
        *powers,
        *np.nextafter(powers, 0),
        *(0.0, 5e-324, 1e308),
    ]
    assert compact(pl.Series(values)) == [float(f"{value:.4g}") for value in values]


def test_what_is_not_finite_becomes_none():
    assert compact(pl.Series([None, np.nan, np.inf, -np.inf, 1.23456])) == [None, None, None, None, 1.235]
