"""What a model sees and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict

from hfvol_dagster.outside import KnownSeries
from hfvol_dagster.schema import Bools, Floats, Options


class MissingInput(Exception):
    """The symbol lacks something that the model needs. The model is skipped; that is no failure."""


class CannotFit(Exception):
    """The fit failed on this window. Its forecasts are NULL, and marked."""


@dataclass(frozen=True)
class Schedule:
    """What the calendar says in advance. A row is a day of the history; column h is the h-th trading day after it."""

    dates: NDArray[np.datetime64]
    """NaT beyond the years that the calendar knows."""
    hours: Floats
    """The length of each day's trading hours."""


@dataclass(frozen=True)
class History:
    """The days that a model sees: usable ones, oldest first and without gaps. The last is the origin.

    Attributes:
        schedule: The dates and hours of each day and of those that follow it.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import History
        >>> history = History(np.array([1e-4, 2e-4, 1.5e-4]))
        >>> len(history[1:]), history.has("return_cc")
        (2, False)
    """

    variance: Floats
    """The target measure: positive, daily, decimal. NaN in a presample, which only `returns_alone` models see."""
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    """Other columns of `realized_measures` on the same days, NaN where absent."""
    whole_day: bool = False
    """Whether the target includes the overnight move."""
    schedule: Schedule | None = None
    series: Mapping[str, KnownSeries] = field(default_factory=dict)
    """The outside series that the settings give the model, as each day knew them."""
    events: Mapping[str, Bools] = field(default_factory=dict)
    """Likewise the events: for each date of the schedule, whether it lies `outside.EVENT_DAYS` from one."""

    def __len__(self) -> int:
        return len(self.variance)

    def __getitem__(self, days: slice) -> "History":
        inputs = {name: values[days] for name, values in self.inputs.items()}
        schedule = self.schedule and Schedule(self.schedule.dates[days], self.schedule.hours[days])
        series = {name: known[days] for name, known in self.series.items()}
        events = {name: marks[days] for name, marks in self.events.items()}
        return History(self.variance[days], inputs, self.whole_day, schedule, series, events)

    def has(self, name: str) -> bool:
        """Whether an input is there on most days."""
        return name in self.inputs and 2 * int(np.isnan(self.inputs[name]).sum()) < len(self)

    def require(self, name: str) -> Floats:
        if not self.has(name):
            raise MissingInput(f"needs {name}")
        return self.inputs[name]

    def return_name(self) -> str:
        """The return that spans the target's hours, or close to close where no other exists."""
        for name in ("return_cc",) if self.whole_day else ("return_oc", "return_cc"):
            if self.has(name):
                return name
        raise MissingInput("needs daily returns")


class Estimate(NamedTuple):
    """One parameter of a fitted model.

    Attributes:
        value: The estimate.
        standard_error: Its standard error, if the model gives one.

    Example:
        >>> from hfvol_dagster.models import Estimate
        >>> Estimate(0.4, standard_error=0.05).value
        0.4
    """

    value: float
    standard_error: float | None = None


class Fitted(Protocol):
    """What a model's `fit` returns: anything with `parameters` and `forecast`.

    Example:
        >>> from hfvol_dagster.models import History, MODELS
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> history = History(simulate_measures(60)["rv5"].to_numpy())
        >>> fitted = MODELS["har"]().fit(history, horizons=3)
        >>> fitted.forecast(history, horizons=3).shape
        (3,)
    """

    def parameters(self) -> Mapping[str, Estimate]:
        """Give the estimates by name, for the table of parameters."""
        ...

    def forecast(self, history: History, horizons: int) -> Floats:
        """The variance of each of the next `horizons` days. `history` may end later than the one fitted on,
        or, for in-sample paths, as early as its 30th day."""
        ...


class Model(Options, ABC):
    """The base of every forecast model, and of your own.

    A model's fields are its settings. `fit` must depend on nothing but them and its arguments.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import Model, ModelSpec, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> class Flat(Model):
        ...     def fit(self, history, horizons):
        ...         return self
        ...     def parameters(self):
        ...         return {}
        ...     def forecast(self, history, horizons):
        ...         return np.full(horizons, history.variance.mean())
        >>> rolled = roll(simulate_measures(60), ModelSpec("flat", Flat(), min_history=50, horizons=1))
        >>> rolled.forecasts.height
        11
    """

    # Every run imports every model, and uses only some.
    model_config = ConfigDict(defer_build=True)

    inputs: ClassVar[tuple[str, ...]] = ()
    """The columns that it may read beside the target."""
    takes_outside: ClassVar[bool] = False
    """Whether it can use a history's `series` and `events`."""
    returns_alone: ClassVar[bool] = False
    """Whether it needs no target, and so learns from a presample of daily returns too."""
    refit_days: ClassVar[int] = 1
    """Usable days between its fits, unless the settings give another number."""
    expanding: ClassVar[bool] = False
    """Whether it takes all past days, unless its own entry in the settings gives a window."""
    version: ClassVar[int] = 1
    """Raise it when the model's numbers change, so that stored forecasts become stale."""

    @abstractmethod
    def fit(self, history: History, horizons: int) -> Fitted:
        """Fit the model on a history, for forecasts up to so many days ahead."""
        ...

    def restore(self, history: History, horizons: int, parameters: Mapping[str, float]) -> Fitted:
        """What `fit` gave on this history, bit for bit. A model whose search is costly starts from its result."""
        return self.fit(history, horizons)
