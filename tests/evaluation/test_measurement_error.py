import numpy as np
import pytest

from hfvol_dagster.evaluation.measurement_error import (
    variance_of_iv,
    variance_of_log_iv,
    variance_of_log_sqrt_iv,
    variance_of_sqrt_iv,
)

ALL = (variance_of_iv, variance_of_sqrt_iv, variance_of_log_iv, variance_of_log_sqrt_iv)


def test_by_hand():
    # The error variances 2·rq/M are 0.1 and 1.6, each a tenth of RV².
    days = [1, 4], [1, 8], [20, 10]
    assert variance_of_iv(*days) == pytest.approx(2.25 - 0.85)
    assert variance_of_sqrt_iv(*days) == pytest.approx(2.5 - (1.5 + 0.15 / 8) ** 2)
    assert variance_of_log_iv(*days) == pytest.approx(np.log(2) ** 2 - 0.1 - 0.05**2)
    assert variance_of_log_sqrt_iv(*days) == pytest.approx((np.log(2) ** 2 - 0.1025) / 4)


def test_the_true_variances_are_recovered_in_any_units():
    rng = np.random.default_rng(0)
    iv = 1e-4 * np.exp(0.3 * rng.standard_normal(20_000))
    returns = np.sqrt(iv / 78)[:, None] * rng.standard_normal((len(iv), 78))
    rv, rq = np.sum(returns**2, axis=1), 78 / 3 * np.sum(returns**4, axis=1)
    for corrected, transform, power in zip(ALL[:3], (np.array, np.sqrt, np.log), (2, 1, 0), strict=True):
        assert transform(rv).var() > 1.2 * transform(iv).var()
        assert corrected(rv, rq, 78) == pytest.approx(transform(iv).var(), rel=0.04, abs=0)
        assert corrected(1e4 * rv, 1e8 * rq, 78) == pytest.approx(1e4**power * corrected(rv, rq, 78))


@pytest.mark.parametrize("corrected", ALL)
@pytest.mark.parametrize(
    "days",
    [
        ([1, 4], None, 78),
        ([1, 4], [1, None], 78),
        ([1, np.nan], [1, 8], 78),
        ([1, 4], [1, 8], [78, 0]),
        ([1, 1.01], [1, 1], 78),
        ([], [], 78),
    ],
)
def test_nan_where_it_cannot_be_known(corrected, days):
    assert np.isnan(corrected(*days))


def test_a_flat_day_counts_only_in_levels():
    assert [np.isnan(corrected([0, 4], [0, 8], 78)) for corrected in ALL] == [False, True, True, True]


def test_unequal_lengths_are_refused():
    with pytest.raises(ValueError, match="each day"):
        variance_of_iv([1, 2, 3], [1], 78)
