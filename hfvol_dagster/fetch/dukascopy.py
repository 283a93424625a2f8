"""Dukascopy's feed: a file of ticks for each UTC hour. An hour without ticks is an empty body, or a 404.

Addresses are like `EURUSD/2024/00/15/09h_ticks.bi5`, and months count from 00. A file has no checksum, so it must
unpack to its end and to whole 20-byte ticks within the hour.

A day with a lost hour would look calm. So a trading day's hours gather in a hidden folder, and appear in one rename
as `inbox/EURUSD/dukascopy-EURUSD/2024-01-15/`, with the vendor's folders inside. An FX day includes the evening
before. A day is first asked for an hour after its close. By an hour's reply:

- 503, which the feed sends to limit the rate, another failure, or a damaged body: Retries. Then an error, and the
  whole day is held back.
- An empty body or 404, beside hours with ticks: It is asked for twice, as the feed now and then sends an empty body
  for an hour that it has. Then the hour counts as without ticks, and a notice names it.
- The same within 3 days, when it may only be late: A 404, or an empty last hour, holds the day back. Another empty
  hour does not. Either is asked for by each fetch until the day is older.
- The same at the end of all data: It is asked for until a later day has data, for up to 60 days.

Sources, all of the client dukascopy-node:

- Addresses: https://www.dukascopy-node.app/custom-batching and
  https://github.com/Leo4815162342/dukascopy-node/issues/5
- 503 replies: https://github.com/Leo4815162342/dukascopy-node/issues/47
- Empty bodies: https://github.com/Leo4815162342/dukascopy-node/issues/130
- Late hours: https://github.com/Leo4815162342/dukascopy-node/wiki/Information-on-empty-responses
"""

import datetime as dt
import lzma
import shutil
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hfvol_dagster.calendars import HOUR, dates_between, get_calendar
from hfvol_dagster.fetch.feed import Feed, Reply
from hfvol_dagster.fetch.outcome import BadDownloadError, DownloadError

TICK_BYTES = 20
MOST_BYTES = 2**26
# The first byte of an LZMA stream with the usual parameters.
LZMA_MARK = b"\x5d"
REPORTED_DEAD = (
    "Since July 2026, users report that Dukascopy's feed no longer answers. If that is the cause, set a mirror as "
    "`dukascopy_url` under [downloads], or give its web export to `hfvol add`."
)


def _start(hour: int) -> dt.datetime:
    return dt.datetime.fromtimestamp(3600 * hour, dt.UTC)


def _verify(file: Path) -> None:
    """Check that a file unpacks to its end, and to whole ticks within one hour. It has no checksum."""
    if not file.stat().st_size:
        return
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2 * MOST_BYTES)
    try:
        with file.open("rb") as packed:
            ticks = decompressor.decompress(packed.read(MOST_BYTES), MOST_BYTES)
    except lzma.LZMAError:
        raise BadDownloadError("what was served is no .bi5 file") from None
    offsets_ms = (int.from_bytes(ticks[at : at + 4]) for at in range(0, len(ticks), TICK_BYTES))
    is_whole = decompressor.eof and len(decompressor.unused_data) <= 8  # an end mark may follow the stated length
    if not is_whole or len(ticks) % TICK_BYTES or max(offsets_ms, default=0) >= 3_600_000:
        raise BadDownloadError("it does not unpack to whole ticks of one hour")


