"""`hfvol forget`."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import click

from hfvol_dagster.calendars import utc_date
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.config.edit import without_source, without_symbol
from hfvol_dagster.config.load import parse_settings, read_text
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.discovery import could_match, matching_files
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.intake import keep, placed
from hfvol_dagster.pipeline.notices import some_of
from hfvol_dagster.pipeline.parsed import Parsed
from hfvol_dagster.pipeline.publishing import finish
from hfvol_dagster.pipeline.records import FileRecord, file_records
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.shards import SymbolStore


def forget(home: Home, symbol: str, source: int | None, files: Sequence[str], confirmed: bool) -> int:
    settings, store = load_settings(home), SymbolStore(home, symbol)
    if symbol not in settings.names and not (symbol and store.folder.exists()):
        raise SettingsError(f'"{symbol}" is neither in hfvol.toml nor in the store', suggestion(symbol, settings.names))
    open_store(home)
    with lock(home.store, "settings"), store.lock():
        whole = not files and (source is None or (source == 1 == _source_count(settings, symbol)))
        if whole:
            if users := [name for name, own in settings.symbols.items() if own.market == symbol != name]:
                raise SettingsError(f"{symbol} is the market of {some_of(users)}", "Remove their market setting first.")
            _forget_symbol(store, confirmed)
        else:
            _forget_part(Driver(home, settings), symbol, source, files, confirmed)
    if whole:
        for warning in chain(*finish(home, load_settings(home))):
            click.echo(f"Warning: {warning}", err=True)
        return 0
    summary = run_stale(home, [symbol, *(name for name, own in settings.symbols.items() if own.market == symbol)])
    print_summary(summary)
    return summary.exit_status


def _source_count(settings: Settings, symbol: str) -> int:
    if symbol not in settings.symbols:
        raise settings.broken.get(symbol) or SettingsError(f'"{symbol}" is not in hfvol.toml', "Forget it whole.")
    return len(settings.symbols[symbol].sources)


def _announce(home: Home, what: str, records: list[FileRecord], confirmed: bool) -> None:
    parses = [(record, Parsed(home, record.key)) for record in records]
    blocks = [block for record, parsed in parses if parsed.exists() for block in parsed.blocks_of(record.label)]
    click.echo(f"This removes {what}.")
    if blocks:
        span = f"{utc_date(min(b.first for b in blocks))} to {utc_date(max(b.last for b in blocks))}"
        rows = counted(sum(block.rows for block in blocks), "row")
        click.echo(f"  {rows}, {span}, from {counted(len(records), 'file')}: {some_of([r.file for r in records])}")
    if gone := [record.file for record in records if not (home.path / record.file).exists()]:
        click.echo(f"  No longer on disk, so their data cannot be read again: {some_of(gone)}")
    click.echo("  No source file is deleted.")
    if not confirmed:
        click.confirm("Go ahead? (--yes skips this question)", abort=True)


def _forget_symbol(store: SymbolStore, confirmed: bool) -> None:
    home, records = store.home, file_records(store)
    _announce(home, f"{store.symbol}: its settings, all its results and its report", records, confirmed)
    write_text(home.settings_file, without_symbol(read_text(home.settings_file), store.symbol))
    for record in records:
        Parsed(home, record.key).release(store.symbol)
    home.report(store.symbol).unlink(missing_ok=True)
    if store.folder.exists():
        shutil.rmtree(store.folder)
    click.echo(f"Forgot {store.symbol}.")


def _forget_part(driver: Driver, symbol: str, source: int | None, files: Sequence[str], confirmed: bool) -> None:
    home, count = driver.home, _source_count(driver.settings, symbol)
    work = driver.work(symbol)
    records = [placed(work, record) for record in file_records(work.store)]
    if source is not None:
        if source > count:
            raise SettingsError(
                f"{symbol} has {counted(count, 'source')}", "They are numbered from 1, as in hfvol.toml."
            )
        going = [record for record in records if record.source == source - 1]
        what = f"source {source} of {symbol} ({some_of(work.settings.sources[source - 1].files)}), with its data"
    else:
        going = [record for record in records if any(_names(home, pattern, record.file) for pattern in files)]
        if not going:
            raise SettingsError(
                f"{symbol} has no data from {some_of(files)}", "The table source_files lists its files."
            )
        named = {path for own in work.settings.sources for p in own.files for path in matching_files(home, p)}
        if returning := [record.file for record in going if home.path / record.file in named]:
            raise SettingsError(f"the next run would read {some_of(returning)} again", "Move it away first.")
        what = f"the data that these files gave {symbol}"
    _announce(home, what, going, confirmed)
    staying = [record for record in records if record not in going]
    if source is not None:
        text = without_source(read_text(home.settings_file), symbol, source - 1)
        write_text(home.settings_file, text)
        work = Driver(home, parse_settings(text, home.settings_file)).work(symbol)
        staying = [replace(record, source=record.source - (record.source >= source)) for record in staying]
    keep(work, staying)


def _names(home: Home, pattern: str, file: str) -> bool:
    """A file may be named from the current folder, from the home, or by its name alone."""
    forms = (str(Path(pattern).absolute()), pattern)
    return any(could_match(home, form, file) for form in forms) or Path(file).match(pattern)
