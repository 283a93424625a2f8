"""From clean prices, or daily files, to one row of measures for each trading day."""

import datetime as dt
import time
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, ONE_DAY, Session, utc_date
from hfvol_dagster.cleaning import clean_days
from hfvol_dagster.errors import StoreError
from hfvol_dagster.measures import Day, PreviousClose, adopt_day, grid_points
from hfvol_dagster.measures.bar_days import samples_of
from hfvol_dagster.measures.daily import measure_sample
from hfvol_dagster.measures.intraday import SIGNATURE_COLUMNS, signature_rows, spot_curve
from hfvol_dagster.measures.quality import day_status, open_and_close_break, reaches_close
from hfvol_dagster.measures.registry import Sample
from hfvol_dagster.measures.returns import previous_close
from hfvol_dagster.pipeline.asset import SYMBOL_DAY, Asset, Check, Computed, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, dates_where, rows_of_partition
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import has_contracts
from hfvol_dagster.pipeline.ingest.daily_rows import daily_rows
from hfvol_dagster.pipeline.ingest.rows import blocks_by_date, day_inputs, of_contract, priced_dates, rows_of_days
from hfvol_dagster.report.words import some_of
from hfvol_dagster.schema import Floats, conform, frame_of, polars_schema
from hfvol_dagster.store.dates import Span, as_dates, date_bounds, dates_of_shard, period_of
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.integrity import SET_ASIDE
from hfvol_dagster.store.shards import Ledger, checked
from hfvol_dagster.store.tables import (
    CLEAN_PRICES,
    DATE,
    RAW_TICKS,
    REALIZED_MEASURES,
    SIGNATURES,
    SPOT_VARIANCE,
    Table,
    realized_measures_table,
)

NO_CLOSE_AT_ROLL = "a roll, and the new contract has no previous close"


def _impossible(context: Context) -> list[str]:
    variances = pl.col(r"^rv\d+$")
    return dates_where(context, REALIZED_MEASURES, pl.any_horizontal((variances < 0) | ~variances.is_finite()))


def _not_ok(context: Context) -> list[str]:
    def not_ok(days: Ledger) -> list[str]:
        return [f"{key} {entry['status']}" for key, entry in days.items() if entry["status"] != "ok"]

    return [day for year in context.store.by_shard(REALIZED_MEASURES, not_ok) for day in year]


def _stopped(context: Context) -> list[str]:
    for year in reversed(context.store.shards(REALIZED_MEASURES)):
        ledger = context.store.ledger(REALIZED_MEASURES, year)
        if with_data := [key for key, entry in ledger.items() if entry["status"] != "missing"]:
            if not context.home_settings.automation.live_feeds:
                return []
            last, now = dt.date.fromisoformat(max(with_data)), time.time_ns() // 1000
            lag = context.home_settings.automation.feed_lag_days
            if lag > (utc_date(now) - last).days + 1:
                return []
            due = context.calendar.following([last], lag)[0, -1].item()
            session = context.calendar.session(due) if due else None
            return [f"no data after {last}"] if session and session.close <= now else []
    return ["no data"]


def clean_entries(context: Context) -> Ledger:
    """The entries of the run's days of clean prices, and beyond them on each side as far as a day with a price."""
    store, span = context.store, context.span
    if daily_rows(context).by_date:
        return store.entries(CLEAN_PRICES)
    found, (first, last) = store.entries(CLEAN_PRICES, span), (str(span.first), str(span.last))
    earlier, later = (
        store.shards(CLEAN_PRICES, Span(last=span.first)),
        store.shards(CLEAN_PRICES, Span(first=span.last)),
    )
    before = (item for shard in earlier[::-1] for item in reversed(store.ledger(CLEAN_PRICES, shard).items()))
    after = (item for shard in later for item in store.ledger(CLEAN_PRICES, shard).items())
    for side in ((item for item in before if item[0] < first), (item for item in after if item[0] > last)):
        for key, entry in side:
            found[key] = entry
            if "close" in entry and context.session(key):
                break
    return found


def _last_prices(context: Context) -> dict[str, tuple[float, bool]]:
    """Each trading day's last price, and whether it is the close, in order of date."""
    cleaned, daily, found = context.once(clean_entries), daily_rows(context).by_date, {}
    for key in sorted({*cleaned, *daily}):
        prices, given, session = cleaned.get(key, {}), daily.get(key, {}), context.session(key)
        if session is None:
            continue
        if "close" in prices and _is_close(context, session, prices["close_ts"]):
            found[key] = prices["close"], True
        elif given.get("close", 0) > 0 and not open_and_close_break(given):
            found[key] = given["close"], True
        elif "close" in prices and not given:
            found[key] = prices["close"], False
    return found


