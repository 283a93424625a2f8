"""`hfvol restore`."""

from collections.abc import Sequence
from dataclasses import replace

import click

from hfvol_dagster.cli.forget import is_named
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.intake import keep, take_in
from hfvol_dagster.pipeline.ingest.versions import days_of
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.files import lock
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.records import file_records


def restore_days(home: Home, symbol: str, files: Sequence[str]) -> int:
    """Let the rows that shorter files replaced count again, and run. Returns the exit status."""
    load_settings(home).choose([symbol])
    open_store(home)
    with lock(home.store, "settings"):
        settings = load_settings(home)
        if settings.choose([symbol])[0] in settings.broken:
            raise settings.broken[symbol]
        context = Context(home, symbol, settings)
        with context.store.lock():
            # No run may have seen the shorter file yet. The run below reports the errors.
            take_in(context)
            records = file_records(context.store)
            back = [record for record in records if record.replaced and (not files or is_named(home, files, record))]
            # Fails, before anything counts again, if a stored copy is lost.
            for record in back:
                context.parsed(record.key).rejected()
            keep(context, [replace(record, replaced=False) if record in back else record for record in records])
    if days := set().union(*(days_of(context, record) for record in back)):
        click.echo(f"Restored the rows of {counted(len(days), 'day')}, {min(days)} to {max(days)}.")
    else:
        click.echo(f"Nothing to restore: no rows of {symbol} gave way to a shorter file{' so named' * bool(files)}.")
    summary = run_stale(home, [symbol], dependents=True)
    print_summary(summary)
    return summary.exit_status
