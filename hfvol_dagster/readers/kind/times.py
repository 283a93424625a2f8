"""Unused columns, and orders of rows, that change what a timestamp means."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY, HOUR, MINUTE, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.kind.sample import Finding, Sample, follows, listed
from hfvol_dagster.readers.notation.names import words_in
from hfvol_dagster.readers.notation.timestamps import epoch_unit_of, is_timestamp
from hfvol_dagster.readers.roles import ignored_columns
from hfvol_dagster.readers.values import meanings_of
from hfvol_dagster.schema import Ints

_USUAL_EVENING = 17 * HOUR


def am_pm_column(sample: Sample) -> Finding | None:
    for index in sample.repeating if "am_pm" not in sample.plan.roles else ():
        values = sample.values_of(index)
        is_half = values and all(re.fullmatch(r"(?i)[ap]\.?m\.?", value) for value in values)
        if is_half and (sample.rows["wall"] % DAY < 13 * HOUR).all():
            finding = f"{sample.column(index)} says which half of the day it is"
            decision = Decision(finding, f"it holds {listed(values)}", sample.ignoring(index))
            return Finding(sample.plan.with_role("am_pm", index), decision)
    return None


def millisecond_column(sample: Sample) -> Finding | None:
    """Give the role "millisecond" to a number below 1,000 that starts again with each second."""
    rows = sample.rows
    if "millisecond" in sample.plan.roles or not sample.unused or (rows["wall"] % SECOND != 0).any():
        return None
    rows = sample.in_time
    same_second = (np.diff(rows["ts"].to_numpy()) == 0) & follows(rows)
    for index in sample.unused if same_second.sum() >= 20 else ():
        numbers = rows[str(index)].cast(pl.UInt16, strict=False)
        if numbers.has_nulls() or not 500 <= numbers.to_numpy().max() < 1000:
            continue
        steps = np.diff(numbers.to_numpy().astype(int))
        if np.mean(steps[same_second] > 0) > 0.8 and np.mean(steps[same_second] < 0) < 0.01 < np.mean(steps < 0):
            evidence = f"it rises within each of the {same_second.sum():,} seconds that have several rows"
            decision = Decision(f"{sample.column(index)} holds milliseconds", evidence, sample.ignoring(index))
            return Finding(sample.plan.with_role("millisecond", index), decision)
    return None


def zone_column(sample: Sample) -> None:
    """Refuses timestamps that were read in one zone while a column beside them names another."""
    is_unstated = sample.repeating and "zone" not in sample.rows.columns
    local = sample.rows.filter(sample.rows["offset"].is_null()) if is_unstated else pl.DataFrame()
    names_utc = re.search(r"(?i)gmt|utc|\[g\]", sample.shape.names[sample.plan.roles["time"]])
    for index in sample.repeating if local.height and not names_utc else ():
        name, values = sample.shape.names[index], sample.values_of(index)
        if not values or any(not _offsets_named(value, name, 0) for value in values):
            continue
        days = local.with_columns(day=pl.col("wall") // DAY).unique(
            [str(index), "day"], keep="last", maintain_order=True
        )
        readings = days.select(str(index), "wall", "ts").rows()
        wrong = [value for value, wall, ts in readings if wall - ts not in _offsets_named(value, name, ts)]
        if len(wrong) > len(readings) / 100:
            raise InputError(
                f'{sample.column(index)} gives the zone as "{wrong[0]}", and `timezone` is "{sample.options.timezone}"',
                "Set `timezone` to that clock. If rows are on several, read each by `where` in a source of its own. "
                f"If the timestamps are not in that zone, set `{sample.ignoring(index)}`.",
            )


def _offsets_named(value: str, column_name: str, instant: int) -> set[int]:
    """The distances from UTC, in microseconds, that a cell can state. A bare -5 or ET needs a column named for it."""
    is_named = bool({"offset", "tz", "zone", "timezone"} & set(words_in(column_name)))
    if written := re.fullmatch(r"(UTC|GMT)?([+-]?)(\d|0\d|1[0-4])(?:(:?)([0-5]\d))?", value):
        offset = int(f"{written[2]}1") * (int(written[3]) * HOUR + int(written[5] or 0) * MINUTE)
        return {offset} if written[1] or is_named or (written[2] and written[4]) else set()
    if value in ("UTC", "GMT"):
        return {0}
    zone, offsets = meanings_of(value) if len(value) > 2 or is_named else (value, set())
    if re.fullmatch(r"(America|Europe|Asia|Australia|Africa|Pacific|US)/\w+", zone):
        with suppress(ZoneInfoNotFoundError):
            ahead = dt.datetime.fromtimestamp(instant // SECOND, ZoneInfo(zone)).utcoffset() or dt.timedelta()
            offsets.add(round(ahead.total_seconds()) * SECOND)
    return offsets


def bar_start_column(sample: Sample) -> Finding | None:
    """Switch to evenly spaced times up to a bar before the chosen ones, which then say when the bars were sent."""
    plan, shape = sample.plan, sample.shape
    if plan.kind != "bar" or "date" in plan.roles or "time" in sample.options.columns:
        return None
    others = set(range(len(shape.names))) - plan.used - ignored_columns(shape, sample.options)
    for index in sorted(others) if sample.options.bar_stamp == "auto" else ():
        if not all(is_timestamp(cell) or epoch_unit_of(cell) for cell in shape.sample[index][:5]):
            continue
        try:
            starts = Sample(replace(sample.reader, plan=plan.with_role("time", index))).rows.select("line", start="ts")
        except InputError:
            continue
        start, taken = sample.rows.join(starts, on="line").select("start", "ts").to_numpy().T
        says_start = bool({"start", "begin", "open", "t"} & set(words_in(shape.names[index])))
        if length := _beat_before(start, taken, says_start):
            name = shape.setting_for(plan.roles["time"])
            evidence = f"it keeps a beat of {length // SECOND} s, up to a bar before the column {name}"
            finding, override = f"{sample.column(index)} has the start of each bar", f"columns = {{ time = {name} }}"
            return Finding(plan.with_role("time", index), Decision(finding, evidence, override))
    return None


def _beat_before(start: Ints, taken: Ints, says_start: bool) -> int | None:
    """The length of the bars, if each has a `start` of its own on a beat, and was `taken` during it or just after."""
    steps = np.diff(np.unique(start))
    if not len(steps) or len(steps) + 1 < 0.9 * len(np.unique(taken)):
        return None
    length, lag = int(steps.min()), taken - start
    # Exactly one bar earlier is also the clock of another zone, or the time of the row before.
    if length % SECOND or np.mean(steps == length) < 0.5 or (np.mean(lag == length) > 0.5 and not says_start):
        return None
    return length if np.mean((lag > 0) & (lag < 1.5 * length)) > 0.9 else None


def trading_dates(sample: Sample) -> Finding | None:
    """Detect nights that bear the next trading day's date: a date's rows start in the evening and end earlier."""
    rows, setting = sample.rows, sample.options.dates
    if setting == "calendar" or (setting == "auto" and (rows["wall"].is_sorted() or rows["offset"].count())):
        return None
    time = pl.col("wall") % DAY
    days = rows.group_by(*({"label"} & set(rows.columns)), day=pl.col("wall") // DAY).agg(
        first=time.first(),
        last=time.last(),
        latest=time.max(),
        rises=(time.diff() > 0).sum(),
        falls=(time.diff() < 0).sum(),
    )
    nights = days.filter(pl.col("latest") > pl.col("last") + 2 * HOUR, pl.col("latest") > 15 * HOUR)
    wrapped = nights.filter(
        pl.col("first") > pl.col("last"), pl.col("first") >= 15 * HOUR, pl.col("rises") > 5 * pl.col("falls")
    )
    if 2 * wrapped.height <= nights.height:
        decision = Decision("the nights bear the date of the next trading day", "as `dates` says", 'dates = "calendar"')
        return Finding(replace(sample.plan, evening=_USUAL_EVENING), decision) if setting == "trading" else None
    opens, closes = wrapped.select(pl.col("first").min(), pl.col("last").max()).row(0)
    evidence = f"{wrapped.height:,} dates start in the evening and go on with the morning"
    decision = Decision("the nights bear the date of the next trading day", evidence, 'dates = "calendar"')
    return Finding(replace(sample.plan, evening=(opens + closes) // 2), decision)
