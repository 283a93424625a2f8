"""The HEAVY model: the realized measure drives its own mean and the variance of returns."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from hfvol_dagster.models.base import CannotFit, Estimate, History, Model
from hfvol_dagster.models.gaps import known
from hfvol_dagster.models.recursions import filter_with_slopes, minimise, next_value, path_from, volatility_of
from hfvol_dagster.schema import Floats

STARTS = ((0.05, 0.4, 0.55), (0.02, 0.1, 0.88), (0.6, 0.2, 0.2))
BOUNDS = ((1e-8, 10.0), (0.0, 10.0), (0.0, 0.9999))


class Heavy(Model):
    """E RV_{t+1} = m_{t+1} = ω_R + α_R RV_t + β_R m_t, and Var r_{t+1} = h_{t+1} = ω + α RV_t + β h_t, each by
    quasi-maximum likelihood (Shephard and Sheppard 2010). Needs returns."""

    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    refit_days: ClassVar[int] = 22

    equation: Literal["measure", "return"] = "measure"
    """Forecast m, the mean of the target, or h, the variance of the return."""

    def fit(self, history: History, horizons: int) -> "FittedHeavy":
        returns, measure = history.inputs[history.return_name()], history.variance
        volatility_of(known(returns))
        if not np.ptp(measure):
            raise CannotFit("the target is constant")
        mean = float(known(returns).mean())
        of_returns = _fit_equation((returns - mean) ** 2, measure, stationary=False)
        return FittedHeavy(self, mean, of_returns, _fit_equation(measure, measure, stationary=True))


class Equation(NamedTuple):
    omega: float
    alpha: float
    beta: float
    start: float

    def tomorrow(self, measure: Floats) -> float:
        return next_value(self.omega + self.alpha * measure, self.beta, self.start)


def _fit_equation(outcome: Floats, measure: Floats, stationary: bool) -> Equation:
    """Minimises the mean of log y + outcome/y over the days that have an outcome. Every day's measure drives y."""
    present = ~np.isnan(outcome)
    level, measure_level = float(outcome[present].mean()), float(measure.mean())
    scaled, drive, shares = np.where(present, outcome / level, 0), measure / measure_level, present / present.sum()

    def loss(parameters: Floats) -> tuple[float, Floats]:
        fitted, slopes = filter_with_slopes(parameters, drive, 1.0)
        ratio = scaled / fitted
        return float(shares @ (np.log(fitted) + ratio)), slopes @ (shares * (1 - ratio) / fitted)

    omega, alpha, beta = minimise(loss, STARTS, BOUNDS, stationary).tolist()
    return Equation(omega * level, alpha * level / measure_level, beta, level)


@dataclass(frozen=True)
class FittedHeavy:
    model: Heavy
    mean: float
    returns: Equation
    measure: Equation

    def parameters(self) -> dict[str, Estimate]:
        equations = {"": self.returns, "measure_": self.measure}
        return {"mean": Estimate(self.mean)} | {
            prefix + name: Estimate(getattr(equation, name))
            for prefix, equation in equations.items()
            for name in ("omega", "alpha", "beta")
        }

    def forecast(self, history: History, horizons: int) -> Floats:
        measure, returns = self.measure, self.returns
        path = path_from(measure.tomorrow(history.variance), measure.omega, measure.alpha + measure.beta, horizons)
        if self.model.equation == "measure":
            return path
        drive = returns.omega + returns.alpha * path
        return path_from(returns.tomorrow(history.variance), drive, returns.beta, horizons)
