"""Publishes `hfvol.duckdb`: made beside the old one, then swapped in, so that a reader never sees a part."""

import datetime as dt
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from hfvol_dagster.errors import StoreError
from hfvol_dagster.exchange_cache import load_exchange_hours, save_exchange_hours
from hfvol_dagster.home import Home
from hfvol_dagster.store.catalog import Contents, build_catalog
from hfvol_dagster.store.connection import foreign_content, published
from hfvol_dagster.store.files import HeldFileError, lock, move, read_sealed, replacing, sweep, write_sealed
from hfvol_dagster.store.fingerprints import file_digest
from hfvol_dagster.store.refresh import changes_since, copied_files, refresh_catalog


def sql_folder() -> Path:
    """The folder `sql/`, which lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "sql" if (package / "sql").is_dir() else package.parent / "sql"


def receipt_file(home: Home) -> Path:
    """The file with the fingerprint last published, and the size, time and digest that the warehouse then had."""
    return home.store / "published.json"


def _size_and_time(home: Home) -> list[int]:
    status = home.warehouse.stat()
    return [status.st_size, status.st_mtime_ns]


def _untouched_fingerprint(home: Home) -> str | None:
    """The warehouse's fingerprint, if nobody has written to it since it was published."""
    receipt = read_sealed(receipt_file(home))
    if receipt is None or not home.warehouse.exists() or home.warehouse_log.exists():
        return None
    return str(receipt["stamp"]) if receipt["file"] == _size_and_time(home) else None


def is_current(home: Home, contents: Contents) -> bool:
    return _untouched_fingerprint(home) == contents.fingerprint(home)


def publish(home: Home, contents: Contents) -> list[str]:
    """Bring the warehouse up to date with the store, if it is not. Returns warnings."""
    with lock(home.store, "publish"):
        sweep(home.path, home.warehouse.name)
        fingerprint = contents.fingerprint(home)
        if _untouched_fingerprint(home) == fingerprint:
            return []
        # The table of trading days needs the calendars that the workers have built, and may build a later decade.
        load_exchange_hours(home)
        digest, warnings = _swap_in(home, contents, fingerprint)
        with suppress(OSError):
            write_sealed(receipt_file(home), {"stamp": fingerprint, "file": _size_and_time(home), "digest": digest})
            sources = {"digest": digest, "structure": contents.structure(home), "files": copied_files(contents)}
            write_sealed(_sources_file(home), sources, durable=False)
            save_exchange_hours(home)
        return warnings


def _swap_in(home: Home, contents: Contents, fingerprint: str) -> tuple[str, list[str]]:
    """Make the new file and put it in place. Returns its digest, and warnings."""
    undo = ExitStack()
    try:
        with replacing(home.warehouse) as temporary:
            if not _refreshed(temporary, home, contents, fingerprint):
                build_catalog(temporary, home, contents, fingerprint)
            digest = file_digest(temporary)
            # A file that cannot be opened may be held for writing.
            warnings = [] if _untouched_fingerprint(home) and published(home) else _set_aside_user_work(home, undo)
    except HeldFileError:
        with suppress(OSError):
            undo.close()
        raise StoreError(
            "it cannot be replaced, most likely because another program has it open",
            "Close that program or its connection, and run `hfvol run` again. Nothing is lost: the new results are in "
            "the store, and this file still has the old ones.",
            home.warehouse,
        ) from None
    return digest, warnings


def _sources_file(home: Home) -> Path:
    """The file with the digest of the warehouse last published, and what that was made from."""
    return home.store / "published.sources.json"


def _refreshed(temporary: Path, home: Home, contents: Contents, fingerprint: str) -> bool:
    """Make the new file from a copy of the old one, if that is as it was published and little has changed."""
    last = read_sealed(_sources_file(home))
    if not last or last.get("structure") != contents.structure(home) or not _untouched_fingerprint(home):
        return False
    if (changes := changes_since(last["files"], contents)) is None:
        return False
    shutil.copyfile(home.warehouse, temporary)
    if file_digest(temporary) != last["digest"]:
        temporary.unlink()
        return False
    refresh_catalog(temporary, changes, fingerprint)
    return True


def _was_edited(home: Home) -> bool:
    """Whether the file that was last published has been written to since, here or before a move."""
    receipt, facts = read_sealed(receipt_file(home)), published(home)
    if not receipt or facts.get("stamp") != receipt["stamp"]:
        return False
    if "digest" in receipt:
        return bool(receipt["digest"] != file_digest(home.warehouse))
    # An older receipt. A copy may give every file a new time, and then only the size tells.
    (size, time), (old_size, old_time) = _size_and_time(home), receipt["file"]
    times_tell = (home.store / "format.json").stat().st_mtime_ns <= old_time or facts.get("home") == str(home.path)
    return bool(size != old_size or (times_tell and time > old_time))


def _set_aside_user_work(home: Home, undo: ExitStack) -> list[str]:
    """Keep the old file under another name if someone wrote to it, or may be writing. `undo` takes that back."""
    log = home.warehouse_log
    if not home.warehouse.exists() and not log.exists():
        return []
    reason = "a write-ahead log of changes made to it" if log.exists() else foreign_content(home)
    if not reason and not _was_edited(home):
        return []
    kept = home.path / f"hfvol.kept-{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S-%f}.duckdb"
    if home.warehouse.exists():
        try:
            kept.hardlink_to(home.warehouse)
            undo.callback(kept.unlink)
        except OSError:
            move(home.warehouse, kept)
            undo.callback(move, kept, home.warehouse)
    if log.exists():
        move(log, kept_log := kept.with_name(kept.name + ".wal"))
        undo.callback(move, kept_log, log)
    reason = reason or "been written to"
    return [f"{home.warehouse.name} is rebuilt on every change, and it had {reason}. The old file is now {kept}."]
