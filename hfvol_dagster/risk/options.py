"""The `[risk]` settings."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from hfvol_dagster.schema import Options


def least_sample(level: float) -> int:
    """The fewest residuals of which one lies beyond the level's quantile, at rank level · (n + 1)."""
    return math.ceil(2 / level) - 1


class RiskOptions(Options):
    """The settings of `[risk]`: the methods and levels of VaR and ES, and the residuals that they rest on.

    Example:
        >>> from hfvol_dagster.risk import RiskOptions
        >>> RiskOptions(methods=["normal"], levels=[0.01], horizons=[10]).levels
        (0.01,)
    """

    methods: tuple[Literal["filtered", "normal", "student_t"], ...] = ("filtered", "normal", "student_t")
    """The distributions of the standardized return. Reports prefer `filtered`, then `student_t`."""
    levels: tuple[Annotated[float, Field(gt=0, lt=0.5)], ...] = Field((0.01, 0.025, 0.05), min_length=1)
    """Tail probabilities: 0.01 is the loss exceeded on 1% of days."""
    window: int = Field(1000, ge=20)
    """The most past residuals that the scale and shape of `normal` and `student_t` are fitted on."""
    filtered_window: int = Field(2500, ge=20)
    """The most past residuals that `filtered` takes its tail from."""
    min_residuals: int = Field(60, ge=10)
    """Past residuals before the first `normal` or `student_t` forecast."""
    min_filtered_residuals: int = Field(250, ge=20)
    """Past residuals before the first `filtered` forecast. Each level also waits for 2 / level - 1 of them."""
    rescale: bool = True
    """Scale each forecast by its past residuals. With `false`, the forecast variance is taken as that of the
    close-to-close return, and `normal` starts at the first forecast (Barucci and Renò)."""
    react_to_shocks: bool = True
    """Raise the VaR after a move of over four volatilities, also where the model did not see it. Needs `rescale`."""
    horizons: tuple[Annotated[int, Field(ge=1, le=250, strict=True)], ...] = ()
    """Also forecast VaR and ES over each of these numbers of trading days, such as `[10]`. A symbol needs
    `[forecast] horizons` to reach as far."""
    fit_on_learning_set: bool = False
    """Fit the scale and shape of `normal` and `student_t` once, on the residuals of the days that the model was first
    fitted on, so that VaR starts with the first forecast (Dettling and Bühlmann). `filtered` starts from them too.
    Portfolios ignore it."""
    diagnostics: bool = False
    """Also store the autocorrelation tests of forecast and ES residuals, and the trend of log volatility with the
    diagnostics of what it leaves. Portfolios ignore it."""

    @model_validator(mode="after")
    def _window_holds_the_tail(self) -> Self:
        needed = least_sample(min(self.levels))
        if "filtered" in self.methods and self.filtered_window < needed:
            raise ValueError(
                f"filtered needs {needed} residuals for the level {min(self.levels)}. "
                'Raise filtered_window to that, or leave "filtered" out of methods'
            )
        return self

    @model_serializer(mode="wrap")
    def _without_later_settings(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Results that were stored before these settings existed keep their fingerprints."""
        later = "horizons", "fit_on_learning_set", "diagnostics"
        return {name: value for name, value in dump(self).items() if name not in later or value}

    @property
    def one_day(self) -> Self:
        """The settings that the one-day figures rest on."""
        return self.model_copy(update={"horizons": (), "diagnostics": False})

    @property
    def first_residuals(self) -> int:
        """Past residuals before the first forecast by any method."""
        return min((self.residuals_needed(method, max(self.levels)) for method in self.methods), default=0)

    def residuals_needed(self, method: str, level: float) -> int:
        """Past residuals before this method's first forecast at this level."""
        if method == "filtered":
            return max(self.min_filtered_residuals, least_sample(level))
        return self.min_residuals if self.rescale or method == "student_t" else 0
