"""Brings one symbol's downloads up to date, and decides what is absent for good.

A day without data is absent for good only when all of these hold. Otherwise the next fetch asks again.

- It is over 10 days old at Binance, or over 3 at Dukascopy.
- The server has just served another day of the instrument. A wrong address gives 404 too.
- A later day has data, or it is over 60 days old.

After a fault:

- A cut-off body, or a kill: The hidden `.part` file continues with `Range`, or restarts if the server has no ranges.
  It is renamed once verified.
- 408, 429, 500, 502 to 504: Retries with growing waits, or after `Retry-After`. A wait of over two minutes ends that
  vendor's fetch.
- A web page served with 200: It is no data, and is not kept.
- A dead server, or three failures in a row: The symbol's fetch ends, unless other days are served.
- No data for 14 days at Binance, or 2 at Dukascopy: About 20 later days are sampled. If none has data the fetch ends,
  so a misspelt name costs under 150 requests. An instrument that traded only briefly may need a nearer `--from`.
- A full disk: The symbol's fetch ends. Finished files stay.
- Two fetches at once: They take turns at each symbol.

The waiting times of 3, 10 and 60 days are margins of our own.
"""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import suppress

from hfvol_dagster.config import SymbolSettings
from hfvol_dagster.config.fetching import FetchOptions
from hfvol_dagster.errors import HfvolError, SettingsError
from hfvol_dagster.fetch.binance import Binance
from hfvol_dagster.fetch.client import Client
from hfvol_dagster.fetch.dukascopy import Dukascopy
from hfvol_dagster.fetch.feed import Feed, Reply
from hfvol_dagster.fetch.layout import layout_of
from hfvol_dagster.fetch.ledger import Ledger
from hfvol_dagster.fetch.outcome import DownloadError, Fetched, Progress, ServerError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.pipeline.ingest.discovery import could_match
from hfvol_dagster.store.files import lock
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.shards import SymbolStore

FEEDS: dict[str, type[Feed]] = {"binance": Binance, "dukascopy": Dukascopy}
FAILURES_IN_A_ROW = 3
SAMPLED_DAYS = 12


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def update(
    home: Home,
    symbol: str,
    settings: SymbolSettings,
    options: FetchOptions,
    client: Client,
    progress: Progress,
    again: bool,
) -> Fetched:
    """Fetch one symbol's missing days. A failure goes into the result's `errors`, and is not raised."""
    result, layout = Fetched(), layout_of(symbol, options)
    try:
        if not any(could_match(home, pattern, layout.example) for pattern in settings.patterns):
            remedy = f'Add "{layout.pattern}" to its `files`, or remove its `fetch`.'
            raise SettingsError(f"{symbol} would not read what is fetched for it", remedy, home.settings_file)
        open_store(home)
        progress(symbol, 0, 0, "waiting for another fetch")
        with lock(home.store, f"fetch~{file_name(symbol)}"):
            store, folder = SymbolStore(home, symbol), home.path / layout.folder
            ledger = Ledger(store.folder / f"fetched-{layout.name}.jsonl")
            if again:
                ledger.clear()
            feed = FEEDS[options.vendor](options, settings, folder, ledger, client, now(), result, store)
            try:
                _fetch_days(feed, lambda done, total, activity: progress(symbol, done, total, activity))
            finally:
                _summarize(feed)
    except HfvolError as error:
        result.errors.append(str(error))
    except OSError as error:
        place = error.filename or home.path / layout.folder
        result.errors.append(f"{place}: {error.strerror or error}. Check the free space and permissions.")
    except Exception as error:
        result.errors.append(f"The fetch failed unexpectedly ({type(error).__name__}: {error}).")
    if result.errors and not result.files:
        result.notices += FEEDS[options.vendor].IF_NOTHING_COMES
    return result


