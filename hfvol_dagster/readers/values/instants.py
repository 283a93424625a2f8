"""Converts the readings of a file's clock to instants in UTC.

`wall`, here and in the later steps, is such a reading: microseconds since 1970 on the file's own clock.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import polars as pl

from hfvol_dagster.calendars import DAY
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.clock import extremes, parse_clock, second_pass
from hfvol_dagster.readers.notation.dates import EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST
from hfvol_dagster.readers.values.zones import ZoneReader

_UNREADABLE = "unreadable time"


class InstantReader:
    def __init__(self, timezone: str | None, hint: str, scan: Callable[[], Iterator[pl.DataFrame]]) -> None:
        """`scan` gives `line`, `wall`, `offset` and any `label` and `zone` of the whole file, if in doubt."""
        self._clock = parse_clock(timezone) if timezone else None
        self._hint, self._scan = hint, scan
        self._zones = ZoneReader(self._clock, scan)
        self._with_offset = self._without_offset = 0
        self.warnings: list[str] = []

    @property
    def clock_in_words(self) -> str:
        return self._clock.name if self._clock and self._without_offset else "UTC, by the timestamps themselves"

    def read(self, timestamps: pl.DataFrame) -> pl.DataFrame:
        """`ts` in microseconds, and the `time_fault` of a row that has none. That column is left out if all have."""
        if (sure := self._unambiguous(timestamps)) is not None:
            instants = sure.to_frame("ts")
            if not sure.has_nulls():
                return instants
            return instants.with_columns(time_fault=pl.when(pl.col("ts").is_null()).then(pl.lit(_UNREADABLE)))
        frame = self._bounds(timestamps)
        local = frame.filter("is_local")["line"]
        self._without_offset += local.len()
        self._with_offset += frame["wall"].count() - local.len()
        if not self._clock and self._without_offset > self._with_offset:
            remedy = f'Set the clock that they were written in, as in `timezone = "America/New_York"`. {self._hint}'
            raise InputError("its timestamps do not say their time zone", remedy.strip(), place=f"line {local[0]}")
        ts, repeated = pl.col("early"), pl.col("early") != pl.col("late")
        if frame.select(repeated.any()).item():
            frame = frame.join(self._passes, on="line", how="left", maintain_order="left")
            ts = pl.when(~repeated | ~pl.col("second")).then("early").when("second").then("late")
        frame = frame.with_columns(ts=ts)
        if not frame["ts"].null_count():
            return frame.select("ts")
        never = f"no such time in {self._clock.name}" if self._clock else "no offset on the timestamp, and no timezone"
        is_named = pl.col("zone").is_not_null() if "zone" in frame.columns else pl.lit(False)
        fault = (
            pl.when(pl.col("wall").is_null())
            .then(pl.lit(_UNREADABLE))
            .when(~pl.col("wall").is_between(EARLIEST, LATEST, closed="left"))
            .then(pl.lit(f"time outside {FIRST_YEAR} to {LAST_YEAR}"))
            .when(pl.col("early").is_null() & is_named)
            .then(pl.lit("no such time zone, or no such time in it"))
            .when(pl.col("early").is_null())
            .then(pl.lit(never))
            .when(pl.col("ts").is_null())
            .then(pl.lit("time in a repeated hour, among rows out of order"))
        )
        return frame.select("ts", time_fault=fault)

    def _unambiguous(self, timestamps: pl.DataFrame) -> pl.Series | None:
        """The instants, if all readable timestamps have an offset or none has, and each means exactly one instant."""
        wall, offset = timestamps["wall"], timestamps["offset"]
        least, most = extremes(wall)
        if least < EARLIEST or most >= LATEST or "zone" in timestamps.columns:
            return None
        if offset.count():
            instants = wall - offset
            if instants.count() < wall.count():
                return None
            self._with_offset += wall.count()
            return instants
        if not self._clock:
            return None
        early, late = self._clock.to_utc(wall)
        if early.count() < wall.count() or not (early is late or early.equals(late)):
            return None
        self._without_offset += wall.count()
        return early

    def _bounds(self, timestamps: pl.DataFrame) -> pl.DataFrame:
        """Adds the `early` and the `late` instant that a timestamp can mean. They differ in a repeated hour."""
        wall = pl.when(pl.col("wall").is_between(EARLIEST, LATEST, closed="left")).then("wall")
        frame = timestamps.with_columns(
            early=wall - pl.col("offset"), local=pl.when(pl.col("offset").is_null()).then(wall)
        )
        frame = frame.with_columns(late="early")
        if "zone" in frame.columns:
            early, late = self._zones.read(frame.with_columns(wall="local"))
            frame = frame.with_columns(
                early=pl.coalesce("early", early),
                late=pl.coalesce("late", late),
                local=pl.when(pl.col("zone").is_null()).then("local"),
            )
        frame = frame.with_columns(is_local=pl.col("local").is_not_null())
        if self._clock and frame["local"].count():
            early, late = self._clock.to_utc(frame["local"])
            frame = frame.with_columns(early=pl.coalesce("early", early), late=pl.coalesce("late", late))
        return frame

    @cached_property
    def _passes(self) -> pl.DataFrame:
        """For each `line` in a repeated hour, whether it lies in the `second` pass."""
        repeated, trend, last = [], 0, pl.Series("wall", [], pl.Int64)
        for chunk in self._scan():
            frame = self._bounds(chunk).with_columns(is_repeated=pl.col("early") != pl.col("late"))
            if "label" not in frame.columns:
                frame = frame.with_columns(label=pl.lit(None, pl.String))
            walls = pl.concat([last, frame.filter(~pl.col("is_repeated"))["wall"]])
            trend, last = trend + int(walls.diff().sign().sum()), walls.tail(1)
            repeated.append(frame.filter("is_repeated").select("line", "label", "wall", day=pl.col("early") // DAY))
        hours = pl.concat(repeated).sort("line", descending=trend < 0)
        passes = []
        # A repeated hour can straddle midnight, but no two lie within a week.
        episodes = hours.select(pl.col("day").unique().sort()).with_columns(
            episode=(pl.col("day").diff().fill_null(0) > 1).cum_sum()
        )
        for hour in hours.join(episodes, on="day", maintain_order="left").partition_by("label", "episode"):
            second = second_pass(hour["wall"].to_numpy())
            passes.append(hour.select("line", second=pl.lit(None, pl.Boolean) if second is None else pl.Series(second)))
            if second is not None and not second.any():
                self.warnings.append(
                    f"The clock showed the hour of line {hour['line'][0]} twice, but the rows pass through it once. "
                    "They were read as the first pass."
                )
        return pl.concat(passes)
