"""Zhang's (2006) multiscale realized variance."""

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.kernels import autocovariances
from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.measures.sums import dot, path_of
from hfvol_dagster.schema import Floats


@takes_pandas
def multiscale_variance(returns: Floats, scales: int, end_correction: bool = False) -> float:
    """Estimate a day's variance from noisy ticks, by combining realized variances over 1 to M ticks.

    Σ_{i=1..M} (w_i/i) Σ_j (x_{j+i} - x_j)², with w_i = 12 (i/M²)(i/M - 1/2 - 1/2M) / (1 - 1/M²) and the log prices x
    (Zhang 2006).

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        scales: M, at least 2.
        end_correction: Add tick RV / N, which takes out the two noise variances that are otherwise missing.

    Returns:
        The daily variance, in decimals. It can be negative.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import multiscale_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(multiscale_variance(returns, scales=10), 5)
        0.0001
    """
    if scales < 2:
        raise ValueError("there must be at least 2 scales")
    returns = np.asarray(returns, dtype=np.float64)
    require_returns(returns, scales + 1)
    return multiscale_sum(path_of(returns), autocovariances(returns, scales - 1), end_correction)


def multiscale_sum(path: Floats, gammas: Floats, end_correction: bool) -> float:
    """`multiscale_variance` from the log prices and the returns' γ_0 to γ_(M-1), at a cost independent of N."""
    most = len(gammas)
    scales = np.arange(1, most + 1)
    # Σ_{|h|<i} (i - |h|) γ_h sums the squares over all windows of i ticks, also those cut short by the day's ends.
    all_windows = np.cumsum(2 * np.cumsum(gammas) - gammas[0])
    cut_short = np.cumsum(np.square(path[:most] - path[0]) + np.square(path[::-1][:most] - path[-1]))
    weights = 6 * (2 * scales - most - 1) / (most * (most**2 - 1.0))
    return dot(weights, all_windows - cut_short) + end_correction * float(gammas[0]) / (len(path) - 1)
