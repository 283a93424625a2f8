"""`hfvol add --all PATHS`: a symbol for each instrument in the files."""

import shutil
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from hfvol_dagster.cli.add.checks import CALENDAR_REMEDY, refuse_broken, refuse_second_reading
from hfvol_dagster.cli.add.clashes import refuse_clash
from hfvol_dagster.cli.add.names import instrument_names
from hfvol_dagster.cli.add.patterns import located, patterns_of_files
from hfvol_dagster.cli.add.reading import describe, span_of
from hfvol_dagster.cli.add.summary import AddSummary
from hfvol_dagster.cli.settings_file import settings_text
from hfvol_dagster.config import Settings
from hfvol_dagster.config.edit import with_files, with_many_files
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import HfvolError, InputError, SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contracts import pattern_for
from hfvol_dagster.pipeline.ingest.intake import discard, keep, parse_files, read_files
from hfvol_dagster.pipeline.ingest.labels import instrument_of
from hfvol_dagster.pipeline.ingest.survey import survey
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.parsed import Parsed
from hfvol_dagster.store.records import NO_LABEL, FileRecord

# The temporary symbol that holds the parses until their symbols do.
# No symbol can have this name, as the spaces are not printable.
STAND_IN = "files\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}add"
MOST_LISTED = 20
FOR_ONE_SYMBOL = ("label", "contracts", "roll", "splits", "fetch", "files", "sources")


@dataclass
class Instrument:
    records: list[FileRecord] = field(default_factory=list)
    """Its files, each with the label of its rows there."""
    patterns: list[str] = field(default_factory=list)


def add_all(home: Home, arguments: Sequence[str], given: dict[str, Any], summary: AddSummary) -> None:
    """Read the files, and add a symbol for each instrument."""
    for key in (key for key in FOR_ONE_SYMBOL if key in given):
        raise SettingsError(f"`{key}` is a setting of one symbol", "Leave it out, or use `hfvol add SYMBOL FILES`.")
    patterns = list(dict.fromkeys(located(home, argument, with_subfolders=True) for argument in arguments))
    open_store(home)
    with lock(home.store, "settings"), _stand_in(home, patterns, given) as stand_in:
        before = parse_settings(settings_text(home), home.settings_file)
        found = survey(stand_in)
        intake = parse_files(stand_in, found.to_read)
        records = [*found.unchanged, *intake.records]
        summary.errors += [*found.errors, *intake.errors]
        summary.lines += describe(stand_in, records, all_instruments=True)
        instruments = _instruments(stand_in, records, before, summary.errors)
        _find_patterns(stand_in, instruments, intake.unreadable)
        settings = _settings_with(stand_in, before, instruments, given, summary.errors)
        if not instruments:
            return
        summary.lines += _listing(stand_in, instruments, before)
        write_text(home.settings_file, settings.text)
        summary.symbols += instruments
        summary.errors += _take_in(stand_in, settings, summary.symbols)
    known = instruments.keys() & before.symbols
    if moved := sorted(name for name in known if before.symbols[name].calendar != settings.symbols[name].calendar):
        summary.lines.append(f"The calendar of {some_of(moved)} changes to {given['calendar']}.")
    summary.lines.append(f"Added {counted(len(instruments), 'symbol')} to {home.settings_file}.")


@contextmanager
def _stand_in(home: Home, patterns: list[str], given: dict[str, Any]) -> Iterator[Context]:
    """The context of a temporary symbol that has all the files, so that they are read before they are sorted."""
    own = {"calendar": "24/7"} | {key: value for key, value in given.items() if key != "market"}
    settings = parse_settings(with_files("", "all", patterns, own), home.settings_file)
    refuse_broken(settings, "all")
    context = Context(home, STAND_IN, Settings({STAND_IN: settings.symbols["all"]}))
    try:
        yield context
    finally:
        discard(context)
        shutil.rmtree(context.store.folder, ignore_errors=True)


def _instruments(
    stand_in: Context, records: list[FileRecord], before: Settings, errors: list[HfvolError]
) -> dict[str, Instrument]:
    """The instruments by their symbols: as the files' rows name them, or else as the paths do."""
    labels = {record.file: _labels(stand_in.parsed(record.key)) for record in records}
    names = instrument_names([file for file, own in labels.items() if len(own) <= 1])
    spellings = {instrument_of(name): name for name in before.names}
    found: dict[str, Instrument] = defaultdict(Instrument)
    for record in records:
        for own in labels[record.file]:
            if name := own[0].strip() or names[record.file]:
                found[spellings.setdefault(instrument_of(name), name)].records.append(record.taking(own))
            else:
                remedy = "Give it to its symbol with `hfvol add SYMBOL FILE`."
                errors.append(InputError("neither its rows nor its name tell its instrument", remedy, record.file))
    for name, instrument in list(found.items()):
        try:
            refuse_clash(
                stand_in, instrument.records, f"So {name} is left out. Add each with `hfvol add SYMBOL FILES`."
            )
        except InputError as error:
            errors.append(error)
            del found[name]
    return dict(sorted(found.items()))


