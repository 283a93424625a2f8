"""The record of the files that a symbol has taken in. It alone leads to the data of files that are gone."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from pathlib import Path

from hfvol_dagster.errors import StoreError
from hfvol_dagster.readers.vendors.source import PATH_PARTS
from hfvol_dagster.store.files import read_sealed, unsealed, write_sealed
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.ticks import SOURCE_FILES

NO_LABEL = ""
# A deleted file that matches no pattern has the lowest priority.
NO_SOURCE = -1


@dataclass(frozen=True)
class FileRecord:
    file: str
    source: int
    """The position of its source in the settings."""
    status: list[int]
    """Size and times when it was last hashed, to spare hashing it again."""
    content: str
    reading: str
    """A digest of the source's settings that it was parsed with."""
    label: str = NO_LABEL
    """The instrument taken from it."""
    version_of: str = ""
    """For rows of an earlier version of a file, that file."""
    replaced: bool = False
    """Whether these rows gave way to a shorter version, and count only after `hfvol restore`."""
    reader: str = ""
    """The version of the readers that parsed it, and the calendar that they were given. Format 1 has none."""
    more_labels: list[str] = field(default_factory=list)
    """The labels of further rows taken from it: other spellings of `label`, blanks, or other futures contracts."""
    contracts: list[str] = field(default_factory=list)
    """For futures, the contract of each of `labels`."""

    @property
    def labels(self) -> list[str]:
        return [self.label, *self.more_labels]

    def labels_of(self, contract: str) -> list[str]:
        return [label for label, own in zip(self.labels, self.contracts, strict=False) if own == contract]

    def taking(self, labels: Sequence[str], contracts: Sequence[str] = ()) -> "FileRecord":
        """The record with the rows of these labels, and of no others."""
        return replace(self, label=labels[0], more_labels=list(labels[1:]), contracts=list(contracts))

    @property
    def path(self) -> str:
        return self.version_of or self.file

    @cached_property
    def key(self) -> str:
        # Some formats keep the date or the instrument in the file's name or its folders.
        return digest(self.content, self.reading + self.reader, Path(self.path).parts[-PATH_PARTS:])

    def is_read_like(self, other: "FileRecord") -> bool:
        return (self.reading, self.reader) == (other.reading, other.reader)


def record_copies(store: SymbolStore) -> tuple[Path, Path]:
    """The two files that hold the record. It is kept twice, as nothing could make it again."""
    return store.folder / "sources.json", store.folder / "sources.copy.json"


def held_folder(store: SymbolStore) -> Path:
    return store.folder / "parses.held"


def hold_parses(store: SymbolStore, keys: Iterable[str]) -> None:
    """Note parses that the symbol uses and its record may not name, so that a kill leaves none behind for good."""
    for key in keys:
        held_folder(store).mkdir(parents=True, exist_ok=True)
        (held_folder(store) / key).touch()


@lru_cache(maxsize=2)
def _records_in(data: bytes) -> list[FileRecord] | None:
    """The records in a file's bytes. Cached, as a task asks many times and a symbol may have thousands."""
    records = unsealed(data)
    return None if records is None else [FileRecord(**record) for record in records]


def file_records(store: SymbolStore) -> list[FileRecord]:
    """The files that the symbol has taken in, in rising precedence: by source, then by name."""
    copies = record_copies(store)
    for copy in copies:
        with suppress(FileNotFoundError):
            if (records := _records_in(copy.read_bytes())) is not None:
                return list(records)
    if store.shards(SOURCE_FILES):
        remedy = (
            f"Restore either from a backup. Or delete {store.folder} to build the symbol again, "
            "without the data of files that are no longer on disk."
        )
        raise StoreError("the record of the files read is missing or damaged, and so is its copy", remedy, copies[0])
    return []


def write_records(store: SymbolStore, records: list[FileRecord]) -> None:
    names = [own.name for own in fields(FileRecord)]
    optional = ("version_of", "replaced", "reader", "more_labels", "contracts")
    content = [{k: v for k in names if (v := getattr(r, k)) or k not in optional} for r in records]
    for copy in record_copies(store):
        if read_sealed(copy) != content:
            write_sealed(copy, content)