@dataclass
class Dukascopy(Feed):
    """Fetches whole trading days of the symbol, since an FX day begins on the UTC date before."""

    PUBLISHED_WITHIN_DAYS = 3
    LONGEST_SILENCE_DAYS = 2
    IF_NOTHING_COMES = (REPORTED_DEAD,)

    _holes: list[int] = field(default_factory=list)

    @cached_property
    def _hours(self) -> dict[dt.date, range]:
        """The hours since 1970 that each wanted day trades in, once the vendor has had an hour to finish the last."""
        calendar, hours = get_calendar(self.settings), {}
        for day in dates_between(self.options.start, min(self.options.end or dt.date.max, self.now.date())):
            if session := calendar.session(day):
                hours[day] = range(session.open // HOUR, -(-session.close // HOUR))
        return {day: own for day, own in hours.items() if _start(own.stop + 1) <= self.now}

    def days(self) -> list[dt.date]:
        return list(self._hours)

    def outstanding(self) -> list[dt.date]:
        return [day for day, hours in self._hours.items() if not self.ledger.hours.issuperset(hours)]

    def get(self, day: dt.date) -> Reply:
        place, staging = self.folder / str(day), self.folder / f".{day}"
        hours = [hour for hour in self._hours[day] if hour not in self.ledger.hours]
        try:
            blank = self._stage([hour for hour in hours if not (place / self._path(hour)).exists()], staging)
        except DownloadError as error:
            raise DownloadError(error.problem, f"The rest of {day} is held back. {error.remedy}", error.file) from None
        if len(blank) == len(hours) and day not in self.ledger.fetched:
            shutil.rmtree(staging, ignore_errors=True)
            return Reply.NOTHING
        is_recent = self.is_recent(day)
        # Only an empty reply before a later hour's ticks is likely to be a pause of the market.
        if is_recent and (self._hours[day][-1] in blank or not all(blank.values())):
            return Reply.INCOMPLETE
        self._put_in_place(staging, place)
        is_end_of_feed = self._hours[day][-1] in blank and day >= max(self.ledger.fetched, default=day)
        may_come = blank if is_recent or (is_end_of_feed and self.may_be_delayed(day)) else {}
        self.ledger.record(day, True, (hour for hour in hours if hour not in may_come))
        self._holes += blank
        return Reply.DATA

    def is_served(self, day: dt.date) -> bool:
        hours = self._hours[day]
        sample = (hours[len(hours) * thirds // 3] for thirds in (2, 1, 0))
        return LZMA_MARK in (self.client.start_of(self._path(hour), 1) for hour in sample)

    def record_absent(self, day: dt.date) -> None:
        self.ledger.record(day, False, self._hours[day])

    def notices(self) -> list[str]:
        if not self._holes:
            return []
        shown = ", ".join(f"{_start(hour):%Y-%m-%d %H}h" for hour in self._holes[:5])
        more = f" and {len(self._holes) - 5:,} more" if self._holes[5:] else ""
        return [
            f"Asked twice, the vendor has no ticks in these trading hours (UTC): {shown}{more}. "
            "If the market was open, `hfvol fetch --again` asks once more."
        ]

    def _path(self, hour: int) -> str:
        start = _start(hour)
        return f"{self.options.instrument}/{start.year}/{start.month - 1:02}/{start:%d/%H}h_ticks.bi5"

    def _stage(self, hours: list[int], staging: Path) -> dict[int, bool]:
        """Download into the hidden folder. Returns the hours without ticks: True for an empty body, False for 404."""
        blank = self._ask(hours, staging)
        # The feed is known to send an empty body now and then for an hour that it has.
        return self._ask(list(blank), staging) if len(blank) < len(hours) or any(blank.values()) else blank

    def _ask(self, hours: list[int], staging: Path) -> dict[int, bool]:
        blank = {}
        for hour in hours:
            file = staging / self._path(hour)
            if file.exists() and file.stat().st_size:
                continue
            found = self.client.download(self._path(hour), file, _verify)
            if not found or not file.stat().st_size:
                file.unlink(missing_ok=True)
                blank[hour] = found
        return blank

    def _put_in_place(self, staging: Path, place: Path) -> None:
        files = [file.relative_to(staging) for file in staging.rglob("*.bi5")]
        if files and not place.exists():
            staging.rename(place)
        else:
            for file in files:
                (place / file).parent.mkdir(parents=True, exist_ok=True)
                (staging / file).replace(place / file)
            shutil.rmtree(staging, ignore_errors=True)
        for file in files:
            self.count(place / file)
