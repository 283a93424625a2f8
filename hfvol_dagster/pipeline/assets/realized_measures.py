"""From clean prices, or daily files, to one row of measures for each trading day."""

import datetime as dt
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, Calendar, utc_date
from hfvol_dagster.errors import StoreError
from hfvol_dagster.measures import Day, PreviousClose, adopt_day, grid_points
from hfvol_dagster.measures.bar_days import samples_of
from hfvol_dagster.measures.daily import measure_sample
from hfvol_dagster.measures.intraday import SIGNATURE_COLUMNS, signature_rows, spot_curve
from hfvol_dagster.measures.quality import day_status
from hfvol_dagster.measures.registry import Sample
from hfvol_dagster.pipeline.asset import Check, Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, dates_where, rows_of_partition
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.assets.previous_close import (
    clean_entries,
    close_ignoring_rolls,
    last_priced_before,
    last_prices,
    previous_close_of,
    roll_inputs,
)
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.daily_rows import daily_rows
from hfvol_dagster.pipeline.ingest.rows import priced_dates
from hfvol_dagster.report.words import some_of
from hfvol_dagster.schema import Floats, frame_of, polars_schema
from hfvol_dagster.store.dates import as_dates, date_bounds, dates_of_shard, period_of
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.integrity import SET_ASIDE
from hfvol_dagster.store.shards import Ledger, checked
from hfvol_dagster.store.table import DATE, Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE, realized_measures_table
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES

LONGEST_LAG = 2500
"""In trading days. A longer `feed_lag_days` is never reached."""


def _impossible(context: Context) -> list[str]:
    variances = pl.col(r"^rv\d+$")
    return dates_where(context, REALIZED_MEASURES, pl.any_horizontal((variances < 0) | ~variances.is_finite()))


def _not_ok(context: Context) -> list[str]:
    def not_ok(days: Ledger) -> list[str]:
        return [f"{key} {entry['status']}" for key, entry in days.items() if entry["status"] != "ok"]

    return [day for year in context.store.by_shard(REALIZED_MEASURES, not_ok) for day in year]


def feed_deadline(calendar: Calendar, last: dt.date, lag: int) -> int | None:
    """The instant from which data that ends on `last` is late: when `lag` more trading days have closed, if known."""
    due = calendar.following([last], lag)[0, -1].item() if lag <= LONGEST_LAG else None
    session = calendar.session(due) if due else None
    return session.close if session else None


def _feed_stopped(context: Context) -> list[str]:
    for year in reversed(context.store.shards(REALIZED_MEASURES)):
        ledger = context.store.ledger(REALIZED_MEASURES, year)
        if with_data := [key for key, entry in ledger.items() if entry["status"] != "missing"]:
            if not context.home_settings.automation.live_feeds:
                return []
            last, now = dt.date.fromisoformat(max(with_data)), time.time_ns() // 1000
            lag = context.home_settings.automation.feed_lag_days
            if lag > (utc_date(now) - last).days + 1:
                return []
            deadline = feed_deadline(context.calendar, last, lag)
            return [f"no data after {last}"] if deadline and deadline <= now else []
    return ["no data"]


def _dates(context: Context) -> set[str]:
    """Every trading day from the first to the last, except days of prices that have not been cleaned yet."""
    cleaned = {key for key in context.once(clean_entries) if context.session(key)}
    given = as_dates(daily_rows(context).by_date)
    if not given:
        return cleaned
    priced = context.once(priced_dates)
    ends = [*given, *([priced.first, priced.last] if priced else [])]
    days = map(str, context.calendar.trading_days(min(ends), max(ends)))
    return cleaned | set(map(str, given)) | {key for key in days if not (priced and key in priced)}


def _data_digest(context: Context, key: str) -> str:
    """A digest of the day's own data."""
    return digest(context.once(clean_entries).get(key, {}).get("fingerprint"), daily_rows(context).by_date.get(key))


