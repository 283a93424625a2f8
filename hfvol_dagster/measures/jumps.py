"""Measures that jumps barely move, and the test for a jump. `returns` are one day's M log returns r, and a = |r|."""

import math

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.power import normal_quantile, require_movement, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import dot
from hfvol_dagster.schema import Floats

# E|Z|^(4/3) of a standard normal Z.
TRIPOWER_MOMENT = 2 ** (2 / 3) * math.gamma(7 / 6) / math.gamma(1 / 2)
MIN_FACTOR, MEDIAN_FACTOR = math.pi / (math.pi - 2), math.pi / (6 - 4 * math.sqrt(3) + math.pi)


@takes_pandas
def min_realized_variance(returns: Floats) -> float:
    """Estimate a day's variance without its jumps, from the smaller of each two neighbouring returns.

    π/(π-2) · M/(M-1) · Σ min(a_i, a_{i+1})² (Andersen, Dobrev and Schaumburg 2012). There are M returns, and a is their
    absolute value.

    Args:
        returns: One day's decimal log returns, in order and without NaN.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import min_realized_variance, realized_variance
        >>> returns = np.array([0.001, -0.001] * 20 + [0.05] + [0.001, -0.001] * 20)  # with one jump
        >>> round(realized_variance(returns), 5), round(min_realized_variance(returns), 5)
        (0.00258, 0.00022)
    """
    count, squares = require_returns(returns, 2), np.square(returns)
    return MIN_FACTOR * count / (count - 1) * float(np.minimum(squares[1:], squares[:-1]).sum())


@takes_pandas
def median_realized_variance(returns: Floats) -> float:
    """Estimate a day's variance without its jumps, from the median of each three neighbouring returns.

    π/(6-4√3+π) · M/(M-2) · Σ median(a_{i-1}, a_i, a_{i+1})² (Andersen, Dobrev and Schaumburg 2012). There are M
    returns, and a is their absolute value.

    Args:
        returns: One day's decimal log returns, in order and without NaN.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import median_realized_variance, realized_variance
        >>> returns = np.array([0.001, -0.001] * 20 + [0.05] + [0.001, -0.001] * 20)  # with one jump
        >>> round(realized_variance(returns), 5), round(median_realized_variance(returns), 5)
        (0.00258, 0.00011)
    """
    count, squares = require_returns(returns, 3), np.square(returns)
    before, own, after = squares[:-2], squares[1:-1], squares[2:]
    medians = np.minimum(np.maximum(own, np.minimum(before, after)), np.maximum(before, after))
    return MEDIAN_FACTOR * count / (count - 2) * float(medians.sum())


@takes_pandas
def tripower_quarticity(returns: Floats) -> float:
    """Estimate a day's integrated quarticity, the integral of σ⁴, in a way that jumps barely move.

    M²/(M-2) · μ⁻³ Σ (a_i a_{i-1} a_{i-2})^(4/3), μ = E|Z|^(4/3) (Barndorff-Nielsen and Shephard 2004). There are M
    returns, and a is their absolute value.

    Args:
        returns: One day's decimal log returns, in order and without NaN.

    Returns:
        The quarticity, in the units of a daily variance squared.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import tripower_quarticity
        >>> f"{tripower_quarticity(np.full(100, 0.001)):.2e}"
        '1.74e-08'
    """
    count, powers = require_returns(returns, 3), np.abs(returns) ** (4 / 3)
    return count**2 / (count - 2) / TRIPOWER_MOMENT**3 * dot(powers[2:] * powers[1:-1], powers[:-2])


def jump_statistic(variance: float, bipower: float, tripower: float, n_returns: int) -> float:
    """Test whether a day had a jump, by the share of its variance that bipower variation lacks.

    √M (1 - BV/RV) / √((π²/4 + π - 5) max(1, TQ/BV²)), standard normal without jumps (Huang and Tauchen 2005).

    Args:
        variance: The day's realized variance RV.
        bipower: Its bipower variation BV.
        tripower: Its tripower quarticity TQ.
        n_returns: The number of returns M.

    Returns:
        The z statistic. A large positive one means a jump.

    Raises:
        Unavailable: If the variance or the bipower variation is 0.

    Example:
        >>> from hfvol_dagster.measures import jump_statistic
        >>> round(jump_statistic(variance=2e-4, bipower=1e-4, tripower=1e-8, n_returns=78), 2)
        5.66
    """
    require_movement(variance)
    if bipower <= 0:
        raise Unavailable("the bipower variation is 0")
    null_variance = (math.pi**2 / 4 + math.pi - 5) * max(1, tripower / bipower**2)
    return math.sqrt(n_returns / null_variance) * (1 - bipower / variance)


def jump_variation(variance: float, bipower: float, statistic: float, significance: float = 0.001) -> float:
    """Give the part of a day's variance that is due to significant jumps.

    RV - BV where the one-sided test rejects, else 0 (Andersen, Bollerslev and Diebold 2007).

    Args:
        variance: The day's realized variance RV.
        bipower: Its bipower variation BV.
        statistic: Its `jump_statistic`.
        significance: The probability of a false alarm.

    Returns:
        A daily variance, in decimals.

    Example:
        >>> from hfvol_dagster.measures import jump_variation
        >>> jump_variation(2e-4, 1e-4, statistic=5.66), jump_variation(2e-4, 1e-4, statistic=1.0)
        (0.0001, 0.0)
    """
    return max(variance - bipower, 0.0) if statistic > -normal_quantile(significance) else 0.0
