"""The registry of formats. Most are presets of the general reader."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from hfvol_dagster.readers.delimited import DelimitedTable
from hfvol_dagster.readers.general import read_table
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.rows import Batch
from hfvol_dagster.readers.table import Table


@dataclass(frozen=True)
class Source:
    """A file on its way to being recognized."""

    path: Path
    options: ReadOptions

    @cached_property
    def table(self) -> Table:
        """Raises InputError for what is not text, so formats that are binary come first in the registry."""
        return DelimitedTable(self.path, self.options)


@dataclass(frozen=True)
class Format:
    name: str
    description: str
    recognizes: Callable[[Source], bool]
    preset: Mapping[str, Any] = field(default_factory=dict)
    """Values of `ReadOptions`. The user's own win."""
    clock_hint: str = ""
    """What to tell someone who has not set `timezone`."""
    open_table: Callable[[Source], Table] = lambda source: source.table
    """Replaced by a format whose cells are not delimited text."""

    def read(self, source: Source) -> Iterator[Batch]:
        # The options may be a subclass, with settings that are none of the reader's business.
        chosen = source.options.model_fields_set & ReadOptions.model_fields.keys()
        given = source.options.model_dump(include=chosen, exclude_none=True)
        columns = {**self.preset.get("columns", {}), **source.options.columns}
        options = ReadOptions.model_validate({**self.preset, **given, "columns": columns})
        if any(getattr(options, name) != getattr(source.options, name) for name in ("separator", "encoding", "member")):
            source = Source(source.path, options)
        return read_table(self.open_table(source), options, self.name, self.clock_hint)


def _is_histdata(source: Source) -> bool:
    # NinjaTrader has the same layout with bars stamped at their end, so the layout alone is not enough.
    named = re.search(r"(?i)(HISTDATA_COM|DAT)_ASCII_\w+_M1", source.path.name)
    price = r"[0-9.]+" if named else r"\d+\.\d{6}"
    fits = [
        bool(re.fullmatch(rf"\d{{8}} \d{{4}}00(;{price}){{4}};0", ";".join(row.cells))) for row in source.table.head
    ]
    return fits[0] and sum(fits) >= 0.9 * len(fits)


HISTDATA = Format(
    "histdata",
    "HistData.com one-minute bars (Generic ASCII), zipped or not.",
    _is_histdata,
    # The sixth column is a volume that is always 0.
    {"columns": {"time": 1, "open": 2, "high": 3, "low": 4, "close": 5}, "decimal": ".", "bar_length": 60},
    'HistData documents fixed EST ("UTC-5"), but its files for 2018 are in "America/New_York" '
    'and those for 2019 in "Europe/London-5h".',
)
DELIMITED = Format("delimited", "Any delimited text of trades, quotes or bars.", lambda source: True)

# Under "auto", the first that recognizes a file reads it.
FORMATS: dict[str, Format] = {entry.name: entry for entry in (HISTDATA, DELIMITED)}


def read_as_format(path: Path, options: ReadOptions) -> Iterator[Batch]:
    source = Source(path, options)
    chosen = FORMATS.get(options.format) or next(entry for entry in FORMATS.values() if entry.recognizes(source))
    return chosen.read(source)
