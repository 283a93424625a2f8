"""Binance's public archives, as the README of github.com/binance/binance-public-data describes them.

Addresses are `data/spot/monthly/klines/BTCUSDT/1m/BTCUSDT-1m-2024-01.zip`, with `daily` and a whole date for a day,
`futures/um` or `futures/cm` for futures, and `trades/BTCUSDT/BTCUSDT-trades-2024-01.zip` for ticks. Days are UTC. A
day's file comes the next day, and a month's on the first Monday after it.

- A whole month is wanted: Its monthly file is fetched. If that is not published, or fails its checksum, the daily
  files are.
- A monthly file lacks days, as some do: Each monthly file is read once to count its days. A notice says so, and the
  others come from the daily files. So does a day at which its data starts after 01:00 or ends before 23:00.
- A monthly file is here, but was never counted: The next fetch counts it. If it has been moved away, the days that
  were read from it tell.
- Part of a month is wanted, or some of its days are here: Daily files. If one is missing, the monthly file is tried,
  which may bring days outside the range. Rows in both count once.
- A file has a `.CHECKSUM`: Its SHA-256 must match.
- It has none: The zip's CRC must match, and a notice says so.

Source of the short monthly file: https://github.com/binance/binance-public-data/issues/359
"""

import datetime as dt
import hashlib
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from hfvol_dagster.calendars import ONE_DAY, dates_between
from hfvol_dagster.fetch.archives import days_in_archive
from hfvol_dagster.fetch.feed import Feed, Reply
from hfvol_dagster.fetch.outcome import BadDownloadError, DownloadError
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.tables.ticks import RAW_TICKS

CHECKSUM_BYTES = 1024


def _month_of(day: dt.date) -> list[dt.date]:
    first = day.replace(day=1)
    return list(dates_between(first, (first + 31 * ONE_DAY).replace(day=1) - ONE_DAY))


