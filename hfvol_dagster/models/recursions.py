"""The first-order recursion y_{t+1} = x_t + β y_t, which GARCH and its relatives share."""

from collections.abc import Callable, Sequence

import numpy as np

from hfvol_dagster.models.base import CannotFit
from hfvol_dagster.schema import Floats

FEWEST_RETURNS = 20


def volatility_of(returns: Floats) -> float:
    """The standard deviation of returns that a likelihood can be fitted to."""
    if len(returns) < FEWEST_RETURNS:
        raise CannotFit(f"{len(returns)} returns are too few")
    if not np.ptp(returns):
        raise CannotFit("the returns are constant")
    return float(returns.std())


def next_value(drive: Floats, beta: float, start: float) -> float:
    """y on the day after the last x, where the first day has y = `start`."""
    return float(beta ** np.arange(len(drive) - 1, -1, -1) @ drive + beta ** len(drive) * start)


def path_from(tomorrow: float, drive: Floats | float, persistence: float, horizons: int) -> Floats:
    """y on each of the next days. `drive` is x on each of them, or one value for all."""
    powers = persistence ** np.arange(horizons)
    carried = np.convolve(powers, np.broadcast_to(drive, horizons))[: horizons - 1]
    return powers * tomorrow + np.append(0.0, carried)


def filter_with_slopes(parameters: Floats, measure: Floats, start: float) -> tuple[Floats, Floats]:
    """y_t = ω + α measure_{t-1} + β y_{t-1} on each day, and its derivatives by ω, α and β (3 × days)."""
    from scipy.signal import lfilter

    omega, alpha, beta = parameters
    level = lfilter([1.0], [1.0, -beta], np.append(start, omega + alpha * measure[:-1]))
    return level, lfilter([0.0, 1.0], [1.0, -beta], np.array([np.ones(len(measure)), measure, level]))


def minimise(
    loss: Callable[[Floats], tuple[float, Floats]],
    starts: Sequence[Sequence[float]],
    bounds: Sequence[tuple[float, float]],
    stationary: bool = False,
) -> Floats:
    """The (ω, α, β) with the least loss, from the first start that converges. `stationary` holds α + β ≤ 1."""
    from scipy.optimize import LinearConstraint, minimize

    constraints = [LinearConstraint([[0, 1, 1]], ub=1)] if stationary else []
    for start in starts:
        result = minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, tol=1e-10)
        if result.success and result.fun <= loss(np.array(start))[0]:
            return np.asarray(result.x)
    raise CannotFit("the optimiser did not converge")
