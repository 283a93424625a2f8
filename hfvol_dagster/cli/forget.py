"""`hfvol forget`."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import click

from hfvol_dagster.calendars import utc_date
from hfvol_dagster.cli.portfolios import refuse_member
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.cli.unlisted import refuse_outside, unlisted_outside
from hfvol_dagster.config import Settings, Source, load_settings
from hfvol_dagster.config.edit import without_source, without_symbol
from hfvol_dagster.config.load import parse_settings, read_text
from hfvol_dagster.errors import HfvolError, SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import could_match, matching_files
from hfvol_dagster.pipeline.ingest.intake import keep
from hfvol_dagster.pipeline.ingest.survey import placed
from hfvol_dagster.pipeline.publish import publish_outputs
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.files import lock, names_in, write_text
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.parsed import Parsed
from hfvol_dagster.store.records import FileRecord, file_records, held_folder
from hfvol_dagster.store.shards import SymbolStore


@dataclass(frozen=True)
class Removal:
    """What would go, as things stand."""

    whole: bool
    sources: tuple[Source, ...]
    records: list[FileRecord]
    announcement: str

    def matches(self, other: "Removal") -> bool:
        # A file that was only touched gets another record, but is the same data.
        ours, theirs = (replace(one, records=[replace(r, status=[]) for r in one.records]) for one in (self, other))
        return ours == theirs


def forget(home: Home, symbol: str, source: int | None, files: Sequence[str], confirmed: bool) -> int:
    store, agreed = SymbolStore(home, symbol), None
    settings = load_settings(home)
    is_symbol = symbol in settings.names or store.folder.exists()
    if not (is_symbol or source or files) and unlisted_outside(home, settings, symbol):
        return _forget_outside(home, symbol, confirmed)
    _settings_knowing(store)
    open_store(home)
    if not confirmed:
        with _undisturbed(store) as settings:
            agreed = _removal(store, settings, source, files)
        # Without the locks, or runs would wait for the answer.
        click.echo(agreed.announcement)
        click.confirm("Go ahead? (--yes skips this question)", abort=True)
    with _undisturbed(store) as settings:
        removal = _removal(store, settings, source, files)
        if agreed is None:
            click.echo(removal.announcement)
        elif not removal.matches(agreed):
            problem = f"the files or settings of {symbol} changed while the question was open"
            raise HfvolError(problem, "Nothing was removed. Give the command again to see what would go now.")
        if removal.whole:
            _forget_symbol(store)
        else:
            _forget_part(Context(home, symbol, settings), source, removal.records)
    if removal.whole:
        return _publish(home)
    summary = run_stale(home, [symbol], dependents=True)
    print_summary(summary)
    return summary.exit_status


def _forget_outside(home: Home, name: str, confirmed: bool) -> int:
    click.echo(f"This removes what is stored of the outside input {name}, also from files that are gone.")
    click.echo("  No source file is deleted.")
    if not confirmed:
        click.confirm("Go ahead? (--yes skips this question)", abort=True)
    open_store(home)
    with lock(home.store, "settings"):
        if not (stores := unlisted_outside(home, load_settings(home), name)):
            raise HfvolError(f"the settings of {name} changed while the question was open", "Nothing was removed.")
        for store in stores:
            with store.lock():
                shutil.rmtree(store.folder)
    click.echo(f"Forgot {name}.")
    return _publish(home)


def _publish(home: Home) -> int:
    for warning in chain(*publish_outputs(home, load_settings(home))):
        click.echo(f"Warning: {warning}", err=True)
    return 0


def _settings_knowing(store: SymbolStore) -> Settings:
    settings, symbol = load_settings(store.home), store.symbol
    if symbol not in settings.names and not (symbol and store.folder.exists()):
        refuse_outside(settings, symbol)
        remedy = suggestion(symbol, [*settings.names, *settings.portfolios])
        raise SettingsError(f'"{symbol}" is neither in hfvol.toml nor in the store', remedy)
    return settings


@contextmanager
def _undisturbed(store: SymbolStore) -> Iterator[Settings]:
    with lock(store.home.store, "settings"), store.lock():
        yield _settings_knowing(store)


def _source_count(settings: Settings, symbol: str) -> int:
    if symbol not in settings.symbols:
        raise settings.broken.get(symbol) or SettingsError(f'"{symbol}" is not in hfvol.toml', "Forget it whole.")
    return len(settings.symbols[symbol].sources)


def _removal(store: SymbolStore, settings: Settings, source: int | None, files: Sequence[str]) -> Removal:
    home, symbol = store.home, store.symbol
    if not files and (source is None or (source == 1 == _source_count(settings, symbol))):
        if users := settings.dependents([symbol]):
            raise SettingsError(f"{symbol} is the market of {some_of(users)}", "Remove their market setting first.")
        refuse_member(settings, symbol)
        sources, going = settings.symbols[symbol].sources if symbol in settings.symbols else (), file_records(store)
        what = f"{symbol}: its settings, all its results and its report"
        return Removal(True, sources, going, _announcement(home, what, going))
    count, context = _source_count(settings, symbol), Context(home, symbol, settings)
    records = [placed(context, record) for record in file_records(store)]
    if source is not None:
        if source > count:
            raise SettingsError(
                f"{symbol} has {counted(count, 'source')}", "They are numbered from 1, as in hfvol.toml."
            )
        chosen, going = (
            context.settings.sources[source - 1],
            [record for record in records if record.source == source - 1],
        )
        what = f"source {source} of {symbol} ({some_of(chosen.files)}), with its data"
        return Removal(False, (chosen,), going, _announcement(home, what, going))
    going = [record for record in records if is_named(home, files, record)]
    if not going:
        raise SettingsError(f"{symbol} has no data from {some_of(files)}", "The table source_files lists its files.")
    named = {path for pattern in context.settings.patterns for path in matching_files(home, pattern)}
    if returning := [record.file for record in going if home.path / record.file in named]:
        earlier = [record.file for record in going if record.version_of]
        remedy = "Move it away first." + f" Or name only an earlier version: {some_of(earlier)}." * bool(earlier)
        raise SettingsError(f"the next run would read {some_of(returning)} again", remedy)
    return Removal(False, (), going, _announcement(home, f"the data that these files gave {symbol}", going))


def _announcement(home: Home, what: str, records: list[FileRecord]) -> str:
    parses = [(record, Parsed(home, record.key)) for record in records]
    blocks = [block for record, parsed in parses if parsed.exists() for block in parsed.blocks_of(*record.labels)]
    lines = [f"This removes {what}."]
    if blocks:
        span = f"{utc_date(min(b.first for b in blocks))} to {utc_date(max(b.last for b in blocks))}"
        rows = counted(sum(block.rows for block in blocks), "row")
        lines.append(f"{rows}, {span}, from {counted(len(records), 'file')}: {some_of([r.file for r in records])}")
    if gone := [record.file for record in records if not (home.path / record.file).exists()]:
        lines.append(f"No longer on disk, so their data cannot be read again: {some_of(gone)}")
    return "\n  ".join([*lines, "No source file is deleted."])


def _forget_symbol(store: SymbolStore) -> None:
    home = store.home
    write_text(home.settings_file, without_symbol(read_text(home.settings_file), store.symbol))
    delete_stored(store)
    click.echo(f"Forgot {store.symbol}.")


def delete_stored(store: SymbolStore) -> None:
    """Delete all that is stored for a symbol. Its record goes last, so that this can be repeated after a kill."""
    keys = {*(record.key for record in file_records(store)), *names_in(held_folder(store))}
    store.home.report(store.symbol).unlink(missing_ok=True)
    for folder in filter(Path.is_dir, store.table_folders()):
        shutil.rmtree(folder)
    for key in keys:
        Parsed(store.home, key).release(store.symbol)
    if store.folder.exists():
        shutil.rmtree(store.folder)


def _forget_part(context: Context, source: int | None, going: list[FileRecord]) -> None:
    home, symbol = context.home, context.name
    records = [placed(context, record) for record in file_records(context.store)]
    staying = [record for record in records if record not in going]
    if source is not None:
        text = without_source(read_text(home.settings_file), symbol, source - 1)
        write_text(home.settings_file, text)
        context = Context(home, symbol, parse_settings(text, home.settings_file))
        staying = [replace(record, source=record.source - (record.source >= source)) for record in staying]
    keep(context, staying)


def is_named(home: Home, patterns: Sequence[str], record: FileRecord) -> bool:
    """Whether a `--file` option names the record, or the file that it is an earlier version of."""
    return any(_names(home, pattern, file) for pattern in patterns for file in (record.file, record.path))


def _names(home: Home, pattern: str, file: str) -> bool:
    """A file may be named from the current folder, from the home, or by its name alone."""
    forms = (str(Path(pattern).absolute()), pattern)
    return any(could_match(home, form, file) for form in forms) or Path(file).match(pattern)
