"""Sums of powers of returns. Each takes one day's log returns r, of length M and without NaN."""

import numpy as np

from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats


def require_returns(returns: Floats, at_least: int) -> int:
    if len(returns) < at_least:
        raise Unavailable(f"fewer than {at_least} returns")
    return len(returns)


def realized_variance(returns: Floats) -> float:
    """Σ r² (Andersen and Bollerslev 1998)."""
    require_returns(returns, 1)
    return float(np.sum(np.square(returns)))


def realized_quarticity(returns: Floats) -> float:
    """(M/3) Σ r⁴ (Barndorff-Nielsen and Shephard 2002). That of Andersen, Bollerslev and Meddahi is twice this."""
    return require_returns(returns, 1) / 3 * float(np.sum(np.square(np.square(returns))))


def bipower_variation(returns: Floats) -> float:
    """(π/2) Σ |r_i| |r_{i-1}|, which jumps barely move (Barndorff-Nielsen and Shephard 2004)."""
    require_returns(returns, 2)
    sizes = np.abs(returns)
    return float(np.pi / 2 * np.sum(sizes[1:] * sizes[:-1]))


def semivariance(returns: Floats, sign: int) -> float:
    """Σ r² over the returns of that sign, -1 or 1 (Barndorff-Nielsen, Kinnebrock and Shephard 2010)."""
    require_returns(returns, 1)
    return float(np.sum(np.square(returns[sign * returns > 0])))
