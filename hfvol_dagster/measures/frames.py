"""From a frame of ticks to a frame of daily measures, without a home."""

import datetime as dt
from collections.abc import Iterator, Mapping
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar, CalendarOptions, dates_between, get_calendar
from hfvol_dagster.cleaning import CleaningOptions, clean_days
from hfvol_dagster.cleaning.taq import from_taq
from hfvol_dagster.errors import InputError, SettingsError
from hfvol_dagster.frames import as_polars, is_pandas
from hfvol_dagster.measures.bar_days import samples_of
from hfvol_dagster.measures.daily import measure_columns, measure_sample
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.quality import reaches_close
from hfvol_dagster.measures.registry import Sample
from hfvol_dagster.measures.returns import SINCE_CLOSE_COLUMNS, PreviousClose, previous_close
from hfvol_dagster.measures.sampling import Day
from hfvol_dagster.schema import Column, frame_of

if TYPE_CHECKING:
    import pandas as pd

DAYS_AT_ONCE = 128
PRICES = ("price", "bid", "ask", "open", "high", "low", "close")
LABELS = ("venue", "condition", "corrected", "kind", "size")
DATE = Column("date", "The trading day.", "DATE")
ROWS_REMOVED = Column("rows_removed", "The rows of this date that cleaning removed.", "BIGINT")


