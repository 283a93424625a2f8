"""Timestamps that name their time zone, as in 09:30:00 US/Eastern or 09:30:00 EDT, to instants in UTC."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import polars as pl

from hfvol_dagster.calendars import HOUR
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.clock import Clock, is_zone

# Each zone's abbreviations, with their hours ahead of UTC. None stands for the zone's time in any season.
_HOURS_BY_ZONE: dict[str, dict[str, float | None]] = {
    "America/New_York": {"EST": -5, "EDT": -4, "ET": None},
    "America/Chicago": {"CST": -6, "CDT": -5, "CT": None},
    "America/Denver": {"MST": -7, "MDT": -6, "MT": None},
    "America/Los_Angeles": {"PST": -8, "PDT": -7, "PT": None},
    "Europe/London": {"BST": 1},
    "Europe/Lisbon": {"WET": 0, "WEST": 1},
    "Europe/Berlin": {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    "Europe/Athens": {"EET": 2, "EEST": 3},
    "Europe/Moscow": {"MSK": None},
    "Asia/Kolkata": {"IST": 5.5},
    "Asia/Hong_Kong": {"HKT": None},
    "Asia/Singapore": {"SGT": None},
    "Asia/Seoul": {"KST": None},
    "Asia/Tokyo": {"JST": None},
    "Australia/Sydney": {"AEST": 10, "AEDT": 11},
}
_ABBREVIATIONS = {name: (zone, hours) for zone, names in _HOURS_BY_ZONE.items() for name, hours in names.items()}
# China, Ireland and Israel, the Philippines, and Bangladesh use the same letters.
_OTHER_HOURS = {"CST": [8], "IST": [1, 2], "PST": [8], "BST": [6]}


def meanings_of(name: str) -> tuple[str, set[int]]:
    """The zone that an abbreviation stands for, and the fixed offsets that it can mean, in microseconds.
    Any other name is returned as it is, without offsets."""
    zone, hours = _ABBREVIATIONS.get(name, (name, None))
    return zone, {round(own * HOUR) for own in (hours, *_OTHER_HOURS.get(name, ())) if own is not None}


class ZoneReader:
    def __init__(self, declared: Clock | None, scan: Callable[[], Iterator[pl.DataFrame]]) -> None:
        """`declared` settles what an abbreviation leaves open. `scan` gives any `zone` of the whole file."""
        self._declared, self._scan = declared, scan

    def read(self, timestamps: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
        """The earliest and the latest instant of each `wall` that has a `zone`. NULL for the others."""
        early = pl.repeat(None, timestamps.height, dtype=pl.Int64, eager=True)
        late = early.clone()
        named = timestamps.select("line", "wall", "zone").with_row_index().drop_nulls()
        for rows in named.partition_by("zone"):
            name = rows["zone"][0]
            zone, hours = _ABBREVIATIONS.get(name.upper(), (name, None))
            if hours is not None:
                first, last = self._abbreviated(rows, name.upper(), zone, round(hours * HOUR))
            elif clock := _clock(zone):
                first, last = clock.to_utc(rows["wall"])
            elif 2 * rows.height > timestamps["wall"].count():
                raise InputError(
                    f'its timestamps end in "{name}", which is no known time zone',
                    f'Set `timezone`, and a pattern that ends so, as in `time_format = "%Y-%m-%d %H:%M:%S {name}"`.',
                    place=f"line {rows['line'][0]}",
                )
            else:
                continue
            early, late = early.scatter(rows["index"], first), late.scatter(rows["index"], last)
        return early, late

    def _abbreviated(self, rows: pl.DataFrame, name: str, zone: str, offset: int) -> tuple[pl.Series, pl.Series]:
        """Convert times marked EST or the like. People write EST all year, so by itself it counts only in winter."""
        wall, usual = rows["wall"], Clock(zone, zone)
        early, late = (self._declared or usual).to_utc(wall)
        if (wall - early).is_in([hours * HOUR for hours in _OTHER_HOURS.get(name, [])]).all():
            return early, late
        stated, (first, last) = wall - offset, usual.to_utc(wall)
        is_shared = name == "IST" or (name == "CST" and not self._has_central_summer)
        is_sure = ((stated == first) | (stated == last)).fill_null(True) & (not is_shared)
        if is_sure.all() or (self._declared and ((early - stated).abs() <= HOUR).all()):
            return stated.zip_with(is_sure, early), stated.zip_with(is_sure, late)
        doubt = "is the name of several time zones" if is_shared else f"is not the time of {zone} on that date"
        raise InputError(
            f'the "{name}" in its timestamps {doubt}',
            f'Set the clock that it stands for, as in `timezone = "{zone}"`, or an offset such as "UTC-5" if that '
            "never changes.",
            place=f"line {rows['line'].filter(~is_sure)[0]}",
        )

    @cached_property
    def _has_central_summer(self) -> bool:
        return any("zone" in chunk.columns and (chunk["zone"] == "CDT").any() for chunk in self._scan())


@cache
def _clock(zone: str) -> Clock | None:
    return Clock(zone, zone) if is_zone(zone) else None
