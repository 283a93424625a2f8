"""What a fetch reports."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field

from hfvol_dagster.errors import HfvolError

Progress = Callable[[str, int, int, str], None]
"""Called with the symbol, the days done, the days to do, and the file in hand."""


class DownloadError(HfvolError):
    """One file could not be had. Others may."""


class BadDownloadError(DownloadError):
    """What was served is not the data."""


class ServerError(HfvolError):
    """Further requests are pointless for now."""


@dataclass
class Fetched:
    files: int = 0
    """Put in place by this fetch."""
    bytes: int = 0
    days: int = 0
    """With data, from this fetch or an earlier one."""
    first: dt.date | None = None
    last: dt.date | None = None
    days_absent: int = 0
    """That the vendor does not have. They are not asked for again."""
    days_pending: int = 0
    """Failed, not reached or not yet published. The next fetch asks for them."""
    errors: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        size = f"{self.bytes / 1e6:,.1f} MB" if self.bytes >= 1e5 else f"{self.bytes / 1e3:.0f} kB"
        parts = [f"fetched {self.files:,} file{'s' * (self.files != 1)} ({size})" if self.files else "nothing new"]
        if self.days:
            parts.append(f"has {self.days:,} day{'s' * (self.days != 1)}, {self.first} to {self.last}")
        if self.days_absent:
            parts.append(f"{self.days_absent:,} absent at the vendor")
        if self.days_pending:
            parts.append(f"{self.days_pending:,} left for the next fetch")
        return "; ".join(parts)
