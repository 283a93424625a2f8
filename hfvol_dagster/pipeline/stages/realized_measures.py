"""From clean prices, or daily files, to one row of measures for each trading day."""

import datetime as dt
import time
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, utc_date
from hfvol_dagster.measures import Day, PreviousClose, adopt_day, grid_points
from hfvol_dagster.measures.daily import measure_sample
from hfvol_dagster.measures.intraday import SIGNATURE_COLUMNS, signature_rows, spot_curve
from hfvol_dagster.measures.quality import day_status, open_and_close_break, reaches_close
from hfvol_dagster.measures.registry import Sample
from hfvol_dagster.measures.returns import previous_close
from hfvol_dagster.pipeline.daily_rows import daily_rows
from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_date import by_month, dates_where
from hfvol_dagster.pipeline.stages.raw_ticks import blocks_by_date
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.schema import Floats, frame_of, polars_schema
from hfvol_dagster.store.shards import Ledger, as_dates, checked, date_bounds, month_of
from hfvol_dagster.store.tables.base import DATE, Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE, realized_measures_table
from hfvol_dagster.store.tables.prices import CLEAN_PRICES

VERSION = 5


def _impossible(work: Work) -> list[str]:
    variances = pl.col(r"^rv\d+$")
    return dates_where(work, REALIZED_MEASURES, pl.any_horizontal((variances < 0) | ~variances.is_finite()))


def _not_ok(work: Work) -> list[str]:
    entries = sorted(work.store.entries(REALIZED_MEASURES).items())
    return [f"{key} {entry['status']}" for key, entry in entries if key in work.span and entry["status"] != "ok"]


def _stopped(work: Work) -> list[str]:
    for month in reversed(work.store.shards(REALIZED_MEASURES)):
        ledger = work.store.ledger(REALIZED_MEASURES, month)
        if with_data := [key for key, entry in ledger.items() if entry["status"] != "missing"]:
            if not work.study.automation.live_feeds:
                return []
            last, now = dt.date.fromisoformat(max(with_data)), time.time_ns() // 1000
            lag = work.study.automation.feed_lag_days
            if lag > (utc_date(now) - last).days + 1:
                return []
            due = work.calendar.following([last], lag)[0, -1].item()
            session = work.calendar.session(due) if due else None
            return [f"no data after {last}"] if session and session.close <= now else []
    return ["no data"]


def clean_entries(work: Work) -> Ledger:
    return work.store.entries(CLEAN_PRICES)


def _last_prices(work: Work) -> dict[str, tuple[float, bool]]:
    """Each trading day's last price, and whether it is the close, in order of date."""
    cleaned, daily, found = work.once(clean_entries), daily_rows(work).by_date, {}
    for key in sorted({*cleaned, *daily}):
        prices, given, session = cleaned.get(key, {}), daily.get(key, {}), work.session(key)
        if session is None:
            continue
        last_clock = session.clock(np.array(prices["close_ts"])).item() if "close" in prices else None
        if last_clock is not None and reaches_close(last_clock, session.length, work.settings.measures):
            found[key] = prices["close"], True
        elif given.get("close", 0) > 0 and not open_and_close_break(given):
            found[key] = given["close"], True
        elif last_clock is not None and not given:
            found[key] = prices["close"], False
    return found


def _priced_dates(work: Work) -> list[str]:
    return list(work.once(_last_prices))


def _last_priced(work: Work, key: str) -> str | None:
    dates = work.once(_priced_dates)
    return dates[place - 1] if (place := bisect_left(dates, key)) else None


def _previous_close(work: Work, key: str) -> PreviousClose:
    prices, before = work.once(_last_prices), _last_priced(work, key)
    if before is None or key not in prices:
        return PreviousClose()
    date, today = as_dates([before, key])
    return previous_close(*prices[before], date, today, work.calendar, work.settings.splits)


def _dates(work: Work) -> set[str]:
    """Every trading day from the first to the last, but for days of prices that have not been cleaned yet."""
    cleaned = {key for key in work.once(clean_entries) if work.session(key)}
    given = as_dates(daily_rows(work).by_date)
    if not given:
        return cleaned
    priced = sorted(blocks_by_date(work))
    days = work.calendar.trading_days(min(given + priced), max(given + priced))
    return (
        cleaned
        | {str(date) for date in given}
        | {str(d) for d in days if not (priced and priced[0] <= d <= priced[-1])}
    )


