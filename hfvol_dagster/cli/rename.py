"""`hfvol rename`."""

from contextlib import ExitStack
from shlex import quote

import click
import numpy as np

from hfvol_dagster.cli.forget import delete_stored
from hfvol_dagster.cli.portfolios import refuse_newly_broken
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.cli.unlisted import is_stored, refuse_outside, unlisted_symbols
from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.config.edit import with_feed, with_label, with_symbol_renamed
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.fetch.layout import layout_of
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.intake import keep, take_in
from hfvol_dagster.pipeline.ingest.labels import same_name
from hfvol_dagster.pipeline.ingest.survey import placed
from hfvol_dagster.pipeline.ingest.versions import with_history
from hfvol_dagster.pipeline.outside import outside_of
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.parsed import Parsed
from hfvol_dagster.store.records import file_records, write_records
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.ticks import SOURCE_FILES


def rename_symbol(home: Home, old: str, new: str) -> int:
    """Give a symbol's settings and stored files to another name, and run. Returns the exit status.

    The new name gets the data first, then the settings change, and the old name's data goes last. So nothing is lost
    by a kill, and the same command does the rest.
    """
    source, target = SymbolStore(home, old), SymbolStore(home, new)
    _renamed(load_settings(home), source, target)
    open_store(home)
    with ExitStack() as locks:
        locks.enter_context(lock(home.store, "settings"))
        for store in (source, target):
            locks.enter_context(lock(home.store, f"fetch~{file_name(store.symbol)}"))
            locks.enter_context(store.lock())
        before = load_settings(home)
        after = _renamed(before, source, target)
        if old in before.names:
            # A pattern that matches nothing is reported by the run below.
            take_in(Context(home, old, before))
            after = _with_same_instrument(after, source, new)
        _hand_over(source, Context(home, new, after), joining=new in before.names)
        if after.text != before.text:
            write_text(home.settings_file, after.text)
        delete_stored(source)
    click.echo(f"Renamed {old} to {new}.")
    if old in before.symbols:
        _warn_of_lost_events(Context(home, old, before), Context(home, new, after))
    summary = run_stale(home, [new], dependents=True)
    print_summary(summary)
    return summary.exit_status


def _warn_of_lost_events(old: Context, new: Context) -> None:
    kept = outside_of(new).events
    for name, dates in outside_of(old).events.items():
        if lost := len(np.setdiff1d(dates, kept[name])):
            text = f"the events {name} have {counted(lost, 'date')} for {old.name}, which {new.name} does not get"
            click.echo(f"Warning: {text}. Change the name in their file too.", err=True)


def _renamed(settings: Settings, source: SymbolStore, target: SymbolStore) -> Settings:
    """The settings under the new name. Raises where the symbol cannot have it."""
    home, old, new = source.home, source.symbol, target.symbol
    known = [*settings.names, *unlisted_symbols(home, settings)]
    if old not in known:
        refuse_outside(settings, old)
        done = f'If it was renamed to "{new}" already, `hfvol run` does what is left.' if new in known else ""
        remedy = done or suggestion(old, [*known, *settings.portfolios])
        raise SettingsError(f'"{old}" is neither in hfvol.toml nor in the store', remedy)
    if old == new:
        raise SettingsError(f'"{old}" has that name already', "Give the old name and then the new one.")
    if file_name(old).lower() == file_name(new).lower() and (home.path / home.settings_file.name.upper()).exists():
        raise SettingsError("this file system ignores case", f"Rename {old} to a third name first, and that to {new}.")
    if old in settings.broken:
        raise settings.broken[old]
    if old in settings.names and new in settings.names:
        remedy = f"Choose another name. To join the two, take {old} out of hfvol.toml and give this command again."
        raise SettingsError(f'"{new}" is a symbol already', remedy, home.settings_file)
    if old not in settings.names and new not in settings.names:
        remedy = f"Add {new} first, and give this command again. {suggestion(new, settings.names)}"
        raise SettingsError(f'neither "{old}" nor "{new}" has settings', remedy, home.settings_file)
    after = parse_settings(with_symbol_renamed(settings.text, old, new), home.settings_file)
    for name in after.broken:
        if name == new or name not in settings.broken:
            raise after.broken[name]
    refuse_newly_broken(settings, after, old, new)
    if old in after.names:
        raise SettingsError(f"{old} is spelled with escapes", "Rename it there yourself first.", home.settings_file)
    # A record without this table is what an interrupted renaming left.
    if old in settings.names and is_stored(target) and target.shards(SOURCE_FILES):
        remedy = f"`hfvol rename {quote(new)} {quote(old)}` joins it to {old}; `hfvol forget {quote(new)}` deletes it."
        raise SettingsError(f'the store still has data of an earlier "{new}"', remedy)
    if old in settings.names and (feed := settings.symbols[old].fetch):
        pattern = layout_of(old, feed).pattern
        wider = {pattern: pattern.replace(f"/{file_name(old)}/", "/*/", 1)}
        return parse_settings(with_feed(after.text, new, feed.instrument, wider), home.settings_file)
    return after


def _with_same_instrument(settings: Settings, source: SymbolStore, new: str) -> Settings:
    """The settings with a label wherever the old name chose among the instruments of files that are still there."""
    home, text = source.home, settings.text
    present = [record for record in file_records(source) if (home.path / record.file).exists()]
    for position, own in enumerate(settings.symbols[new].sources):
        records = [record for record in present if record.source == position]
        labels = {label for record in records for label in Parsed(home, record.key).labels if label}
        taken = {record.label for record in records if same_name(record.label, source.symbol)} & labels
        if own.label is None and len(labels) > 1 and taken and not same_name(source.symbol, new):
            text = with_label(text, new, position, min(taken))
            click.echo(f'{new} goes on taking the rows of {min(taken)}: its settings now say label = "{min(taken)}".')
    return parse_settings(text, home.settings_file)


def _hand_over(source: SymbolStore, context: Context, joining: bool) -> None:
    records = file_records(source)
    for record in records:
        context.parsed(record.key).claim(context.name)
    for ledger in source.folder.glob("fetched-*.jsonl"):
        copy = context.store.folder / ledger.name
        write_text(copy, "\n".join(file.read_text("utf-8", "replace") for file in (ledger, copy) if file.exists()))
    if not joining:
        write_records(context.store, records)
        return
    # The old name's files count as earlier states of the new name's.
    take_in(context)
    own = file_records(context.store)
    earlier = [placed(context, record) for record in records]
    joined = {
        (record.file, record.key, record.source): record for record in [*with_history(context, own, earlier), *own]
    }
    keep(context, sorted(joined.values(), key=lambda record: (record.source, record.file)))
    for key in {record.key for record in records} - {record.key for record in joined.values()}:
        context.parsed(key).release(context.name)
