import numpy as np
import pytest
from arch.bootstrap import MCS

from hfvol_dagster.evaluation import confidence_set_p_values


@pytest.mark.parametrize(("models", "days", "horizon", "seed"), [(2, 20, 1, 0), (13, 130, 22, 1), (6, 900, 5, 2)])
def test_the_p_values_equal_those_of_arch(models, days, horizon, seed):
    rng = np.random.default_rng(seed)
    losses = rng.exponential(size=days) + rng.exponential(size=(models, days)) + rng.random((models, 1)) * 4 / days**0.5
    twin = MCS(losses.T, 0.1, 300, max(int(days**0.5), horizon), seed=seed)
    twin.compute()
    p_values, _ = confidence_set_p_values(losses, horizon, 300, seed)
    assert p_values.tolist() == twin.pvalues.sort_index()["Pvalue"].tolist()
    assert 0 < np.sort(p_values)[-2] < 1
