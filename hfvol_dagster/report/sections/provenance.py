"""What made the page."""

import json
from collections.abc import Iterator
from typing import Any

from hfvol_dagster.report.blocks import Block, Listing, Section
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.words import counted, number
from hfvol_dagster.schema import Options
from hfvol_dagster.version import __version__

FILES_LISTED = 200


def provenance(results: Results) -> Section:
    dates, forecast, risk = results.measures["date"], results.settings.forecast, results.settings.risk
    span = f"{dates[0]} to {dates[-1]}, {counted(dates.len(), 'day')}"
    window = "all past days" if forecast.window == "expanding" else f"the last {forecast.window:,} usable days"
    rows = [
        ("Version", f"hfvol {__version__}"),
        ("Data", f"{span}, from {counted(results.files.height, 'file')}{' (simulated)' * results.simulated}"),
        ("Calendar", f"{results.settings.calendar}, {results.days_per_year} days a year"),
        ("Models", ", ".join(results.listed_models) or "none"),
        (
            "Forecasts",
            f"{forecast.target}, from {window} and at least {forecast.min_history:,}, unless a model has its own",
        ),
        ("Risk methods", ", ".join(risk.methods) or "none"),
    ]
    blocks: list[Block] = [
        Listing("", "", (), rows, text_columns=(0, 1)),
        all_settings(results.settings),
        _files(results),
    ]
    return Section("settings", "Settings", "The same files, settings and version give the same page.", blocks)


def all_settings(settings: Options) -> Listing:
    rows = list(_flat(settings.model_dump(mode="json")))
    return Listing("All settings", "Unset ones are left out.", ("Key", "Value"), rows, (0, 1), folded=True)


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value, 1):
            yield from _flat(item, f"{key}[{index}]")
    elif value is not None:
        yield key, json.dumps(value, ensure_ascii=False)


def _files(results: Results) -> Listing:
    counts = ("rows_read", "rows_kept", "rows_rejected", "rows_ignored")
    rows = [
        [row["file"], row["format"] or "", row["clock"] or "", *(number(row[name]) for name in counts)]
        for row in results.files.sort("file").tail(FILES_LISTED).to_dicts()
    ]
    caption = f"The last {FILES_LISTED}; the table source_files has all." * (results.files.height > FILES_LISTED)
    header = ("File", "Format", "Clock", "Rows read", "Kept", "Rejected", "Ignored")
    return Listing("Source files", caption, header, rows, text_columns=(0, 1, 2), folded=True)
