"""Heterogeneous autoregressions on the target alone."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveInt, field_validator

from hfvol_dagster.models.adjusted import Adjustable
from hfvol_dagster.models.base import Estimate, History
from hfvol_dagster.models.by_horizon import HorizonRegressions, regress_by_horizon
from hfvol_dagster.models.linear import Regression, iterate_ar, last_days, least_squares
from hfvol_dagster.schema import Floats


def averaging_matrix(spans: tuple[int, ...]) -> Floats:
    """Turns lags 1 to max(spans) into the mean over each span."""
    return (np.arange(max(spans))[:, None] < np.array(spans)) / np.array(spans)


def trailing_means(series: Floats, spans: tuple[int, ...]) -> Floats:
    """A column for each span, and a row for each day from the max(spans)-th on: the mean that ends on that day."""
    longest = len(last_days(series, max(spans)))
    return np.array([np.correlate(series[longest - span :], np.full(span, 1 / span)) for span in spans]).T


def latest_means(series: Floats, spans: tuple[int, ...]) -> Floats:
    return trailing_means(series[-max(spans) :], spans)[0]


class HarFamily(Adjustable):
    spans: tuple[PositiveInt, ...] = Field((1, 5, 22), min_length=1)
    """Days in each mean."""

    @field_validator("spans")
    @classmethod
    def _distinct(cls, spans: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(spans)) < len(spans):
            raise ValueError("list each span once")
        return spans

    def coefficient_names(self) -> list[str]:
        return ["constant", *(f"mean_{span}" for span in self.spans)]


class HarByHorizon(HarFamily):
    report_every_horizon: bool = False
    """Store the regressions of horizons beyond one day too, as `constant_h2` and so on."""


class Har(HarFamily):
    """RV_{t+1} = c + Σ_k b_k (mean of the last k days' RV), by OLS, iterated (Corsi 2009)."""

    def fit(self, history: History, horizons: int) -> "FittedHar":
        means = trailing_means(history.variance, self.spans)
        return FittedHar(self, least_squares(means[:-1], history.variance[max(self.spans) :]))


class HarWls(HarFamily):
    """`har` by least squares with each squared error weighted by 1/RV_t, so that a few wild days do not set the
    coefficients; iterated (Clements and Preve 2021)."""

    def fit(self, history: History, horizons: int) -> "FittedHar":
        means, variance = trailing_means(history.variance, self.spans), history.variance[max(self.spans) - 1 :]
        weights = 1 / variance
        return FittedHar(self, regress_by_horizon(means, variance, 1, weights / weights[:-1].mean()).at(1))


@dataclass(frozen=True)
class FittedHar:
    model: HarFamily
    regression: Regression

    def parameters(self) -> dict[str, Estimate]:
        return self.regression.estimates(self.model.coefficient_names())

    def forecast(self, history: History, horizons: int) -> Floats:
        coefficients, spans = self.regression.coefficients, self.model.spans
        slopes = averaging_matrix(spans) @ coefficients[1:]
        return iterate_ar(coefficients[0], slopes, last_days(history.variance, max(spans)), horizons)


class LogHar(HarByHorizon):
    """log RV_{t+h} = c + Σ_k b_k log(mean of the last k days' RV), by OLS for each horizon. The forecast is
    exp(m + s²/2), with that horizon's fitted value m and error variance s² (Härdle, Hautsch and Pigorsch 2008, 13.18).
    """

    mean_correction: bool = True
    """False gives plain exp(m), the median of the variance."""

    def fit(self, history: History, horizons: int) -> "FittedLogHar":
        means, variance = trailing_means(history.variance, self.spans), history.variance[max(self.spans) - 1 :]
        return FittedLogHar(self, regress_by_horizon(np.log(means), np.log(variance), horizons))


@dataclass(frozen=True)
class FittedLogHar:
    model: LogHar
    regressions: HorizonRegressions

    def parameters(self) -> dict[str, Estimate]:
        return self.regressions.estimates(self.model.coefficient_names(), self.model.report_every_horizon)

    def forecast(self, history: History, horizons: int) -> Floats:
        mean = self.regressions.predict(np.log(latest_means(history.variance, self.model.spans)), horizons)
        return np.exp(mean + self.regressions.residual_variance[:horizons] / 2 if self.model.mean_correction else mean)
