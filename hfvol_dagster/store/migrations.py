"""What takes a store from one format to the next. Each may be killed at any moment, and run again."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from hfvol_dagster.home import Home
from hfvol_dagster.schema import Column, conform
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.files import flush
from hfvol_dagster.store.integrity import forget_inventory, quarantine_corrupt_files, take_inventory
from hfvol_dagster.store.shards import Ledger, SymbolStore
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.betas_and_facts import REALIZED_BETAS
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS, MODEL_PARAMETERS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, CLEANING_LOG, OVERLAP_ROWS, RAW_TICKS, REMOVED_TICKS
from hfvol_dagster.store.tick_shards import tick_shards

OF_TICKS = (RAW_TICKS, OVERLAP_ROWS, CLEAN_PRICES, CLEANING_LOG, REMOVED_TICKS)
OF_DAYS = (REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE, REALIZED_BETAS)
OF_MODELS = (FORECASTS, MODEL_PARAMETERS, IN_SAMPLE_FORECASTS, RISK_FORECASTS)


def cut_by_year(home: Home) -> None:
    """From format 1, with a shard for each month or model, to one for each year, or model and year."""
    for folder in sorted(filter(Path.is_dir, (home.store / "symbols").glob("[!.]*"))):
        store = SymbolStore(home, unquote(folder.name.replace("~", "%")))
        with store.lock():
            for table in (*OF_TICKS, *OF_DAYS, *OF_MODELS):
                _finish_swap(store.folder / table.name)
            quarantine_corrupt_files(store, thorough=True)
            forget_inventory(store)
            rows = Counter[str]()
            for key, entry in store.entries(RAW_TICKS).items():
                rows[key[:4]] += entry["rows"]
            shard_of = tick_shards(rows, {})
            for table in OF_TICKS:
                _regroup(store, table, lambda shard, key, shard_of=shard_of: shard_of(key))  # type: ignore[misc]
            for table in OF_DAYS:
                _regroup(store, table, lambda shard, key: key[:4])
            for table in OF_MODELS:
                _regroup(store, table, lambda shard, key: f"{shard.partition('@')[0]}@{key[:4]}")
            take_inventory(store)


def _regroup(store: SymbolStore, table: Table, new_shard: Callable[[str, str], str]) -> None:
    """Build the table's folder anew beside the old one, and swap the two."""
    ledgers: dict[str, dict[str, Ledger]] = defaultdict(lambda: defaultdict(dict))
    for shard in store.shards(table):
        for key, entry in store.ledger(table, shard).items():
            ledgers[new_shard(shard, key)][shard][key] = entry
    if all(list(sources) == [name] for name, sources in ledgers.items()):
        return
    old, new = store.folder / table.name, store.folder / f"{table.name}.new"
    new.mkdir()
    for name, sources in ledgers.items():
        (first, ledger), *others = sources.items()
        if not others and ledger == store.ledger(table, first):
            shutil.copy(store.path(table, first), new / f"{name}.parquet")
        else:
            _write(store, table, name, sources)
        flush(new / f"{name}.parquet")
    for damaged in old.glob("*.damaged"):
        shutil.copy(damaged, new)
    old.rename(old.with_name(f"{table.name}.old"))
    _finish_swap(old)


def _write(store: SymbolStore, table: Table, name: str, sources: dict[str, Ledger]) -> None:
    parts = []
    for shard, ledger in sources.items():
        rows = store.scan(table, shard).collect()
        parts.append(rows.filter(pl.col(table.key or "").is_in(as_dates(ledger))))
    rows = pl.concat(parts, how="diagonal")
    # An earlier release had fewer columns, and the settings may add grids.
    declared = {column.name: column for column in table.columns}
    columns = [declared.get(column) or Column(column, "") for column in rows.columns]
    ledger = {key: entry for own in sources.values() for key, entry in own.items()}
    with store.writing(Table(f"{table.name}.new", "", columns), name, ledger) as append:
        append(conform(rows, columns))


def _finish_swap(folder: Path) -> None:
    """The new folder is whole once the old one has given up its name. Before that, it is a leftover."""
    old, new = (folder.with_name(f"{folder.name}.{age}") for age in ("old", "new"))
    if old.exists() and new.exists():
        new.rename(folder)
    for leftover in (old, new):
        shutil.rmtree(leftover, ignore_errors=True)
