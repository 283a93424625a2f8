"""The `[series.NAME]` and `[events.NAME]` sections."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pydantic import Field, field_validator

from hfvol_dagster.models import ForecastOptions
from hfvol_dagster.outside import END_OF_DATE, KnownAt, SeriesKind
from hfvol_dagster.readers.outside import OutsideReadOptions
from hfvol_dagster.schema import Texts


class OutsideSettings(OutsideReadOptions):
    files: Texts = Field(min_length=1)
    """Paths or globs, relative to the home or absolute. Where several have a date, the last counts."""


class SeriesSettings(OutsideSettings):
    kind: SeriesKind = "level"
    """An `implied_volatility`, in annual percent, is set against the symbol's own variance. A `level` is any number."""
    known_at: str = END_OF_DATE
    """When a date's value is known: "16:15 America/New_York", or "09:00 America/Chicago +1" for the next day. The
    default waits until the date has ended everywhere."""
    max_age_days: int = Field(7, ge=0, le=400)
    """A value that is more calendar days old counts as missing."""

    @field_validator("known_at")
    @classmethod
    def _time_and_zone(cls, text: str) -> str:
        KnownAt.parse(text)
        return text


class OutsideKind(NamedTuple):
    """How one kind of outside input appears in the settings."""

    key: str
    """Of its sections in the file, of its list under `[forecast]`, and of its field in `Settings`."""
    model: type[OutsideSettings]
    taken_by: Callable[[ForecastOptions], Sequence[str]]
    """The names of those that any of a symbol's models takes."""


OUTSIDE_KINDS = {
    "series": OutsideKind("series", SeriesSettings, lambda forecast: forecast.all_series),
    "event": OutsideKind("events", OutsideSettings, lambda forecast: forecast.all_events),
}
