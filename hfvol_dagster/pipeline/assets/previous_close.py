"""Finds the close that a day's close-to-close return starts from, also across holes, splits and futures rolls."""

import datetime as dt
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from hfvol_dagster.calendars import ONE_DAY, Session
from hfvol_dagster.cleaning import clean_days
from hfvol_dagster.measures import PreviousClose
from hfvol_dagster.measures.quality import open_and_close_break, reaches_close
from hfvol_dagster.measures.returns import previous_close
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import has_contracts
from hfvol_dagster.pipeline.ingest.daily_rows import daily_rows
from hfvol_dagster.pipeline.ingest.rows import blocks_by_date, day_inputs, of_contract, rows_of_days
from hfvol_dagster.schema import conform
from hfvol_dagster.store.dates import Span, as_dates
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, RAW_TICKS

NO_CLOSE_AT_ROLL = "a roll, and the new contract has no previous close"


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


def last_prices(context: Context) -> dict[str, tuple[float, bool]]:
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
    return list(context.once(last_prices))


def last_priced_before(context: Context, key: str) -> str | None:
    """The latest earlier date that has a price."""
    dates = context.once(_dates_with_price)
    return dates[place - 1] if (place := bisect_left(dates, key)) else None


def close_ignoring_rolls(context: Context, key: str) -> PreviousClose:
    """The last stored price before a day, whichever contract it is of."""
    prices, before = context.once(last_prices), last_priced_before(context, key)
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
    """On the day of a roll, the new contract and the dates to look for its previous close on; otherwise None.

    They are the trading day before and, across a hole, the last day with a price.
    """
    contracts = context.once(_stored_contracts)
    if (
        key not in contracts
        or not (before := last_priced_before(context, key))
        or contracts.get(before) == contracts[key]
    ):
        return None
    first, today = as_dates([before, key])
    return contracts[key], sorted({first, context.calendar.trading_days(first, today - ONE_DAY)[-1]}, reverse=True)


def roll_inputs(context: Context, key: str) -> tuple[Any, ...]:
    """What `previous_close_of` depends on beyond `close_ignoring_rolls`, so that planning need not clean a day."""
    if (roll := _roll_into(context, key)) is None:
        return ()
    contract, dates = roll
    blocks = blocks_by_date(context, Span(dates[-1], dates[0]))
    days = [(context.session(str(own)), day_inputs(context, own, of_contract(blocks[own], contract))) for own in dates]
    return contract, RawTicks.version, CleanPrices.version, context.settings.cleaning, days


def previous_close_of(context: Context, key: str) -> PreviousClose:
    """The previous close, which on the day of a roll is the new contract's own."""
    if (roll := _roll_into(context, key)) is None:
        return close_ignoring_rolls(context, key)
    contract, dates = roll
    for date in dates:
        rows, session = rows_of_days(context, [date], contract)[0], context.calendar.session(date)
        if rows.height and session:
            rows = conform(rows, RAW_TICKS.columns)
            day = clean_days(rows, [(rows.height, session)], context.settings.cleaning).days[0]
            if day.close is not None and day.close_ts is not None:
                return _starting_from(context, (day.close, _is_close(context, session, day.close_ts)), str(date), key)
    return PreviousClose(reason=NO_CLOSE_AT_ROLL)