def _dates_with_price(context: Context) -> list[str]:
    return list(context.once(_last_prices))


def _last_priced(context: Context, key: str) -> str | None:
    dates = context.once(_dates_with_price)
    return dates[place - 1] if (place := bisect_left(dates, key)) else None


def _previous_close(context: Context, key: str) -> PreviousClose:
    prices, before = context.once(_last_prices), _last_priced(context, key)
    if before is None or key not in prices:
        return PreviousClose()
    return _starting_from(context, prices[before], before, key)


def _starting_from(context: Context, price: tuple[float, bool], before: str, key: str) -> PreviousClose:
    date, today = as_dates([before, key])
    previous = previous_close(*price, date, today, context.calendar, context.settings.splits)
    return replace(previous, may_split=False) if context.once(has_contracts) else previous


def _is_close(context: Context, session: Session, ts: int) -> bool:
    return reaches_close(session.clock(np.array(ts)).item(), session.length, context.settings.measures)


def _stored_contracts(context: Context) -> dict[str, str]:
    days = context.store.entries(RAW_TICKS) if context.once(has_contracts) else {}
    return {key: entry["contract"] for key, entry in days.items() if "contract" in entry}


def _roll_into(context: Context, key: str) -> tuple[str, list[dt.date]] | None:
    """Where the last price is another contract's: the day's contract, and the dates to seek its previous close on.

    They are the trading day before and, across a hole, the day of that last price.
    """
    contracts = context.once(_stored_contracts)
    if key not in contracts or not (before := _last_priced(context, key)) or contracts.get(before) == contracts[key]:
        return None
    first, today = as_dates([before, key])
    return contracts[key], sorted({first, context.calendar.trading_days(first, today - ONE_DAY)[-1]}, reverse=True)


def _roll_inputs(context: Context, key: str) -> tuple[Any, ...]:
    """What `_own_previous_close` depends on beyond `_previous_close`. Planning is thus spared cleaning a day."""
    if (roll := _roll_into(context, key)) is None:
        return ()
    contract, dates = roll
    blocks = blocks_by_date(context, Span(dates[-1], dates[0]))
    days = [(context.session(str(own)), day_inputs(context, own, of_contract(blocks[own], contract))) for own in dates]
    return contract, RawTicks.version, CleanPrices.version, context.settings.cleaning, days


def _own_previous_close(context: Context, key: str) -> PreviousClose:
    """The previous close, which on the day of a roll is the new contract's own."""
    if (roll := _roll_into(context, key)) is None:
        return _previous_close(context, key)
    contract, dates = roll
    for date in dates:
        rows, session = rows_of_days(context, [date], contract)[0], context.calendar.session(date)
        if rows.height and session:
            rows = conform(rows, RAW_TICKS.columns)
            day = clean_days(rows, [(rows.height, session)], context.settings.cleaning).days[0]
            if day.close is not None and day.close_ts is not None:
                return _starting_from(context, (day.close, _is_close(context, session, day.close_ts)), str(date), key)
    return PreviousClose(reason=NO_CLOSE_AT_ROLL)


def _dates(context: Context) -> set[str]:
    """Every trading day from the first to the last, but for days of prices that have not been cleaned yet."""
    cleaned = {key for key in context.once(clean_entries) if context.session(key)}
    given = as_dates(daily_rows(context).by_date)
    if not given:
        return cleaned
    priced = context.once(priced_dates)
    ends = [*given, *([priced.first, priced.last] if priced else [])]
    days = map(str, context.calendar.trading_days(min(ends), max(ends)))
    return cleaned | set(map(str, given)) | {key for key in days if not (priced and key in priced)}


def _data(context: Context, key: str) -> str:
    """A digest of the day's own data."""
    return digest(context.once(clean_entries).get(key, {}).get("fingerprint"), daily_rows(context).by_date.get(key))