class RealizedMeasures(DayAsset):
    name = "realized_measures"
    description = "Each trading day's status, returns and realized measures. Daily files enter here."
    inputs = (Input(CleanPrices),)
    tables = (REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE)
    reads_sources = True
    version = 8
    checks = (
        Check("variances_are_valid", "No realized variance is negative, infinite or NaN.", _impossible),
        Check("days_are_ok", "Every trading day's prices cover its hours.", _not_ok, warns=True),
        Check(
            "feed_is_live",
            "Fewer than feed_lag_days trading days have closed since the last one with data, or live_feeds is false.",
            _feed_stopped,
            warns=True,
            always_evaluate=True,
        ),
    )

    def tables_for(self, context: Context) -> Sequence[Table]:
        return (realized_measures_table(context.settings.measures), SIGNATURES, SPOT_VARIANCE)

    def depends_on_run_dates(self, context: Context, key: str) -> bool:
        date = dt.date.fromisoformat(key)
        return date > context.span.last and (last_priced_before(context, key) or "") <= str(context.span.last)

    def refuse_gaps(self, context: Context) -> None:
        """Raise while damaged measures have not been computed again. Forecasts across the gap would look right."""
        lost = []
        for aside in sorted((context.store.folder / REALIZED_MEASURES.name).glob(f"*{SET_ASIDE}")):
            own = context.over(dates_of_shard(aside.stem))
            wanted = (keys for asset in (RawTicks(), self) for keys in asset.wanted(own).values())
            days = {key for keys in wanted for key in keys if key in own.span and context.session(key)}
            if days.difference(context.store.entries(REALIZED_MEASURES, own.span)):
                lost.append(aside.stem)
            else:
                aside.unlink()
        if lost:
            problem = f"the measures of {some_of(lost)} were damaged, and have not been computed again"
            raise StoreError(problem, "`hfvol run` without --from and --to does that.")

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        recipe = digest(self.version, context.settings.measures.daily)

        def wanted_on(key: str) -> Wanted:
            inputs = _data_digest(context, key), context.session(key), close_ignoring_rolls(context, key)
            return Wanted(
                fingerprint(recipe, *inputs, *roll_inputs(context, key)),
                context.once(clean_entries).get(key, {}).get("rows", 0),
            )

        return by_shard((key, wanted_on(key)) for key in self.reach(context, _dates(context)))

    def figures(self, context: Context) -> dict[str, Any]:
        days = rows_of_partition(context, self.tables_for(context)[0])
        ok, others = days.filter(status="ok"), days.filter(pl.col("status") != "ok")
        variances = ok["rv5" if ok["rv5"].count() else context.settings.forecast.target].drop_nulls().to_numpy()
        volatility = float(np.sqrt(variances.mean() * context.calendar.days_per_year)) if len(variances) else None
        which = ", ".join(f"{date} {status}" for date, status in others["date", "status"].rows())
        return {"annualized volatility": volatility, "days not ok": others.height, "which": which or None}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        # The close before the first day comes from a ledger, and reading one tests no checksum.
        before = period_of(last_priced_before(context, keys[0]) or keys[0], "day")
        for earlier in context.store.shards(CLEAN_PRICES, before):
            checked(context.store.path(CLEAN_PRICES, earlier))
        prices = context.store.read_days(CLEAN_PRICES, keys, ("date", "ts", "price", "high", "low", "bar_seconds"))
        bounds = zip(keys, *date_bounds(prices["date"], keys), strict=True)
        open_days = {key: (start, end, session) for key, start, end in bounds if (session := context.session(key))}
        samples = samples_of(list(Day.each_of(prices, open_days.values())), context.settings.measures)
        rows, signatures, spots = {}, [], {}
        for key in keys:
            row, sample = _row(context, key, next(samples) if key in open_days else None)
            rows[key] = row | {"date": dt.date.fromisoformat(key)}
            if sample:
                signatures += [(rows[key]["date"], *point) for point in signature_rows(sample)]
                spots[key] = spot_curve(sample)
        frames = {
            REALIZED_MEASURES.name: frame_of(rows.values(), self.tables_for(context)[0].columns),
            SIGNATURES.name: pl.DataFrame(signatures, polars_schema((DATE, *SIGNATURE_COLUMNS)), orient="row"),
            SPOT_VARIANCE.name: _spot_frame(spots),
        }
        return Computed(
            frames, {key: {"status": row["status"], "data": _data_digest(context, key)} for key, row in rows.items()}
        )


def _row(context: Context, key: str, sample: Sample | None) -> tuple[dict[str, Any], Sample | None]:
    """A day's row, and its prices if the day is ok. A daily file's values stand in where the prices fall short."""
    options, given = context.settings.measures, daily_rows(context).by_date.get(key)
    if sample is None:
        closed = adopt_day(given or {}, PreviousClose(reason="the market is closed"), options)
        return closed | {"status": "closed"}, None
    day, previous = sample.day, previous_close_of(context, key)
    if given is None or len(day.prices):
        row = measure_sample(sample, previous)
        # The row's own status would not do: it is also ok where the squared return stood in.
        if (row["status"] if options.not_ok_days == "leave_out" else day_status(day, options)) == "ok":
            return row, sample
        if not given:
            return row, None
    if key in context.once(last_prices) and not given.get("close"):
        given = given | {"close": context.once(last_prices)[key][0]}
    adopted = adopt_day(given, previous, options, len(grid_points(day.length, 5 * MINUTE)) - 1)
    return adopted | {"trading_minutes": day.length / MINUTE}, None


def _spot_frame(curves: dict[str, tuple[Floats, Floats]]) -> pl.DataFrame:
    if not curves:
        return pl.DataFrame()
    minutes, variances = zip(*curves.values(), strict=True)
    dates = np.array(list(curves), dtype="datetime64[D]").repeat([len(day) for day in minutes])
    return pl.DataFrame({"date": dates, "minute": np.concatenate(minutes), "variance": np.concatenate(variances)})
