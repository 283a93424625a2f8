"""The `[forecast]` settings."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hfvol_dagster.errors import suggestion
from hfvol_dagster.models.base import Model
from hfvol_dagster.models.registry import MODELS, STANDARD_SET
from hfvol_dagster.schema import Options


@dataclass(frozen=True)
class ModelSpec:
    """Everything that decides one model's forecasts, the data apart."""

    name: str
    model: Model
    target: str = "rv5"
    window: int | None = 1000
    """None for an expanding window."""
    min_history: int = 250
    refit_days: int = 1
    horizons: int = 30


class ForecastOptions(Options):
    models: tuple[str, ...] = STANDARD_SET
    """The models to run."""
    target: str = "rv5"
    """The column of `realized_measures` to forecast."""
    window: Annotated[int, Field(ge=30)] | Literal["expanding"] = 1000
    """Usable days in each fit, or `"expanding"`."""
    min_history: int = Field(250, ge=30)
    """Usable days before the first forecast."""
    horizons: int = Field(30, ge=1, le=250)
    """Forecast each of this many trading days ahead."""
    refit_days: int | None = Field(None, ge=1)
    """Usable days between fits. Unset, least-squares models refit daily and the others every 22 days."""

    @field_validator("models")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in MODELS:
                raise ValueError(f'unknown model "{name}". {suggestion(name, MODELS)}')
        return names

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.models)) < len(self.models):
            raise ValueError("a model is listed twice. Remove one")
        return self

    def specs(self) -> list[ModelSpec]:
        window = None if self.window == "expanding" else self.window
        return [
            ModelSpec(
                name,
                MODELS[name](),
                self.target,
                window,
                self.min_history,
                self.refit_days or MODELS[name].refit_days,
                self.horizons,
            )
            for name in self.models
        ]
