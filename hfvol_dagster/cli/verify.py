"""`hfvol verify`."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict

import click
import duckdb

from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.subjects import choose_subjects
from hfvol_dagster.report.words import counted, listed, some_of
from hfvol_dagster.store.connection import connect, warehouse_fault
from hfvol_dagster.store.format import stored_format
from hfvol_dagster.store.integrity import Damage, distrust, find_damage
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.warehouse import receipt_file


def _of_symbol(store: SymbolStore) -> list[Damage]:
    if not store.folder.exists():
        return list(_of_absent(store)) if store.kind == "symbol" else []
    # A backup may be checked where it cannot be written to.
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(store.lock())
        if damage := find_damage(store, thorough=True):
            with suppress(OSError):
                distrust(store, damage)
    return damage


def _of_absent(store: SymbolStore) -> Iterator[Damage]:
    """The loss of a symbol's folder. Only the warehouse can tell that from one that was never made."""
    files = []
    with suppress(StoreError, duckdb.Error), connect(store.home.warehouse) as connection:
        files = connection.execute("select file from source_files where symbol = ?", [store.symbol]).fetchall()
    if gone := [file for (file,) in files if not (store.home.path / file).exists()]:
        yield Damage(
            store.folder, "it is missing", False, f"So is {some_of(gone)}: put that back, or restore a backup."
        )
    elif files:
        yield Damage(store.folder, "it is missing", True, "A run builds it again from the source files.")


def _of_warehouse(home: Home) -> Iterator[Damage]:
    if home.warehouse.exists() and (fault := warehouse_fault(home)):
        with suppress(OSError):
            receipt_file(home).unlink()
        yield Damage(home.warehouse, fault, True, "A run builds it again from the store, and keeps this file.")


def print_damage(home: Home, wanted: Sequence[str], as_json: bool) -> int:
    """Print what is damaged. Returns the exit status: 1 if anything is damaged."""
    subjects = choose_subjects(load_settings(home), wanted)
    stored_format(home)
    stores = [SymbolStore(home, *subject) for subject in subjects]
    found = [(store.symbol, damage) for store in stores for damage in _of_symbol(store)]
    rows = [*found, *((None, damage) for damage in _of_warehouse(home))]
    if as_json:
        click.echo(json.dumps({"damage": [{"symbol": name, **asdict(damage)} for name, damage in rows]}, default=str))
        return 1 if rows else 0
    for symbol, damage in rows:
        click.echo(f"{symbol}: {damage}" if symbol else str(damage))
    lost = sum(not damage.rebuildable for _, damage in rows)
    if not rows:
        if empty := [store.symbol for store in stores if not store.folder.exists()]:
            click.echo(f"Nothing is stored for {some_of(empty)}.")
        kinds = Counter(store.kind for store in stores if store.folder.exists()) or {"symbol": 0}
        sound = listed(counted(count, kind) for kind, count in kinds.items())
        click.echo(f"No damage in {sound}. `hfvol status` shows what is stale.")
    elif lost:
        click.echo(f"Damage in {counted(len(rows), 'file')}, of which {lost:,} cannot be rebuilt from the sources.")
    else:
        click.echo(f"Damage in {counted(len(rows), 'file')}. `hfvol run` rebuilds all of it from the sources.")
    return 1 if rows else 0
