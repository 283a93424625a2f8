"""The `[forecast]` settings."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from hfvol_dagster.errors import suggestion
from hfvol_dagster.models.base import Model
from hfvol_dagster.models.blend import Blend
from hfvol_dagster.models.registry import MODELS, STANDARD_SET, find_model
from hfvol_dagster.schema import Options, Texts

Window = Annotated[int, Field(ge=30)] | Literal["expanding"]
RefitDays = Annotated[int, Field(ge=1)] | Literal["never"]
Names = Annotated[Texts, AfterValidator(lambda names: tuple(dict.fromkeys(names)))]
LONGEST_NAME = 60


@dataclass(frozen=True)
class ModelSpec:
    """Everything that decides one model's forecasts, the data apart. `ForecastOptions.specs` makes them.

    Attributes:
        name: The model's name in the tables.
        model: The model, with its own settings.
        target: The column of daily variance to forecast.
        min_history: Usable days before the first forecast.
        horizons: The most trading days ahead.
        series: The names of the outside series that it is given.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions
        >>> (spec,) = ForecastOptions(models=["har"], window="expanding").specs()
        >>> spec.name, spec.target, spec.window
        ('har', 'rv5', None)
    """

    name: str
    model: Model
    target: str = "rv5"
    window: int | None = 1000
    """None for an expanding window."""
    min_history: int = 250
    refit_days: int | None = 1
    """None to fit once, on the first `min_history` days."""
    horizons: int = 30
    code: str = ""
    """A digest of the module of a user's own model."""
    series: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    """The names of the outside series and events that it is given."""


class ModelEntry(Options):
    """An item of `models`. Its further keys are the model's parameters."""

    model_config = ConfigDict(extra="allow")

    model: str
    """A model's name, or `module:Class` for one of your own."""
    name: str | None = Field(None, min_length=1, max_length=LONGEST_NAME)
    """What the tables call it. Needed where a model is listed twice."""
    target: str | None = None
    """In place of the section's `target`."""
    window: Window | None = None
    """In place of the section's `window`."""
    min_history: int | None = Field(None, ge=30)
    """In place of the section's `min_history`."""
    refit_days: RefitDays | None = None
    """In place of the section's `refit_days`."""
    series: Names | None = None
    """The outside series that it takes. Unless it has a `name`, it is then called after them, as in `har_VIX`."""
    events: Names | None = None
    """Likewise the events."""

    _built: Model = PrivateAttr()
    _code: str = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, entry: Any) -> Any:
        entry = {"model": entry} if isinstance(entry, str) else entry
        return {"model": entry["name"]} | entry if isinstance(entry, dict) and "name" in entry else entry

    @model_validator(mode="after")
    def _build(self, info: ValidationInfo) -> Self:
        if hasattr(self, "_built"):
            return self
        kind, self._code = find_model(self.model, (info.context or {}).get("folder"))
        try:
            self._built = kind(**(self.model_extra or {}))
        except ValidationError as error:
            fault = error.errors()[0]
            key = str(fault["loc"][0]) if fault["loc"] else "parameters"
            if fault["type"] == "extra_forbidden":
                hint = suggestion(key, [*kind.model_fields, *type(self).model_fields])
                raise ValueError(f'the model {self.model} has no parameter "{key}". {hint}') from None
            raise ValueError(f"{key} of the model {self.model}: {fault['msg'].removeprefix('Value error, ')}") from None
        if (self.series or self.events) and not kind.takes_outside:
            able = ", ".join(name for name, model in MODELS.items() if model.takes_outside)
            raise ValueError(f"the model {self.model} takes no series or events. These do: {able}")
        if self._is_extended and self.label == self.model:
            raise ValueError(f'with series or events, {self.model} needs a name of its own, such as "{self.model}_x"')
        return self

    @property
    def _is_extended(self) -> bool:
        """Whether outside inputs make it another model than its name says. `blend` uses all that it is given."""
        return bool(self.series or self.events) and not isinstance(self._built, Blend)

    @property
    def label(self) -> str:
        inputs = (*(self.series or ()), *(self.events or ())) if self._is_extended else ()
        return self.name or "_".join([self.model.rpartition(":")[2], *inputs])[:LONGEST_NAME]


class ForecastOptions(Options):
    """The settings of `[forecast]`: the models, their target, and the days that they are fitted on.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions
        >>> [spec.name for spec in ForecastOptions(models=["blend", {"model": "har", "name": "mine"}]).specs()]
        ['blend', 'mine']
    """

    models: tuple[ModelEntry, ...] = Field(STANDARD_SET, validate_default=True)
    """The models to run: names, or tables such as `{ model = "har", name = "har21", spans = [1, 5, 21] }`."""
    target: str = "rv5"
    """The column of `realized_measures` to forecast."""
    window: Window = 1000
    """Usable days in each fit, or `"expanding"`."""
    min_history: int = Field(250, ge=30)
    """Usable days before the first forecast."""
    horizons: int = Field(30, ge=1, le=250)
    """Forecast each of this many trading days ahead."""
    refit_days: RefitDays | None = None
    """Usable days between fits, or `"never"` to fit once, on the first `min_history` days. Unset, each model has its
    own."""
    series: Names = ()
    """The outside series that `blend` takes, by their names in `[series]`. Another model takes those of its item."""
    events: Names = ()
    """Likewise the events, by their names in `[events]`. The VaR of every model allows for them."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        labels = [entry.label.lower() for entry in self.models]
        for label in {label for label in labels if labels.count(label) > 1}:
            raise ValueError(f'two models are called "{label}". Name one: {{ model = "...", name = "{label}_2" }}')
        return self

    @property
    def all_series(self) -> list[str]:
        """The outside series that the section or any of its items names."""
        return sorted({*self.series, *(name for entry in self.models for name in entry.series or ())})

    @property
    def all_events(self) -> list[str]:
        return sorted({*self.events, *(name for entry in self.models for name in entry.events or ())})

    def specs(self) -> list[ModelSpec]:
        """Give a `ModelSpec` for each model, as `roll` takes it."""
        return [self._spec(entry) for entry in self.models]

    def _spec(self, entry: ModelEntry) -> ModelSpec:
        window = entry.window or ("expanding" if entry._built.expanding else self.window)
        refit_days = entry.refit_days or self.refit_days or entry._built.refit_days
        min_history = entry.min_history or self.min_history
        series, events = (self.series, self.events) if isinstance(entry._built, Blend) else ((), ())
        return ModelSpec(
            entry.label,
            entry._built,
            entry.target or self.target,
            None if window == "expanding" else window,
            min_history,
            None if refit_days == "never" else refit_days,
            self.horizons,
            entry._code,
            series if entry.series is None else entry.series,
            events if entry.events is None else entry.events,
        )
