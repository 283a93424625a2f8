"""The way into the formats. Their code is imported on first use, since many runs have no file to read."""

from collections.abc import Iterator
from pathlib import Path

from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.rows import Batch
from hfvol_dagster.readers.vendors.source import Source


def read_as_format(path: Path, options: ReadOptions) -> Iterator[Batch]:
    from hfvol_dagster.readers.registry import FORMATS, recognize

    source = Source(path, options)
    return (FORMATS.get(options.format) or recognize(source)).read(source)


def companions(path: Path, options: ReadOptions) -> list[Path]:
    """The other files whose content the rows of this one depend on."""
    source = Source(path, options)
    if options.format not in ("auto", "lobster") or not source.named(".*orderbook"):
        return []
    from hfvol_dagster.readers.vendors import lobster

    return lobster.companions(source)