class RealizedMeasures(Asset):
    name = "realized_measures"
    description = "Each trading day's status, returns and realized measures. Daily files enter here."
    inputs = (Input(CleanPrices),)
    tables = (REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE)
    scope = SYMBOL_DAY
    reads_sources = True
    unit = "day"
    version = 8
    checks = (
        Check("variances_are_valid", "No realized variance is negative, infinite or NaN.", _impossible),
        Check("days_are_ok", "Every trading day's prices cover its hours.", _not_ok, warns=True),
        Check(
            "feed_is_live",
            "Fewer than feed_lag_days trading days have closed since the last one with data, or live_feeds is false.",
            _stopped,
            warns=True,
            always_evaluate=True,
        ),
    )

    def tables_for(self, context: Context) -> Sequence[Table]:
        return (realized_measures_table(context.settings.measures), SIGNATURES, SPOT_VARIANCE)

    def depends_on_run_dates(self, context: Context, key: str) -> bool:
        date = dt.date.fromisoformat(key)
        return date > context.span.last and (_last_priced(context, key) or "") <= str(context.span.last)

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        recipe = digest(self.version, context.settings.measures.daily)

        def wish(key: str) -> Wanted:
            inputs = _data(context, key), context.session(key), _previous_close(context, key)
            return Wanted(
                fingerprint(recipe, *inputs, *_roll_inputs(context, key)),
                context.once(clean_entries).get(key, {}).get("rows", 0),
            )

        return by_shard((key, wish(key)) for key in self.reach(context, _dates(context)))

    def figures(self, context: Context) -> dict[str, Any]:
        days = rows_of_partition(context, self.tables_for(context)[0])
        ok, others = days.filter(status="ok"), days.filter(pl.col("status") != "ok")
        variances = ok["rv5" if ok["rv5"].count() else context.settings.forecast.target].drop_nulls().to_numpy()
        volatility = float(np.sqrt(variances.mean() * context.calendar.days_per_year)) if len(variances) else None
        which = ", ".join(f"{date} {status}" for date, status in others["date", "status"].rows())
        return {"annualized volatility": volatility, "days not ok": others.height, "which": which or None}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        # The close before the first day comes from a ledger, and reading one tests no checksum.
        before = period_of(_last_priced(context, keys[0]) or keys[0], "day")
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
            frames, {key: {"status": row["status"], "data": _data(context, key)} for key, row in rows.items()}
        )


def _row(context: Context, key: str, sample: Sample | None) -> tuple[dict[str, Any], Sample | None]:
    """From the prices, unless they fall short and a daily file has the day; and the prices, if they cover it."""
    options, given = context.settings.measures, daily_rows(context).by_date.get(key)
    if sample is None:
        closed = adopt_day(given or {}, PreviousClose(reason="the market is closed"), options)
        return closed | {"status": "closed"}, None
    day, previous = sample.day, _own_previous_close(context, key)
    if given is None or len(day.prices):
        row = measure_sample(sample, previous)
        # The row's own status would not do: it is also ok where the squared return stood in.
        if (row["status"] if options.not_ok_days == "leave_out" else day_status(day, options)) == "ok":
            return row, sample
        if not given:
            return row, None
    if key in context.once(_last_prices) and not given.get("close"):
        given = given | {"close": context.once(_last_prices)[key][0]}
    adopted = adopt_day(given, previous, options, len(grid_points(day.length, 5 * MINUTE)) - 1)
    return adopted | {"trading_minutes": day.length / MINUTE}, None


def _spot_frame(curves: dict[str, tuple[Floats, Floats]]) -> pl.DataFrame:
    if not curves:
        return pl.DataFrame()
    minutes, variances = zip(*curves.values(), strict=True)
    dates = np.array(list(curves), dtype="datetime64[D]").repeat([len(day) for day in minutes])
    return pl.DataFrame({"date": dates, "minute": np.concatenate(minutes), "variance": np.concatenate(variances)})


def refuse_lost_days(context: Context) -> None:
    """Raise while damaged measures are not made again. Forecasts across the gap would look right."""
    lost = []
    for aside in sorted((context.store.folder / REALIZED_MEASURES.name).glob(f"*{SET_ASIDE}")):
        own = context.over(dates_of_shard(aside.stem))
        wanted = (keys for asset in (RawTicks(), RealizedMeasures()) for keys in asset.wanted(own).values())
        days = {key for keys in wanted for key in keys if key in own.span and context.session(key)}
        if days.difference(context.store.entries(REALIZED_MEASURES, own.span)):
            lost.append(aside.stem)
        else:
            aside.unlink()
    if lost:
        problem = f"the measures of {some_of(lost)} were damaged, and have not been computed again"
        raise StoreError(problem, "`hfvol run` without --from and --to does that.")
