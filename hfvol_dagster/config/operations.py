"""The sections that say where and when runs happen. They change no result."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator

from hfvol_dagster.schema import Options


class ExecutionOptions(Options):
    workers: PositiveInt | None = None
    """Processes on this machine, each with a symbol at a time. Unset, one for each core, up to 8."""
    dask_scheduler: str | None = None
    """The address of a dask scheduler, such as `tcp://10.0.0.5:8786`. Its workers then compute the assets."""
    postgres_url: str | None = None
    """The PostgreSQL database for Dagster's runs and events, such as `postgresql://hfvol@db/hfvol`. Unset, SQLite."""
    report_port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """The loopback port that serves the reports. Unset, one from 20000 to 29999 that follows from the home's path."""

    @field_validator("postgres_url")
    @classmethod
    def _names_postgres(cls, url: str | None) -> str | None:
        if url is not None and url.partition("://")[0] not in ("postgres", "postgresql", "postgresql+psycopg2"):
            raise ValueError("it must start with postgresql://")
        return url


class AutomationOptions(Options):
    watch: bool = True
    """Whether the daemon runs what becomes stale. The UI's switch for the sensor `new_files` does the same."""
    watch_seconds: PositiveInt = 15
    """The time between two looks at the files."""
    quiet_seconds: NonNegativeFloat = 30
    """How long a file must stay unchanged before the daemon takes it."""
    daily_at: Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")] = "06:00"
    """When the schedule `daily` fetches and runs, as hours and minutes."""
    timezone: str = "UTC"
    """The zone of `daily_at`."""
    feed_lag_days: PositiveInt = 2
    """The check `feed_is_live` warns once this many trading days have closed after a symbol's last data."""
    live_feeds: bool = True
    """Whether new data is expected. False is for a closed history: `feed_is_live` then passes however old the data."""

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. Give one such as America/New_York.') from None
        return name