def _fetch_days(feed: Feed, progress: Callable[[int, int, str], None]) -> None:
    days, errors = feed.outstanding(), feed.result.errors
    held = sorted(feed.ledger.fetched.intersection(feed.days()))
    without_data: list[dt.date] = []
    served_until = dt.date.min
    done = silence = failures = 0
    feed.client.on_activity = lambda activity: progress(done, len(days), activity)
    for done, day in enumerate(days):
        later = days[done + 1 :]
        try:
            reply = feed.get(day)
        except DownloadError as error:
            if str(error) not in errors:
                errors.append(str(error))
                failures += 1
            if failures == FAILURES_IN_A_ROW and later:
                _stop_if_all_fails(feed, [*held[-1:], *_sample(later)])
                failures = 0
            continue
        failures = 0
        if reply is not Reply.NOTHING:
            served_until, silence = max(served_until, day), 0
            continue
        without_data.append(day)
        silence += 1
        if silence >= feed.LONGEST_SILENCE_DAYS and served_until < day and later:
            found = _first_served(feed, [*(one for one in held[-1:] if one > day), *_sample(later)])
            if found is None:
                break
            served_until = found
    if without_data:
        _judge_absence(feed, without_data, served_until, held)


def _sample(days: Sequence[dt.date]) -> list[dt.date]:
    """Days from all over the range, the latest first, and more of them near its ends."""
    spread = (days[(len(days) - 1) * step // SAMPLED_DAYS] for step in range(SAMPLED_DAYS + 1))
    return sorted({*days[-3:], *days[:3], *days[4:20:5], *spread}, reverse=True)


def _first_served(feed: Feed, days: Sequence[dt.date]) -> dt.date | None:
    """Find the first of these days that the server has. A failed request is skipped, but several end the fetch."""
    failures = 0
    for day in days:
        try:
            if feed.is_served(day):
                return day
        except DownloadError as error:
            if (failures := failures + 1) == min(FAILURES_IN_A_ROW, len(days)):
                raise ServerError(f"the fetch stopped, as {error.problem}", error.remedy, feed.client.url("")) from None
    return None


def _stop_if_all_fails(feed: Feed, others: Sequence[dt.date]) -> None:
    """Raise ServerError unless one of the other days is served: a few bad files must not block all later ones."""
    if _first_served(feed, others) is None:
        raise ServerError("the fetch stopped, as it serves no data", feed.client.remedy, feed.client.url(""))


def _judge_absence(feed: Feed, days: list[dt.date], served_until: dt.date, held: list[dt.date]) -> None:
    """Record days as absent, but only if the server has the instrument: a wrong address or name gives 404 too."""
    options, old = feed.options, [day for day in days if not feed.is_recent(day)]
    if served_until == dt.date.min:
        if feed.result.errors or (held and not old):
            return
        if not (found := _first_served(feed, held[:-4:-1])):
            what = f"{options.segment} {options.data} of " if options.vendor == "binance" else ""
            remedy = f"Check the instrument's spelling, the dates, and `{options.vendor}_url` under [downloads]."
            problem = f"no {what}{options.instrument} was found from {days[0]} to {feed.days()[-1]}"
            raise HfvolError(problem, remedy if old else f"{remedy} It may not be published yet.", feed.client.url(""))
        served_until = found
    served_until = max([served_until, *held])
    absent = [day for day in old if day < served_until or not feed.may_be_delayed(day)]
    for day in absent:
        feed.record_absent(day)
    if gaps := [day for day in absent if day < served_until]:
        span = f"{len(gaps):,} days from {gaps[0]} to {gaps[-1]}" if gaps[1:] else gaps[0]
        feed.result.notices.append(f"The vendor has nothing for {span}.")
    if old and old[-1] > served_until:
        feed.result.notices.append(f"Nothing was found after {served_until}. If it is no longer traded, set `end`.")


def _summarize(feed: Feed) -> None:
    result, days = feed.result, feed.days()
    held = [day for day in days if day in feed.ledger.fetched]
    result.days, result.days_absent = len(held), len(feed.ledger.absent.intersection(days))
    result.days_pending = len(days) - result.days - result.days_absent
    result.first, result.last = min(held, default=None), max(held, default=None)
    result.notices += feed.notices()
    if not days:
        result.notices.append(f"No trading day from {feed.options.start} on is both wanted and over.")
    for empty in (feed.folder, feed.folder.parent):
        with suppress(OSError):
            empty.rmdir()
