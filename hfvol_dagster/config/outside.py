"""The `[series.NAME]` and `[events.NAME]` sections."""

from typing import Any

from pydantic import Field, field_validator

from hfvol_dagster.outside import END_OF_DATE, KnownAt, SeriesKind
from hfvol_dagster.readers.outside import OutsideReadOptions


class OutsideSettings(OutsideReadOptions):
    files: tuple[str, ...] = Field(min_length=1)
    """Paths or globs, relative to the home or absolute. Where several have a date, the last counts."""

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, files: Any) -> Any:
        return [files] if isinstance(files, str) else files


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
