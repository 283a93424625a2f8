"""Log volatility as an exponentially smoothed trend and a stationary rest (Dettling and Bühlmann 2002)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from hfvol_dagster.models.autoregression import ArLog
from hfvol_dagster.models.base import Estimate, History
from hfvol_dagster.models.log_volatility import Dynamics, FittedLogModel, LogModel, Outlook, varying_log_volatility
from hfvol_dagster.schema import Floats


def smoothed_trend(series: Floats, alpha: float) -> Floats:
    """m_t = Σ_j (1-α)^j x_{t-j} / Σ_j (1-α)^j. The paper's equation 5 misprints the weights as α^j."""
    sums, reach = series.astype(np.float64), 1
    # Each pass doubles the number of lags in the sums.
    while reach < len(sums):
        sums[reach:] += (1 - alpha) ** reach * sums[:-reach]
        reach *= 2
    return -alpha * sums / np.expm1(np.log1p(-alpha) * np.arange(1, len(sums) + 1))


def extend_trend(trend: float, rest: Floats, alpha: float) -> Floats:
    """X_{t+h} = m_{t+h-1} + Z_{t+h} (equation 8), each forecast being smoothed into the next day's trend."""
    return trend + rest + alpha * (np.cumsum(rest, axis=0) - rest)


@dataclass(frozen=True)
class Detrended:
    alpha: float
    rest: Dynamics

    def parameters(self) -> Mapping[str, Estimate]:
        return self.rest.parameters()

    def outlook(self, series: Floats, horizons: int) -> Outlook:
        trend = smoothed_trend(series, self.alpha)
        mean, errors = self.rest.outlook(series - trend, horizons)
        # Z_t is measured from a trend that holds X_t already, so X_t's own error is wider by 1/(1-α).
        errors = errors / (1 - self.alpha)
        return Outlook(extend_trend(trend[-1], mean, self.alpha), extend_trend(0.0, errors, self.alpha))


class SmoothedModel(LogModel):
    """Fits its dynamics to Z = X - m in place of X."""

    alpha: float = Field(0.05, gt=0, lt=1)
    """The weight of the newest day in the trend."""

    def _fitted(self, history: History, dynamics: Callable[[Floats], Dynamics]) -> FittedLogModel:
        series = varying_log_volatility(history)
        rest = dynamics(series - smoothed_trend(series, self.alpha))
        return FittedLogModel(Detrended(self.alpha, rest), self.mean_correction)


class EsAr(SmoothedModel, ArLog):
    """X = log √RV is its smoothed trend m plus Z, an AR(p) with p by AIC (Dettling and Bühlmann 2002, 3 and 4.2.1)."""
