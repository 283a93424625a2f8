"""Finds damage in one symbol's part of the store, and takes damaged files out of use. Hold the symbol's lock.

An inventory lists the files known to be whole, with their size and times. A run reads through only those that have
changed since; a thorough look reads them all.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hfvol_dagster.errors import StoreError
from hfvol_dagster.store.files import Listing, listing, read_sealed, sweep, write_sealed
from hfvol_dagster.store.fingerprints import file_digest
from hfvol_dagster.store.parsed import MANIFEST, Parsed
from hfvol_dagster.store.records import FileRecord, file_records, record_copies
from hfvol_dagster.store.seals import file_is_intact
from hfvol_dagster.store.shards import SymbolStore

SET_ASIDE = ".damaged"
UNSEEN = [0, 0, 0]


@dataclass(frozen=True)
class Damage:
    file: Path
    problem: str
    rebuildable: bool
    remedy: str

    def __str__(self) -> str:
        return f"{self.file}: {self.problem}. {self.remedy}"


def _inventory_file(store: SymbolStore) -> Path:
    return store.folder / "inventory.json"


def _inventory(store: SymbolStore) -> Listing:
    return read_sealed(_inventory_file(store)) or {}


def _parses(store: SymbolStore) -> dict[str, FileRecord]:
    with suppress(StoreError):
        return {f"parsed/{record.key}": record for record in file_records(store)}
    return {}


def _files(store: SymbolStore, parses: dict[str, FileRecord]) -> Listing:
    return store.listing() | listing(store.home.store, parses, (".parquet", MANIFEST))


def take_inventory(store: SymbolStore) -> None:
    """Note the present files as whole. Call it only after `quarantine_corrupt_files`."""
    if (files := _files(store, _parses(store))) != _inventory(store):
        write_sealed(_inventory_file(store), files, durable=False)


def forget_inventory(store: SymbolStore) -> None:
    """Delete the inventory, so that files can be renamed without counting as missing."""
    _inventory_file(store).unlink(missing_ok=True)


def distrust(store: SymbolStore, damage: list[Damage]) -> None:
    """Have the next run look at these files, although their size and times are as they were."""
    files = {item.file for item in damage}.difference(record_copies(store))
    names = {file.relative_to(store.home.store).as_posix() for file in files}
    write_sealed(_inventory_file(store), _inventory(store) | dict.fromkeys(names, UNSEEN))


def find_damage(store: SymbolStore, thorough: bool) -> list[Damage]:
    """The files that are damaged or missing: of all if `thorough`, or else of those changed since the inventory."""
    root, parses, known = store.home.store, _parses(store), _inventory(store)
    files = _files(store, parses)
    problems = {name: "it is missing" for name in known if name not in files}
    for name, status in files.items():
        if (thorough or known.get(name) != status) and not file_is_intact(root / name):
            problems[name] = "it is damaged"
    for folder, record in parses.items() if thorough else ():
        problems |= {f"{folder}/{name}": "it is missing" for name in Parsed(store.home, record.key).missing()}
    of_parses, of_shards = [], []
    for name, problem in sorted(problems.items()):
        if not name.startswith("parsed/"):
            of_shards.append((root / name, problem))
        elif source := parses.get(name.rpartition("/")[0]):
            of_parses.append(_parse_damage(store, source, root / name, problem))
    found = [*(_record_damage(store) if thorough else ()), *of_parses]
    whole = all(damage.rebuildable for damage in found)
    remedy = "A run computes it again" + ("." if whole else ", unless it needs the data that is lost.")
    return found + [Damage(path, problem, whole, remedy) for path, problem in of_shards]


def _parse_damage(store: SymbolStore, record: FileRecord, path: Path, problem: str) -> Damage:
    problem, source = f"{problem}, and holds what was read from {record.file}", store.home.path / record.file
    if not source.is_file():
        remedy = (
            "That file is gone: put it back, restore the store from a backup, or give its data up with "
            "`hfvol forget SYMBOL --file`."
        )
        return Damage(path, problem, False, remedy)
    as_it_is = "" if record.content.startswith(file_digest(source)) else ", which has changed since"
    return Damage(path, problem, True, f"A run reads that file again{as_it_is}.")


def _record_damage(store: SymbolStore) -> Iterator[Damage]:
    try:
        records = file_records(store)
    except StoreError as error:
        yield Damage(Path(str(error.file)), error.problem, False, error.remedy)
        return
    for copy in record_copies(store) if records else ():
        if read_sealed(copy) is None:
            yield Damage(copy, "it is missing or damaged", True, "A run writes it again from its twin.")


def quarantine_corrupt_files(store: SymbolStore, thorough: bool = False) -> list[Damage]:
    """Rename what is damaged, so that it counts as not made yet. An empty file marks where one went missing."""
    for folder in (store.folder, *store.table_folders()):
        sweep(folder)
    sweep(store.home.reports, store.home.report(store.symbol, store.kind).name)
    found = [damage for damage in find_damage(store, thorough) if damage.file not in record_copies(store)]
    for damage in found:
        with suppress(FileNotFoundError):
            damage.file.with_suffix(SET_ASIDE).touch()
            damage.file.replace(damage.file.with_suffix(SET_ASIDE))
    return found


def lock_and_quarantine(store: SymbolStore) -> list[Damage]:
    """Read all of a symbol's files and quarantine the damaged ones, from outside the symbol's own task."""
    with store.lock():
        found = quarantine_corrupt_files(store, thorough=True)
        take_inventory(store)
    return found
