"""A portfolio's `forecast` settings."""

from typing import Literal

from pydantic import Field, field_validator

from hfvol_dagster.schema import Options

ModelName = Literal["riskmetrics", "dcc", "ewma", "har_drd", "blend"]


class CovarianceForecastOptions(Options):
    models: tuple[ModelName, ...] = Field(("riskmetrics", "dcc", "ewma", "har_drd", "blend"), min_length=1)
    """The models of the covariance matrix."""
    window: int = Field(1000, ge=30)
    """Days in each fit. Unset, that of `[forecast]`."""
    min_history: int = Field(250, ge=30)
    """Days with returns before the first forecast. Unset, that of `[forecast]`."""

    @property
    def headline_model(self) -> ModelName:
        """The model that the report and the positions' parts of the VaR are by."""
        return "blend" if "blend" in self.models else self.models[0]

    @field_validator("models")
    @classmethod
    def _distinct(cls, models: tuple[ModelName, ...]) -> tuple[ModelName, ...]:
        if repeated := [model for model in models if models.count(model) > 1]:
            raise ValueError(f'"{repeated[0]}" is listed twice. Take one out')
        return models