def daily_measures(
    ticks: "pl.DataFrame | pl.LazyFrame | pd.DataFrame",
    *,
    calendar: str | CalendarOptions,
    timezone: str | None = None,
    time: str | None = None,
    bar_seconds: int | None = None,
    splits: Mapping[dt.date, float] | None = None,
    cleaning: CleaningOptions | Mapping[str, Any] | None = None,
    measures: MeasureOptions | Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Clean one instrument's ticks, and measure every trading day from the first to the last.

    The values equal those that the pipeline stores in `realized_measures`.

    Args:
        ticks: Rows in any order, with a column or a pandas index of datetimes. Trades have `price`, and quotes `bid`
            and `ask`; with all three, a row without a price is a quote. Bars have `close`, perhaps `open`, `high` and
            `low`, and their start as the time. Cleaning also uses `venue`, `condition` and the boolean `corrected`, or
            TAQ's `EX`, `COND`, `TR_SCOND`, `CORR`, `TR_CORR` and `OFR`. Case does not matter.
        calendar: A code such as "XNYS", "fx" or "24/7", or `CalendarOptions` for custom hours and closures.
        timezone: The zone of timestamps that have none, such as "America/New_York". It is never guessed, and a time
            that the clocks skip or repeat is refused.
        time: The column of timestamps, if several hold datetimes.
        bar_seconds: The length of the bars.
        splits: New shares for each old one, by the first day at the new price: `{datetime.date(2020, 8, 31): 4}`.
        cleaning: The settings of `[cleaning]`, such as `{"venue": "N"}`.
        measures: The settings of `[measures]`, such as `{"tsrv_scale": 300}`.

    Returns:
        A polars frame with `date`, the columns of `realized_measures`, and `rows_removed` by cleaning. Returns are
        decimal log returns, and variances daily. A date on which the market is closed has no row.

    Example:
        >>> import polars as pl
        >>> from hfvol_dagster.measures import daily_measures
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> ticks = pl.concat(day.ticks() for day in simulate(Asset(ticks_per_day=500), days=2))
        >>> daily_measures(ticks, calendar="XNYS", timezone="UTC").select("status", "n_returns").rows()
        [('ok', 78), ('ok', 78)]
    """
    days = get_calendar(calendar)
    rules, options = CleaningOptions.model_validate(cleaning or {}), MeasureOptions.model_validate(measures or {})
    if not all(type(date) is dt.date and ratio > 0 for date, ratio in (splits or {}).items()):
        raise SettingsError("`splits` must map dates to positive numbers", "Write `{datetime.date(2020, 8, 31): 4}`.")
    raw = _raw_rows(_as_polars(ticks), time, timezone, bar_seconds)
    # A bar that starts on the boundary of two days lies in the later one.
    dates = days.dates_of(raw["ts"].to_physical().to_numpy() + bool(bar_seconds))
    rows = []
    last: tuple[float, bool, dt.date] | None = None
    for date, sample, removed in _samples(_clean_trading_days(raw, dates, days, rules), options):
        day = sample.day
        previous = previous_close(*last, date, days, splits or {}) if last and len(day.prices) else PreviousClose()
        rows.append(measure_sample(sample, previous) | {"date": date, "rows_removed": removed})
        if len(day.prices):
            last = float(day.prices[-1]), reaches_close(day.clock[-1], day.length, options), date
    columns = measure_columns(options)
    later = columns.index(SINCE_CLOSE_COLUMNS[0])
    return frame_of(rows, (DATE, *columns[:later], ROWS_REMOVED, *columns[later:]))


def _samples(
    days: Iterator[tuple[dt.date, Day, int]], options: MeasureOptions
) -> Iterator[tuple[dt.date, Sample, int]]:
    while batch := list(islice(days, DAYS_AT_ONCE)):
        dates, own, removed = zip(*batch, strict=True)
        yield from zip(dates, samples_of(own, options), removed, strict=True)


def _clean_trading_days(
    raw: pl.DataFrame, dates: np.ndarray, calendar: Calendar, rules: CleaningOptions
) -> Iterator[tuple[dt.date, Day, int]]:
    """Each trading day from the first row's date to the last's, with its number of removed rows."""
    if not len(dates):
        return
    span = list(dates_between(dates[0].item(), dates[-1].item()))
    if unknown := [date for date in span if not calendar.knows(date)]:
        raise InputError(f"the calendar does not know the date {unknown[0]}", "Check the timestamps, or leave it out.")
    sessions, counts = [calendar.session(date) for date in span], np.bincount((dates - dates[0]).astype(np.int64))
    clean = clean_days(raw, list(zip(counts.tolist(), sessions, strict=True)), rules)
    edges = [0, *accumulate(day.clean_rows for day in clean.days)]
    trading = {index: session for index, session in enumerate(sessions) if session}
    bounds = ((edges[index], edges[index + 1], session) for index, session in trading.items())
    for index, day in zip(trading, Day.each_of(clean.prices, bounds), strict=True):
        yield span[index], day, sum(clean.days[index].rows_removed.values())


def _as_polars(ticks: Any) -> pl.DataFrame:
    if not (isinstance(ticks, pl.DataFrame | pl.LazyFrame) or is_pandas(ticks)):
        raise InputError(f"the ticks are a {type(ticks).__name__}", "Give a polars or pandas DataFrame.")
    return as_polars(ticks, index_name="index")


def _raw_rows(frame: pl.DataFrame, time: str | None, timezone: str | None, bar_seconds: int | None) -> pl.DataFrame:
    """The columns of `raw_ticks`, in time order."""
    timestamps = _utc_timestamps(frame, time, timezone)
    named = {column.name.lower(): column for column in frame}
    named |= from_taq(named)
    if "symbol" in named and named["symbol"].n_unique() > 1:
        raise InputError("the frame holds several symbols", "Measure one at a time.")
    columns = {name: _prices(named[name]) for name in PRICES if name in named}
    if bar_seconds is not None:
        if bar_seconds < 1 or not columns.keys() & {"close", "price"}:
            raise InputError("bars need a positive `bar_seconds` and a column `close`", "Check both.")
        columns["price"] = columns.pop("close") if "close" in columns else columns["price"]
        kind = pl.lit("bar")
    elif "price" in columns or {"bid", "ask"} <= columns.keys():
        quoted = pl.col("price").is_null() if "price" in columns else pl.lit(True)
        kind = pl.when(quoted & bool(columns.keys() & {"bid", "ask"})).then(pl.lit("quote")).otherwise(pl.lit("trade"))
    elif "close" in columns:
        raise InputError("the frame holds bars of unknown length", "Give it, as in `bar_seconds=60`.")
    else:
        raise InputError(f"there is no price among {frame.columns}", "Name a column `price`, or two `bid` and `ask`.")
    labels = {name: named[name] for name in LABELS if name in named}
    rows = pl.DataFrame({"ts": timestamps, **columns, **labels})
    rows = rows.with_columns(
        kind=pl.col("kind") if "kind" in labels else kind, bar_seconds=pl.lit(bar_seconds, pl.Int32)
    )
    if not rows["kind"].cast(pl.String).is_in(["trade", "quote", "bar"]).all(ignore_nulls=False):
        raise InputError("the column `kind` holds something other than trade, quote and bar", "Fix it, or drop it.")
    return rows.sort("ts", maintain_order=True)


def _prices(column: pl.Series) -> pl.Series:
    if not column.dtype.is_numeric() and column.dtype != pl.Null:
        raise InputError(f'the column "{column.name}" holds {column.dtype}', "Convert it to numbers.")
    numbers = column.cast(pl.Float64).fill_nan(None)
    _refuse(numbers.is_infinite(), f'the column "{column.name}" is infinite', "Remove the row.")
    return numbers


def _utc_timestamps(frame: pl.DataFrame, time: str | None, timezone: str | None) -> pl.Series:
    found = [column for column in frame if column.dtype == pl.Datetime and time in (None, column.name)]
    if len(found) != 1:
        problem = f'"{time}" is no column of datetimes' if time else f"there are {len(found)} columns of datetimes"
        raise InputError(problem, 'Parse the timestamps into one, and name it, as in `time="ts"`.')
    timestamps = found[0]
    _refuse(timestamps.is_null(), "a timestamp is missing", "Remove the row.")
    if getattr(timestamps.dtype, "time_zone", None) is None:
        if timezone is None:
            raise InputError("the timestamps have no time zone", 'Give it, as in `timezone="America/New_York"`.')
        timestamps = _localized(timestamps, timezone)
    return timestamps.dt.convert_time_zone("UTC").dt.replace_time_zone(None).dt.cast_time_unit("us")


def _localized(timestamps: pl.Series, timezone: str) -> pl.Series:
    unknown = SettingsError(f'"{timezone}" is not the name of a zone', 'Use "UTC" or one like "America/New_York".')
    # Short names such as EST are fixed offsets, which is seldom what is meant.
    if timezone != "UTC" and "/" not in timezone:
        raise unknown
    try:
        zoned = timestamps.dt.replace_time_zone(timezone, ambiguous="null", non_existent="null")
    except pl.exceptions.PolarsError as error:
        raise unknown from error
    problem = f"a timestamp falls in an hour that the clocks of {timezone} skip or repeat"
    _refuse(zoned.is_null(), problem, "Give the timestamps a zone yourself, or remove the row.")
    return zoned


def _refuse(faulty: pl.Series, problem: str, remedy: str) -> None:
    if faulty.any():
        raise InputError(problem, remedy, place=f"row {faulty.arg_true()[0]} (from 0)")
