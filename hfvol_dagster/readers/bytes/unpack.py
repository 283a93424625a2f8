"""A file's bytes, out of whatever archive holds them."""

import bz2
import gzip
import lzma
import re
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, closing
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hfvol_dagster.errors import InputError

MAX_UNPACKED_BYTES = 2**40
# Ticks pack 5 to 30 times. The ratio is only held against files that unpack to more than the grace.
MAX_PACKING_RATIO = 200
RATIO_GRACE_BYTES = 2**27

_PACKINGS = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1A|\x17r)",
    "xz": rb"\xfd7zXZ\x00",
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, ValueError)


def unpacked(path: Path, member: str | None, block_bytes: int) -> Generator[bytes, None, None]:
    """The content in blocks. The packing is told by the first bytes, whatever the file is called."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not a file", 'Name the files themselves, as in "folder/*.csv".')
        with ExitStack() as stack:
            stream, packed_size, total = _open(path, member, stack), path.stat().st_size, 0
            while block := stream.read(block_bytes):
                total += len(block)
                check_size(total, packed_size)
                yield block
    except FileNotFoundError as error:
        raise InputError("the file does not exist", "Check its path.") from error
    except PermissionError as error:
        raise InputError("the file may not be read", "Check its permissions.") from error
    except DAMAGE as error:
        raise InputError(f"the file is damaged or cut off ({error})", "Download or copy it again.") from error


def first_bytes(path: Path, member: str | None, count: int = 8) -> bytes:
    with closing(unpacked(path, member, count)) as blocks:
        return next(blocks, b"")


class PlainFile:
    """A path for libraries that need to seek: the file itself, or an unpacked copy that lives with this object."""

    def __init__(self, path: Path, member: str | None) -> None:
        self.path = path
        with path.open("rb") as file:
            is_packed = _packing(file.read(16))
        if is_packed:
            folder = tempfile.TemporaryDirectory(prefix="hfvol-")
            weakref.finalize(self, folder.cleanup)
            self.path = Path(folder.name) / path.name
            with self.path.open("wb") as copy:
                copy.writelines(unpacked(path, member, 2**22))


def _packing(start: bytes) -> str | None:
    if start[8:12] == b"DUCK":  # its first bytes are a checksum, and can be anything
        return None
    return next((name for name, magic in _PACKINGS.items() if re.match(magic, start)), None)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()))


def _open(path: Path, member: str | None, stack: ExitStack) -> Any:
    file = stack.enter_context(path.open("rb"))
    packing = _packing(file.read(16))
    file.seek(0)
    if packing == "zip":
        archive = stack.enter_context(zipfile.ZipFile(file))
        if not is_workbook(archive):
            return stack.enter_context(_open_member(archive, member))
        file.seek(0)  # a workbook is a zip too, but is read whole
    if packing == "gz":
        return stack.enter_context(gzip.open(file))
    if packing == "bz2":
        return stack.enter_context(bz2.open(file))
    if packing == "xz":
        return stack.enter_context(lzma.open(file))
    if packing == "zst":
        import pyarrow as pa  # slow to import, and rarely needed

        return stack.enter_context(pa.CompressedInputStream(file, "zstd"))
    return file


def _open_member(archive: zipfile.ZipFile, pattern: str | None) -> IO[bytes]:
    files = [info for info in archive.infolist() if not re.search(r"(^|/)(__MACOSX/|\.[^/]+$)|/$", info.filename)]
    if pattern:
        # A full name wins, as it may hold brackets, or be the end of another's.
        chosen = [info for info in files if info.filename == pattern]
        chosen = chosen or [info for info in files if fnmatchcase(f"/{info.filename}", f"*/{pattern}")]
    else:
        names = {info.filename.lower() for info in files}
        chosen = [info for info in files if not _is_note(info.filename.lower(), names)] or files
    if len({info.filename for info in chosen}) == 1:
        if len({(info.file_size, info.CRC) for info in chosen}) > 1:
            problem = f"the archive holds {len(chosen)} files named {chosen[0].filename}, and they differ"
            raise InputError(problem, "Unpack it, and keep the right one or give each a name of its own.")
    else:
        listed = ", ".join(info.filename for info in (chosen or files)[:5]) or "nothing"
        matching = f' that match "{pattern}"' if pattern else ""
        raise InputError(
            f"the archive holds {len(chosen)} data files{matching} (it has {listed})",
            f'Unpack it, or choose one, as in `member = "{(chosen or files)[0].filename if files else "*.csv"}"`.',
        )
    if chosen[0].flag_bits & 1:
        raise InputError("the archive needs a password", "Unpack it first.")
    check_size(chosen[0].file_size, chosen[0].compress_size)
    return archive.open(chosen[0])


def _is_note(name: str, names: set[str]) -> bool:
    """A readme, or a report named like the data that it describes, as HistData ships."""
    if name.endswith(".txt") and name.removesuffix(".txt") + ".csv" in names:
        return True
    return bool(re.search(r"readme|licen[cs]e|\.(md|pdf|html?|checksum)$", PurePosixPath(name).name))


def check_size(size: int, packed_size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 30:,} GiB", "Split it into smaller files.")
    if size > max(RATIO_GRACE_BYTES, MAX_PACKING_RATIO * packed_size):
        raise InputError(
            f"it unpacks to more than {MAX_PACKING_RATIO} times its size, which market data does not",
            "If it is sound, unpack it first.",
        )
