"""`hfvol add SYMBOL FILES`."""

import shlex
from collections.abc import Sequence
from typing import Any

from hfvol_dagster.cli.add.checks import CALENDAR_REMEDY, refuse_broken, refuse_second_reading
from hfvol_dagster.cli.add.clashes import refuse_clash
from hfvol_dagster.cli.add.patterns import files_of, patterns_of_arguments
from hfvol_dagster.cli.add.reading import describe
from hfvol_dagster.cli.add.summary import AddSummary
from hfvol_dagster.cli.settings_file import settings_text
from hfvol_dagster.config.edit import with_files
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import InputError, SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contracts import pattern_for_paths
from hfvol_dagster.pipeline.ingest.intake import discard, keep, read_files
from hfvol_dagster.pipeline.ingest.labels import unread_names
from hfvol_dagster.pipeline.notices.instruments import about_unrolled_contracts
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store


def add_files(home: Home, symbol: str, arguments: Sequence[str], given: dict[str, Any], summary: AddSummary) -> None:
    """Read the files, and add them to the symbol with the `given` settings."""
    if given.get("market") == symbol:
        summary.lines.append(f"{symbol} is the market, and gets no beta against itself.")
        given = {key: value for key, value in given.items() if key != "market"}
    patterns = patterns_of_arguments(home, arguments)
    open_store(home)
    with lock(home.store, "settings"):
        before = settings_text(home)
        # The files are shown even without a calendar, as they help to choose one.
        known = parse_settings(before, home.settings_file).symbols.get(symbol)
        no_calendar = "calendar" not in given and known is None
        after = with_files(before, symbol, patterns, given | ({"calendar": "24/7"} if no_calendar else {}))
        context, named = Context(home, symbol, parse_settings(after, home.settings_file)), files_of(home, patterns)
        refuse_broken(context.home_settings, symbol)
        refuse_second_reading(context, named)
        context.store.folder.parent.mkdir(parents=True, exist_ok=True)
        with context.store.lock():
            intake = read_files(context)
            readable = named - intake.unreadable
            records = [record for record in intake.records if record.file in readable]
            try:
                if doubt := unread_names(context, records):
                    raise InputError(*doubt)
                refuse_clash(context, records, _remedy(arguments, named))
            except InputError:
                discard(context)
                raise
            summary.lines += describe(context, records)
            summary.errors += intake.errors
            if not records or no_calendar:
                discard(context)
                if records:
                    raise SettingsError("nothing was added, as the files do not tell their market", CALENDAR_REMEDY)
                return
            write_text(home.settings_file, after)
            summary.symbols.append(symbol)
            keep(context, intake.records)
    if known and known.calendar != context.settings.calendar:
        change = f"from {known.calendar} to {context.settings.calendar}"
        summary.lines.append(f"The calendar of all of {symbol} changes {change}.")
    summary.lines += (f"Warning: {notice.text}" for notice in about_unrolled_contracts(context))
    summary.lines.append(f"Added {some_of(patterns)} to {symbol} in {home.settings_file}.")


def _remedy(arguments: Sequence[str], files: set[str]) -> str:
    pattern = pattern_for_paths(files)
    futures = f"For futures to roll from one to the next, add --set {shlex.quote(f'contracts={pattern}')}. "
    paths = shlex.join(arguments) if len(arguments) <= 3 else "FILES"
    return (
        f"Nothing was added. {futures * bool(pattern)}`hfvol add --all {paths}` makes a symbol of each instrument. "
        "If they are one instrument all the same, add the files one by one."
    )
