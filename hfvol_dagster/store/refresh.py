"""Brings a copy of the last warehouse up to date, by replacing only the years that changed."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from hfvol_dagster.store.catalog import Contents, changing, copy_shards
from hfvol_dagster.store.connection import literal
from hfvol_dagster.store.dates import dates_of_shard
from hfvol_dagster.store.files import Listing
from hfvol_dagster.store.shards import ShardFile
from hfvol_dagster.store.table import Table

# Deleting costs too, so beyond this share of the bytes a new file is quicker.
MOST_REPLACED = 1 / 3


@dataclass
class TableChanges:
    table: Table
    since: dict[str, dt.date] = field(default_factory=dict)
    """By the name of each symbol or group that changed, the start of the first year that did."""
    paths: list[Path] = field(default_factory=list)
    """Their shards from then on."""


def copied_files(contents: Contents) -> Listing:
    """The listing of the shards whose rows the warehouse holds."""
    copied = {table.name for table in contents.tables if table.copied}
    return {
        name: status
        for own in contents.listings
        for name, status in own.items()
        if ShardFile.named(name).table in copied
    }


def changes_since(published: Listing, contents: Contents) -> list[TableChanges] | None:
    """What to replace in a warehouse that was made from these files. None where a new file is quicker."""
    files, changes = copied_files(contents), {table.name: TableChanges(table) for table in contents.tables}
    stores = {(store.folder.parent.name, store.folder.name): store for store in contents.stores}
    for name in sorted(name for name in {*files, *published} if files.get(name) != published.get(name)):
        kind_folder, folder, table, shard = ShardFile.named(name)
        subject, first = stores[kind_folder, folder].symbol, dates_of_shard(shard).whole_years().first
        changes[table].since[subject] = min(first, changes[table].since.get(subject, first))
    for own in changes.values():
        # Rows are deleted by name, and a series may have a symbol's.
        named = (store for store in contents.stores if store.symbol in own.since)
        own.paths = [path for store in named for path in contents.paths(store, own.table, own.since[store.symbol])]
    replaced = sum(files["/".join(path.parts[-4:])][0] for own in changes.values() for path in own.paths)
    if replaced > MOST_REPLACED * sum(status[0] for status in files.values()):
        return None
    return [own for own in changes.values() if own.since]


def refresh_catalog(file: Path, changes: list[TableChanges], fingerprint: str) -> None:
    with changing(file) as connection:
        for own in changes:
            table, names = own.table, defaultdict(list)
            for subject, first in own.since.items():
                names[first].append(literal(subject))
            for first, subjects in names.items():
                later = f" and {table.key} >= date '{first}'" if table.key else ""
                connection.execute(
                    f"delete from {table.name} where {table.columns[0].name} in ({', '.join(subjects)}){later}"
                )
            copy_shards(connection, table, own.paths)
        connection.execute(f"update store_info set value = {literal(fingerprint)} where key = 'stamp'")
