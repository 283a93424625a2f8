"""`hfvol restore`."""

from collections.abc import Sequence
from dataclasses import replace

import click

from hfvol_dagster.cli.forget import is_named
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.intake import keep, take_in
from hfvol_dagster.pipeline.records import file_records
from hfvol_dagster.pipeline.versions import days_of
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.files import lock
from hfvol_dagster.store.format import open_store


def restore_days(home: Home, symbol: str, files: Sequence[str]) -> int:
    """Let the rows that shorter files replaced count again, and run. Returns the exit status."""
    load_settings(home).choose([symbol])
    open_store(home)
    with lock(home.store, "settings"):
        settings = load_settings(home)
        if settings.choose([symbol])[0] in settings.broken:
            raise settings.broken[symbol]
        work = Work(home, symbol, settings)
        with work.store.lock():
            # No run may have seen the shorter file yet. The run below reports the errors.
            take_in(work)
            records = file_records(work.store)
            back = [record for record in records if record.replaced and (not files or is_named(home, files, record))]
            # Fails, before anything counts again, if a stored copy is lost.
            for record in back:
                work.parsed(record.key).rejected()
            keep(work, [replace(record, replaced=False) if record in back else record for record in records])
    if days := set().union(*(days_of(work, record) for record in back)):
        click.echo(f"Restored the rows of {counted(len(days), 'day')}, {min(days)} to {max(days)}.")
    else:
        click.echo(f"Nothing to restore: no rows of {symbol} gave way to a shorter file{' so named' * bool(files)}.")
    summary = run_stale(home, settings.with_dependents([symbol]))
    print_summary(summary)
    return summary.exit_status