def _labels(parsed: Parsed) -> list[list[str]]:
    """The labels of each instrument in a file. Blanks go with the only one, or else with none."""
    spellings = defaultdict(list)
    for label in sorted(parsed.labels):
        spellings[instrument_of(label)].append(label)
    blanks, named = spellings.pop(NO_LABEL, []), list(spellings.values())
    return named if len(named) > 1 else list(filter(None, [[*chain(*named), *blanks]]))


def _find_patterns(stand_in: Context, instruments: dict[str, Instrument], unreadable: set[str]) -> None:
    records = {record.file: record for instrument in instruments.values() for record in instrument.records}
    # A file that names several instruments gives a symbol no rows but its own.
    shared = {file for file, record in records.items() if len(_labels(stand_in.parsed(record.key))) > 1}
    harmless = shared | unreadable
    for name, instrument in instruments.items():
        instrument.patterns = patterns_of_files(stand_in.home, {r.file for r in instrument.records}, name, harmless)


def _settings_with(
    stand_in: Context,
    before: Settings,
    instruments: dict[str, Instrument],
    given: dict[str, Any],
    errors: list[HfvolError],
) -> Settings:
    """The settings with the instruments added. One that cannot be added moves from `instruments` to `errors`."""
    home, shared = stand_in.home, {key: value for key, value in given.items() if key != "market"}
    if "calendar" not in given and (new := [name for name in instruments if name not in before.names]):
        raise SettingsError(
            f"nothing was added, as the files do not tell the market of {some_of(new)}", CALENDAR_REMEDY
        )
    while instruments:
        market = _market(str(given["market"]), [*before.names, *instruments]) if "market" in given else None
        additions = [
            (name, own.patterns, shared | ({"market": market} if market not in (None, name) else {}))
            for name, own in instruments.items()
        ]
        settings, count = parse_settings(with_many_files(before.text, additions), home.settings_file), len(instruments)
        for name, instrument in list(instruments.items()):
            try:
                refuse_broken(settings, name)
                refuse_second_reading(Context(home, name, settings), {record.file for record in instrument.records})
            except SettingsError as error:
                errors.append(error)
                del instruments[name]
        if len(instruments) == count:
            return settings
    return before


def _market(name: str, symbols: list[str]) -> str:
    for symbol in symbols:
        if symbol.casefold() == name.casefold():
            return symbol
    remedy = f"{suggestion(name, symbols)} Add the market first, or along with the others.".strip()
    raise SettingsError(f'nothing was added, as the market "{name}" is not a symbol', remedy)


def _listing(stand_in: Context, instruments: dict[str, Instrument], before: Settings) -> Iterator[str]:
    """A line for each of the first symbols, and the names of the rest."""
    names = list(instruments)
    width = max(map(len, names[:MOST_LISTED]), default=0)
    yield f"{counted(len(names), 'symbol')}:"
    for name in names[:MOST_LISTED]:
        own = instruments[name]
        blocks = [block for record in own.records for block in stand_in.parsed(record.key).blocks_of(*record.labels)]
        rows, known = sum(block.rows for block in blocks), " (has files already)" * (name in before.names)
        yield f"  {name:<{width}}  {rows:>11,} rows  {span_of(blocks, '%Y-%m-%d')}  {some_of(own.patterns)}{known}"
    if rest := names[MOST_LISTED:]:
        yield textwrap.fill(f"and {' '.join(rest)}", 118, initial_indent="  ", subsequent_indent="  ")
    if pattern := pattern_for(names):
        yield f"These may be futures. `hfvol add SYMBOL FILES --set 'contracts={pattern}'` rolls them into one."


def _take_in(stand_in: Context, settings: Settings, symbols: list[str]) -> Iterator[HfvolError]:
    for done, symbol in enumerate(symbols):
        log.info("%s: taking in its files", symbol, extra={"share": done / len(symbols)})
        context = stand_in.beside(symbol, settings)
        try:
            with context.store.lock():
                intake = read_files(context)
                keep(context, intake.records)
            yield from intake.errors
        except HfvolError as error:
            yield error