def _data(work: Work, key: str) -> str:
    """A digest of the day's own data."""
    return digest(work.once(clean_entries).get(key, {}).get("fingerprint"), daily_rows(work).by_date.get(key))


class RealizedMeasures(Stage):
    name = "realized_measures"
    description = "Each trading day's status, returns and realized measures. Daily files enter here."
    upstream = ("clean_prices",)
    tables = (REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE)
    by_date = True
    reads_sources = True
    unit = "days"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("variances_are_valid", "No realized variance is negative, infinite or NaN.", _impossible),
        Check("days_are_ok", "Every trading day's prices cover its hours.", _not_ok, warns=True),
        Check(
            "feed_is_live",
            "Fewer than feed_lag_days trading days have closed since the last one with data, or live_feeds is false.",
            _stopped,
            warns=True,
            of_the_present=True,
        ),
    )

    def tables_for(self, work: Work) -> Sequence[Table]:
        return (realized_measures_table(work.settings.measures), SIGNATURES, SPOT_VARIANCE)

    def leans_on_span(self, work: Work, key: str) -> bool:
        date = dt.date.fromisoformat(key)
        return date > work.span.last and (_last_priced(work, key) or "") <= str(work.span.last)

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        recipe = digest(VERSION, work.settings.measures)

        def wish(key: str) -> Wanted:
            inputs = _data(work, key), work.session(key), _previous_close(work, key)
            return Wanted(fingerprint(recipe, *inputs), work.once(clean_entries).get(key, {}).get("rows", 0))

        return by_month((key, wish(key)) for key in self.reach(work, _dates(work)))

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        # The close before the first day comes from a ledger, and reading one tests no checksum.
        before = month_of(_last_priced(work, keys[0]) or keys[0])
        if before in work.store.shards(CLEAN_PRICES):
            checked(work.store.path(CLEAN_PRICES, before))
        prices = work.store.scan(CLEAN_PRICES, shard, keys).drop("symbol", "kind", "is_bar_open").collect()
        bounds = zip(keys, *date_bounds(prices["date"], keys), strict=True)
        open_days = {key: (start, end, session) for key, start, end in bounds if (session := work.session(key))}
        days = dict(zip(open_days, Day.each_of(prices, open_days.values()), strict=True))
        rows, signatures, spots = {}, [], {}
        for key in keys:
            row, sample = _row(work, key, days.pop(key, None))
            rows[key] = row | {"date": dt.date.fromisoformat(key)}
            if sample:
                signatures += [(rows[key]["date"], *point) for point in signature_rows(sample)]
                spots[key] = spot_curve(sample)
        frames = {
            REALIZED_MEASURES.name: frame_of(rows.values(), self.tables_for(work)[0].columns),
            SIGNATURES.name: pl.DataFrame(signatures, polars_schema((DATE, *SIGNATURE_COLUMNS)), orient="row"),
            SPOT_VARIANCE.name: _spot_frame(spots),
        }
        return Computed(frames, {key: {"status": row["status"], "data": _data(work, key)} for key, row in rows.items()})


def _row(work: Work, key: str, day: Day | None) -> tuple[dict[str, Any], Sample | None]:
    """From the prices, unless they fall short and a daily file has the day; and the prices, if they cover it."""
    options, given = work.settings.measures, daily_rows(work).by_date.get(key)
    if day is None:
        closed = adopt_day(given or {}, PreviousClose(reason="the market is closed"), options)
        return closed | {"status": "closed"}, None
    previous = _previous_close(work, key)
    if given is None or len(day.prices):
        sample = Sample(day, options)
        row = measure_sample(sample, previous)
        # The row's own status would not do: it is also ok where the squared return stood in.
        if (row["status"] if options.not_ok_days == "leave_out" else day_status(day, options)) == "ok":
            return row, sample
        if not given:
            return row, None
    if key in work.once(_last_prices) and not given.get("close"):
        given = given | {"close": work.once(_last_prices)[key][0]}
    return adopt_day(given, previous, options, len(grid_points(day.length, 5 * MINUTE)) - 1), None


def _spot_frame(curves: dict[str, tuple[Floats, Floats]]) -> pl.DataFrame:
    if not curves:
        return pl.DataFrame()
    minutes, variances = zip(*curves.values(), strict=True)
    dates = np.array(list(curves), dtype="datetime64[D]").repeat([len(day) for day in minutes])
    return pl.DataFrame({"date": dates, "minute": np.concatenate(minutes), "variance": np.concatenate(variances)})
