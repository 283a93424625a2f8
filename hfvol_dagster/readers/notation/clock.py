"""The clock that a file's timestamps were written in, and the way from it to UTC."""

import re
import zoneinfo
from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY, SECOND
from hfvol_dagster.errors import suggestion
from hfvol_dagster.schema import Bools, Ints

_PAGE_DAYS = 512

# An abbreviation names half a year of a zone, or several zones; people use it for either.
_ABBREVIATIONS = {
    "America/New_York": "ET EST EDT EASTERN NY EST5EDT",
    "America/Chicago": "CT CST CDT CENTRAL CST6CDT",
    "America/Denver": "MT MST MDT MST7MDT",
    "America/Los_Angeles": "PT PST PDT PACIFIC PST8PDT",
    "Europe/London": "BST WET",
    "Europe/Berlin": "CET CEST MET MEZ",
    "Europe/Athens": "EET EEST",
    "Europe/Moscow": "MSK",
    "Asia/Kolkata": "IST",
    "Asia/Tokyo": "JST",
    "Asia/Hong_Kong": "HKT",
    "Australia/Sydney": "AEST AEDT",
}


@dataclass(frozen=True)
class Clock:
    """Shows the wall time of `zone` plus `shift` microseconds."""

    name: str
    zone: str
    shift: int = 0

    def to_utc(self, wall: pl.Series) -> tuple[pl.Series, pl.Series]:
        """The earliest and the latest instant that each reading can mean, in microseconds. NULL if it never showed."""
        if self.zone == "UTC":
            instants = wall - self.shift
            return instants, instants
        first, last = ((reading - self.shift) // DAY for reading in extremes(wall))
        pages = range(first // _PAGE_DAYS, last // _PAGE_DAYS + 1)
        offsets = pl.concat(_steady_offsets(self.zone, page) for page in pages)
        offsets = offsets.slice(first % _PAGE_DAYS, last - first + 1)
        least, most = extremes(offsets)
        if least == most and not offsets.has_nulls():
            instants = wall - (self.shift + least)
            return instants, instants
        local = wall - self.shift
        instants = local - offsets.gather(local // DAY - first)
        if instants.null_count() == local.null_count():
            return instants, instants
        changing = (instants.is_null() & local.is_not_null()).arg_true()
        early, late = _look_up(self.zone, local.gather(changing))
        return instants.clone().scatter(changing, early), instants.scatter(changing, late)


def extremes(integers: pl.Series) -> tuple[int, int]:
    """The least and the greatest; zeros if there is none."""
    return cast(int, integers.min() or 0), cast(int, integers.max() or 0)


def _look_up(zone: str, local: pl.Series) -> tuple[pl.Series, pl.Series]:
    # Clocks change on whole minutes, so a busy file needs one look-up for each run of a minute.
    runs = (local // (60 * SECOND) * (60 * SECOND)).rle().struct.unnest()
    minutes, run_of_row = runs["value"], np.repeat(np.arange(runs.height), runs["len"].to_numpy())
    timestamps = minutes.cast(pl.Datetime("us")).dt
    early = timestamps.replace_time_zone(zone, ambiguous="earliest", non_existent="null").dt.epoch("us")
    late = timestamps.replace_time_zone(zone, ambiguous="latest", non_existent="null").dt.epoch("us")
    return local + (early - minutes).gather(run_of_row), local + (late - minutes).gather(run_of_row)


@cache
def _steady_offsets(zone: str, page: int) -> pl.Series:
    """The zone's offset on each day of a page of days since 1970. NULL on a day whose two midnights differ in it."""
    midnights = pl.Series(np.arange(page * _PAGE_DAYS, (page + 1) * _PAGE_DAYS + 1) * DAY)
    early, late = _look_up(zone, midnights)
    offsets = (midnights - early).set(early.ne_missing(late), None)
    return offsets[:-1].set(offsets[:-1].ne_missing(offsets[1:]), None)


@cache
def parse_clock(name: str) -> Clock:
    """Raises ValueError, with a suggestion, for anything but a zone, a shifted zone or a fixed offset."""
    text = name.strip().replace("−", "-")
    if re.match(r"(?i)Etc/GMT[+-]", text):
        raise ValueError(f'"{name}" has its sign reversed by convention. Write an offset such as "UTC-5"')
    match = re.fullmatch(r"(.*?) ?([+-]) ?(\d{1,2})(?:[:h]?([0-5]\d)m?)?h?", text)
    if not match:
        zone = _zone(text)
        return Clock(zone, zone)
    zone, sign, hours, minutes = _zone(match[1] or "UTC"), match[2], int(match[3]), int(match[4] or 0)
    if hours > (14 if zone == "UTC" else 23):
        raise ValueError(f'"{name}" is shifted by too many hours. Write it as in "UTC-5" or "America/New_York+7h"')
    suffix = f":{minutes:02}" if minutes else "" if zone == "UTC" else "h"
    return Clock(f"{zone}{sign}{hours}{suffix}", zone, int(f"{sign}1") * (hours * 60 + minutes) * 60 * SECOND)


def is_zone(name: str) -> bool:
    """Whether the time zone database has the name."""
    try:
        pl.Series([0], dtype=pl.Datetime("us")).dt.replace_time_zone(name)
    except (pl.exceptions.PolarsError, ValueError):
        return False
    return True


def _zone(name: str) -> str:
    if name.upper() in ("UTC", "GMT", "Z", "ETC/UTC"):
        return "UTC"
    for zone, abbreviations in _ABBREVIATIONS.items():
        if name.upper() in abbreviations.split():
            raise ValueError(
                f'"{name}" does not say whether the clock follows daylight saving. Did you mean "{zone}"? '
                'For a clock that never changes, write an offset such as "UTC-5"'
            )
    if "/" in name and is_zone(name):
        return name
    zones = sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone)
    in_city = [zone for zone in zones if zone.lower().endswith("/" + name.lower().replace(" ", "_"))]
    hint = f'Did you mean "{in_city[0]}"?' if in_city else suggestion(name, zones)
    raise ValueError(f'"{name}" is not a time zone. ' + (hint or 'Write one such as "America/New_York" or "UTC"'))


def second_pass(wall: Ints) -> Bools | None:
    """Which readings of one repeated hour, oldest row first, came after the clock went back. None if disordered."""
    steps = np.diff(wall)
    # Feeds deliver ticks slightly out of order; that is not the clock going back.
    jitter = min(60 * SECOND, int(np.ptp(wall)) // 2)
    (backward,) = np.nonzero(steps < -jitter)
    positions = np.arange(len(wall))
    if len(backward):
        return positions > backward[0] if len(backward) == 1 else None
    if (np.unique(wall, return_counts=True)[1] == 2).all():
        return np.concatenate([[False], steps == 0])
    return np.zeros(len(wall), dtype=bool)
