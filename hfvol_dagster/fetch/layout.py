"""Where a symbol's downloads lie in the inbox, relative to the home."""

from dataclasses import dataclass

from hfvol_dagster.config.fetching import FetchOptions
from hfvol_dagster.home import file_name

CALENDARS = {"binance": "24/7", "dukascopy": "fx"}


@dataclass(frozen=True)
class Layout:
    name: str
    """Of the feed. Files of different feeds never share a folder."""
    folder: str
    pattern: str
    example: str
    """A file as it would be named, to try other patterns on."""


def layout_of(symbol: str, options: FetchOptions) -> Layout:
    instrument, day = options.instrument, options.start
    if options.vendor == "binance":
        name = f"binance-{options.segment}-{instrument}-{options.data}"
        pattern, example = "*.zip", f"{instrument}-{options.data}-{day}.zip"
    else:
        # A folder for each trading day, so that its hours appear in one rename. The vendor's folders are inside.
        name, pattern = f"dukascopy-{instrument}", "**/*.bi5"
        example = f"{day}/{instrument}/{day.year}/{day.month - 1:02}/{day.day:02}/00h_ticks.bi5"
    folder = f"inbox/{file_name(symbol)}/{name}"
    return Layout(name, folder, f"{folder}/{pattern}", f"{folder}/{example}")
