"""The part of a day's log variance that its place in the calendar explains.

Calendar effects are taken out of log variance before the signals are built, and put back for the day forecast. They
come from a ridge regression, both sides less their mean over the last few days. The parameters:

- `monday` to `sunday`: The weekday.
- `first_friday`, `third_friday`: The usual days of US payrolls and of option expiry.
- `year_end`: 22 to 31 December.
- `log_hours`: The log of the day's hours over the usual hours: half days.
- `quarterly_echo`: Spikes 13, 26, 39 and 52 weeks earlier: company reports.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hfvol_dagster.models.base import History
from hfvol_dagster.models.blend.regression import NOISE_VARIANCE
from hfvol_dagster.models.blend.signals import HALF_LIVES, clip_spikes, expected_from_before
from hfvol_dagster.schema import Floats, Ints

# The mean and spread of each effect before a fit, in the order of the columns of `_marks`.
PRIORS = {
    "monday": (-0.1, 0.07),
    "tuesday": (0.0, 0.07),
    "wednesday": (0.05, 0.07),
    "thursday": (0.05, 0.07),
    "friday": (0.0, 0.07),
    "saturday": (0.0, 0.3),
    "sunday": (0.0, 0.3),
    "first_friday": (0.1, 0.1),
    "third_friday": (0.0, 0.1),
    "year_end": (-0.3, 0.15),
    "log_hours": (1.0, 0.3),
    "quarterly_echo": (0.03, 0.05),
}
FRIDAY = 4
ECHO_LAGS = np.array([91, 182, 273, 364])
"""In calendar days: companies report every 13 weeks, on the same weekday."""
SPIKE_FROM, SPIKE_UP_TO = 0.4, 2.0
LOCAL_HALF_LIFE = 1.5


def _echo(days: Ints, log_variance: Floats) -> Floats:
    """For each of `days`, how unusually high the days one to four quarters earlier were. The history's come first."""
    surprises = log_variance - expected_from_before(log_variance, HALF_LIVES["week"])
    spikes = np.clip(surprises - SPIKE_FROM, 0, SPIKE_UP_TO)
    places = (days - days.min()).astype(np.int64) + ECHO_LAGS[-1]
    by_date = np.zeros(places.max() + 1)
    by_date[places[: len(spikes)]] = spikes - spikes.mean()
    return by_date[places - ECHO_LAGS[:, None]].sum(axis=0)


def _marks(history: History, horizons: int, usual_hours: float) -> Floats:
    """A row for each day of the history and each day ahead. It is zero where the calendar does not reach."""
    marks = np.zeros((len(history) + horizons, len(PRIORS)))
    if history.schedule is None:
        return marks
    dates = np.append(history.schedule.dates[:, 0], history.schedule.dates[-1, 1 : horizons + 1])
    hours = np.append(history.schedule.hours[:, 0], history.schedule.hours[-1, 1 : horizons + 1])
    known = np.flatnonzero(~np.isnat(dates))
    dates, hours = dates[known], hours[known]
    days, months = dates.astype(np.int64), dates.astype("datetime64[M]")
    weekday, day_of_month = (days + 3) % 7, (dates - months).astype(np.int64) + 1
    marks[known, weekday] = 1
    marks[known, 7:] = np.column_stack(
        [
            (weekday == FRIDAY) & (day_of_month <= 7),
            (weekday == FRIDAY) & (day_of_month >= 15) & (day_of_month <= 21),
            (months.astype(np.int64) % 12 == 11) & (day_of_month >= 22),
            np.log(np.where(hours > 0, hours / usual_hours, 1.0)),
            _echo(days, np.log(history.variance)),
        ]
    )
    return marks


@dataclass(frozen=True)
class Seasons:
    effects: Floats
    usual_hours: float

    @classmethod
    def fit(cls, history: History) -> Self:
        """Ridge regression of log variance on the marks, both less their mean over the last few days.

        Taking that mean out keeps a turbulent month from passing for a property of the days in it.
        """
        hours = history.schedule.hours[:, 0] if history.schedule else np.empty(0)
        usual_hours = float(np.median(hours[hours > 0])) if np.any(hours > 0) else 1.0
        columns = (*_marks(history, 0, usual_hours).T, clip_spikes(np.log(history.variance)))
        changes = np.array([column - expected_from_before(column, LOCAL_HALF_LIFE) for column in columns])
        marks, outcome = changes[:-1], changes[-1]
        means, spreads = np.array(list(PRIORS.values())).T
        penalties = NOISE_VARIANCE / spreads**2
        effects = np.linalg.solve(marks @ marks.T + np.diag(penalties), marks @ outcome + penalties * means)
        return cls(effects, usual_hours)

    def log_factors(self, history: History, horizons: int) -> tuple[Floats, Floats]:
        """For the days of the history, and for those ahead."""
        factors = _marks(history, horizons, self.usual_hours) @ self.effects
        return factors[: len(history)], factors[len(history) :]
