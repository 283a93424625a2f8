"""What the vendors have in common: days that are fetched, absent, or not yet published."""

import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import ClassVar

from hfvol_dagster.config import SymbolSettings
from hfvol_dagster.config.fetching import FetchOptions
from hfvol_dagster.fetch.client import Client
from hfvol_dagster.fetch.ledger import Ledger
from hfvol_dagster.fetch.outcome import Fetched
from hfvol_dagster.store.shards import SymbolStore

LONGEST_DELAY_DAYS = 60


class Reply(Enum):
    DATA = auto()
    NOTHING = auto()
    INCOMPLETE = auto()
    """Some of the day is published, and the rest may yet be."""


@dataclass
class Feed(ABC):
    """One symbol's downloads from one vendor, day by day."""

    options: FetchOptions
    settings: SymbolSettings
    folder: Path
    ledger: Ledger
    client: Client
    now: dt.datetime
    result: Fetched
    store: SymbolStore

    PUBLISHED_WITHIN_DAYS: ClassVar[int]
    """For so long after a day, what is missing of it may only be late."""
    LONGEST_SILENCE_DAYS: ClassVar[int]
    """After so many days in a row without data, later ones are sampled before all are asked for."""
    IF_NOTHING_COMES: ClassVar[tuple[str, ...]] = ()
    """Notices for a fetch that fails without a file."""

    @abstractmethod
    def days(self) -> list[dt.date]:
        """The wanted days that are over."""

    @abstractmethod
    def outstanding(self) -> list[dt.date]:
        """Those of `days` that need a request."""

    @abstractmethod
    def get(self, day: dt.date) -> Reply:
        """Put the day's files in place and record them. Raises DownloadError."""

    @abstractmethod
    def is_served(self, day: dt.date) -> bool:
        """A cheap look at whether the server has data of this day."""

    def record_absent(self, day: dt.date) -> None:
        self.ledger.record(day, has_data=False)

    def notices(self) -> list[str]:
        return []

    def is_recent(self, day: dt.date) -> bool:
        return (self.now.date() - day).days <= self.PUBLISHED_WITHIN_DAYS

    def may_be_delayed(self, day: dt.date) -> bool:
        """Whether a lack of data from this day on may be a vendor that has fallen behind."""
        return (self.now.date() - day).days <= LONGEST_DELAY_DAYS

    def count(self, file: Path) -> None:
        self.result.files += 1
        self.result.bytes += file.stat().st_size
