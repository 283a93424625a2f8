"""Heterogeneous autoregressions with a second measure of the last day: quarticity, semivariance or jumps.

Days without that measure are left out of the fit. On such an origin it takes its usual ratio to the target, and the
parameters `days_without_input` and `origin_without_input` say so.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import field_validator

from hfvol_dagster.models.base import Estimate, History
from hfvol_dagster.models.by_horizon import HorizonRegressions, regress_by_horizon
from hfvol_dagster.models.gaps import days_since_known
from hfvol_dagster.models.har import HarByHorizon, latest_means, trailing_means
from hfvol_dagster.schema import Floats


def five_minute_variance(history: History) -> Floats:
    """What `bv5` and `rsv5_down` are parts of, whatever the target. Without `rv5`, the target stands for it."""
    return history.inputs["rv5"] if history.has("rv5") else history.variance


class ExtendedHar(HarByHorizon):
    """The first of `inputs` is the one that the model cannot do without."""

    @abstractmethod
    def measure(self, history: History) -> Floats:
        """The second measure of each day, in the units of a variance; NaN where it is unknown."""

    @abstractmethod
    def regressors(self, means: Floats, variance: Floats, measure: Floats, typical: float) -> Floats:
        """A row for each day. `typical` is the measure's root mean square in the window fitted on."""

    def fit(self, history: History, horizons: int) -> "FittedExtendedHar":
        history.require(self.inputs[0])
        variance, measure = history.variance, self.measure(history)
        origin_is_missing = days_since_known(measure, self.inputs[0]) > 0
        present, start = ~np.isnan(measure), max(self.spans) - 1
        typical = float(np.sqrt(np.mean(measure[present] ** 2)))
        regressors = self.regressors(trailing_means(variance, self.spans), variance[start:], measure[start:], typical)
        return FittedExtendedHar(
            self,
            regress_by_horizon(regressors, variance[start:], horizons),
            typical,
            float(measure[present].sum() / variance[present].sum()),
            int(np.sum(~present)),
            origin_is_missing,
        )


@dataclass(frozen=True)
class FittedExtendedHar:
    model: ExtendedHar
    regressions: HorizonRegressions
    typical: float
    ratio_to_target: float
    days_without_input: int
    origin_without_input: bool

    def parameters(self) -> dict[str, Estimate]:
        estimates = self.regressions.estimates(self.model.coefficient_names(), self.model.report_every_horizon)
        if isinstance(self.model, Harq):
            estimates["quarticity_centre"] = Estimate(self.typical)
        if self.days_without_input:
            names = ("days_without_input", "origin_without_input", "ratio_to_target")
            estimates |= {name: Estimate(float(getattr(self, name))) for name in names}
        return estimates

    def forecast(self, history: History, horizons: int) -> Floats:
        variance, measure = history.variance[-1:], self.model.measure(history)
        # The model is linear in the measure, so its expected value gives the model's expected forecast.
        latest = self.ratio_to_target * variance if days_since_known(measure, self.model.inputs[0]) else measure[-1:]
        means = latest_means(history.variance, self.model.spans)[None]
        return self.regressions.predict(self.model.regressors(means, variance, latest, self.typical)[0], horizons)


class Harq(ExtendedHar):
    """`har` + b_Q (√RQ_t - √(mean RQ)) RV_t, so that a badly measured day counts for less; by OLS for each horizon
    (Bollerslev, Patton and Quaedvlieg 2016). Needs `rq5`."""

    inputs: ClassVar[tuple[str, ...]] = ("rq5",)

    def coefficient_names(self) -> list[str]:
        return [*super().coefficient_names(), "quarticity"]

    def measure(self, history: History) -> Floats:
        return np.sqrt(history.inputs["rq5"])

    def regressors(self, means: Floats, variance: Floats, measure: Floats, typical: float) -> Floats:
        return np.vstack([means.T, (measure - typical) * variance]).T


class HarJ(ExtendedHar):
    """`har` + b_J max(RV_t - BV_t, 0), the last day's jump variation; by OLS for each horizon (Andersen, Bollerslev
    and Diebold 2007). Needs `bv5`."""

    inputs: ClassVar[tuple[str, ...]] = ("bv5", "rv5")

    def coefficient_names(self) -> list[str]:
        return [*super().coefficient_names(), "jump"]

    def measure(self, history: History) -> Floats:
        return np.maximum(five_minute_variance(history) - history.inputs["bv5"], 0)

    def regressors(self, means: Floats, variance: Floats, measure: Floats, typical: float) -> Floats:
        return np.vstack([means.T, measure]).T


class Shar(ExtendedHar):
    """`har` with the last day's RV split into its upside and downside semivariances; by OLS for each horizon (Patton
    and Sheppard 2015). Needs `rsv5_down`."""

    inputs: ClassVar[tuple[str, ...]] = ("rsv5_down", "rv5")

    @field_validator("spans")
    @classmethod
    def _starts_with_the_day(cls, spans: tuple[int, ...]) -> tuple[int, ...]:
        if spans[0] != 1:
            raise ValueError("start with 1, the day that is split")
        return spans

    def coefficient_names(self) -> list[str]:
        return ["constant", "upside", "downside", *super().coefficient_names()[2:]]

    def measure(self, history: History) -> Floats:
        whole = five_minute_variance(history)
        return history.variance * history.inputs["rsv5_down"] / np.where(whole > 0, whole, np.nan)

    def regressors(self, means: Floats, variance: Floats, measure: Floats, typical: float) -> Floats:
        return np.vstack([variance - measure, measure, means.T[1:]]).T
