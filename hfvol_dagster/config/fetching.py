"""The sections that say what `hfvol fetch` downloads, and how. They change no result."""

import datetime as dt
import re
from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, field_validator, model_validator

from hfvol_dagster.schema import Options

FIRST_YEARS = {"binance": 2017, "dukascopy": 2003}


def instrument_name(text: str) -> str:
    """The name as both vendors write it in an address: EUR/USD is EURUSD. Nothing else may reach a path or a URL."""
    if not re.fullmatch(r"(?=.{2,40}\Z)[A-Za-z0-9]+([/._-][A-Za-z0-9]+){0,3}", text):
        raise ValueError(f"{text!r} is no name of an instrument. Give `instrument` as in BTCUSDT or EURUSD")
    return re.sub(r"[/.-]", "", text).upper()


class FetchOptions(Options):
    vendor: Literal["binance", "dukascopy"]
    """`binance` or `dukascopy`."""
    instrument: str
    """The vendor's name for it, such as `BTCUSDT`, `BTCUSD_PERP` or `EURUSD`. Unset, the symbol's."""
    start: dt.date
    """The first day."""
    end: dt.date | None = None
    """The last day. Unset, the latest that is over."""
    segment: Literal["spot", "um", "cm"] = "spot"
    """Of Binance: `spot`, `um` for USD-M futures or `cm` for COIN-M futures."""
    data: Literal["1s", "1m", "3m", "5m", "15m", "30m", "1h", "aggTrades", "trades"] = "1m"
    """Of Binance: `aggTrades`, `trades`, or klines of `1s`, `1m`, `3m`, `5m`, `15m`, `30m` or `1h`."""

    @field_validator("instrument")
    @classmethod
    def _as_in_addresses(cls, name: str) -> str:
        return instrument_name(name)

    @model_validator(mode="after")
    def _fits_the_vendor(self) -> Self:
        if self.vendor != "binance" and (keys := sorted({"segment", "data"} & self.model_fields_set)):
            raise ValueError(f"`{keys[0]}` is for Binance only. Dukascopy gives ticks")
        if self.start.year < FIRST_YEARS[self.vendor]:
            raise ValueError(f"{self.vendor} has nothing before {FIRST_YEARS[self.vendor]}. Start later")
        if self.end and self.end < self.start:
            raise ValueError(f"the first day, {self.start}, is after the last, {self.end}")
        return self


class DownloadOptions(Options):
    binance_url: str = "https://data.binance.vision"
    """The address of Binance's archives, or of a mirror: what stands before `/data/spot`."""
    dukascopy_url: str = "https://datafeed.dukascopy.com/datafeed"
    """The address of Dukascopy's feed, or of a mirror: what stands before `/EURUSD`."""
    pause_seconds: NonNegativeFloat = 0.1
    """The least time between the starts of two requests. They are made one at a time."""
    timeout_seconds: PositiveFloat = 20
    """How long a server may stay silent."""
    retries: NonNegativeInt = 4
    """Further tries after a busy server or a damaged body. At most two follow a connection that fails or is silent."""
    backoff_seconds: NonNegativeFloat = 1
    """The waits before the retries are 0, 2, 4, 8... times this, unless the server names one in `Retry-After`."""

    @field_validator("binance_url", "dukascopy_url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        if not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", url):
            raise ValueError("it must start with https:// or http://, and hold no space, ? or #")
        return url.rstrip("/")