@dataclass
class Binance(Feed):
    # A month's file comes on the first Monday after it.
    PUBLISHED_WITHIN_DAYS = 10
    LONGEST_SILENCE_DAYS = 14

    _wanted: set[dt.date] = field(default_factory=set)
    _tried_months: dict[str, DownloadError | None] = field(default_factory=dict)
    _without_checksum: list[str] = field(default_factory=list)

    def days(self) -> list[dt.date]:
        return list(dates_between(self.options.start, min(self.options.end or dt.date.max, self.now.date() - ONE_DAY)))

    def outstanding(self) -> list[dt.date]:
        on_disk = {path.name for path in self.folder.glob("*.zip")}
        for first in sorted({day.replace(day=1) for day in self.days()}):
            if f"{first:%Y-%m}" not in self.ledger.months:
                self._recount(first, on_disk)
        for day in self.days():
            if day not in self.ledger.fetched and self._name(str(day)) in on_disk:
                self.ledger.record(day, has_data=True)
        self._wanted = set(self.days()) - self.ledger.fetched - self.ledger.absent
        return sorted(self._wanted)

    def get(self, day: dt.date) -> Reply:
        if day in self.ledger.fetched or (self._wanted.issuperset(_month_of(day)) and self._get_month(day)):
            return Reply.DATA
        # A month's file that broke off is continued next time. One that is damaged at the vendor never gets better.
        failure = self._tried_months.get(f"{day:%Y-%m}")
        if failure and not isinstance(failure, BadDownloadError):
            raise failure
        if not (self._download(str(day)) or self._get_month(day) or day in self.ledger.cut_off):
            if failure := self._tried_months.get(f"{day:%Y-%m}"):
                raise failure
            return Reply.NOTHING
        if day not in self.ledger.fetched:
            self.ledger.record(day, has_data=True)
        return Reply.DATA

    def is_served(self, day: dt.date) -> bool:
        starts = (self.client.start_of(self._path(period), 2) for period in (str(day), f"{day:%Y-%m}"))
        return b"PK" in starts

    def notices(self) -> list[str]:
        notices = [
            f"{self._name(month)} was passed over for the daily files: {error.problem}."
            for month, error in self._tried_months.items()
            if isinstance(error, BadDownloadError) and str(error) not in self.result.errors
        ]
        if names := self._without_checksum:
            others = f" and {len(names) - 1:,} more" if names[1:] else ""
            notices.append(f"No checksum is published for {names[0]}{others}. The zip's own CRC was checked.")
        return notices

    def _get_month(self, day: dt.date) -> bool:
        """Whether the month's archive could be fetched now, and holds this day whole."""
        month, days = f"{day:%Y-%m}", _month_of(day)
        if month in self._tried_months or month in self.ledger.months or days[-1] >= self.now.date():
            return False
        self._tried_months[month] = None
        try:
            found = self._download(month)
        except DownloadError as error:
            self._tried_months[month] = error
            return False
        if found:
            whole, cut_off = days_in_archive(self.folder / self._name(month))
            self._record_month(day, whole, cut_off, self.ledger.fetched)
        return day in self.ledger.fetched

    def _recount(self, first: dt.date, on_disk: set[str]) -> None:
        """Count the days of an archive that was put here, or that an earlier version took for the whole month."""
        name, days = self._name(f"{first:%Y-%m}"), _month_of(first)
        daily = {day for day in days if self._name(str(day)) in on_disk}
        if name in on_disk:
            self._record_month(first, *days_in_archive(self.folder / name), daily)
        elif not daily and self.ledger.fetched.issuperset(days) and self.settings.calendar == "24/7":
            # The files have been moved away, and what was read from them tells.
            stored = self.store.entries(RAW_TICKS, Span(days[0], days[-1]))
            if read := {day for day in days if stored.get(str(day), {}).get("rows")}:
                self._record_month(first, read, set(), daily)

    def _record_month(self, day: dt.date, whole: set[dt.date], cut_off: set[dt.date], daily: set[dt.date]) -> None:
        month, days = f"{day:%Y-%m}", _month_of(day)
        self.ledger.record_month(month, whole | daily, cut_off)
        if (held := len((whole | cut_off).intersection(days))) < len(days):
            self.result.notices.append(
                f"{self._name(month)} holds {held} of its {len(days)} days. The others are sought in the daily files."
            )

    def _name(self, period: str) -> str:
        return f"{self.options.instrument}-{self.options.data}-{period}.zip"

    def _path(self, period: str) -> str:
        """`period` is a day or a month, in ISO form."""
        instrument, data, segment = self.options.instrument, self.options.data, self.options.segment
        market = segment if segment == "spot" else f"futures/{segment}"
        kind = f"{data}/{instrument}" if data in ("aggTrades", "trades") else f"klines/{instrument}/{data}"
        return f"data/{market}/{'daily' if period.count('-') == 2 else 'monthly'}/{kind}/{self._name(period)}"

    def _download(self, period: str) -> bool:
        path, target = self._path(period), self.folder / self._name(period)
        found = self.client.download(path, target, lambda file: self._verify(path, file))
        if found:
            self.count(target)
        return found

    def _verify(self, path: str, file: Path) -> None:
        if not zipfile.is_zipfile(file):
            raise BadDownloadError("what was served is not a whole zip file")
        published = self.client.start_of(f"{path}.CHECKSUM", CHECKSUM_BYTES)
        if published is None:
            _check_crc(file)
            self._without_checksum.append(path.rpartition("/")[2])
            return
        expected = re.match(rb"\s*([0-9a-f]{64})\b", published.lower())
        if not expected:
            raise BadDownloadError("its .CHECKSUM file holds no checksum")
        with file.open("rb") as content:
            if hashlib.file_digest(content, "sha256").hexdigest() != expected[1].decode():
                raise BadDownloadError("it does not match its published checksum")


def _check_crc(file: Path) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            is_sound = bool(archive.namelist()) and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        is_sound = False
    if not is_sound:
        raise BadDownloadError("the zip file is damaged")
