"""Checksums inside the store's files. Parquet and zstd let a flipped bit pass as another number.

A file is written with `BLANK` somewhere near its end, and sealing puts the CRC-32 of the rest in its place.
"""

import os
import zlib
from pathlib import Path
from typing import IO

FIELD = "hfvol.seal"
MARK = b"hfvol-crc32:"
DIGITS = 8
BLANK = MARK.decode() + "0" * DIGITS
CHUNK = 1 << 20


def _position(file: IO[bytes]) -> int | None:
    """Where the digits after the last mark begin."""
    end = file.seek(0, os.SEEK_END)
    while end > 0:
        start = file.seek(max(0, end - CHUNK // 16))
        found = file.read(end - start + len(MARK)).rfind(MARK)
        if found >= 0:
            return start + found + len(MARK)
        end = start
    return None


def _checksum(file: IO[bytes], position: int) -> bytes:
    file.seek(0)
    running = 0
    for start in range(0, position, CHUNK):
        running = zlib.crc32(file.read(min(CHUNK, position - start)), running)
    file.seek(position + DIGITS)
    return b"%08x" % zlib.crc32(file.read(), running)


def seal(file: IO[bytes]) -> None:
    position = _position(file)
    assert position is not None
    digits = _checksum(file, position)
    file.seek(position)
    file.write(digits)


def is_intact(file: IO[bytes]) -> bool:
    """Whether every byte is as it was sealed. Leaves the file at its start."""
    position = _position(file)
    if position is None:
        return False
    expected = _checksum(file, position)
    file.seek(position)
    found = file.read(DIGITS)
    file.seek(0)
    return found == expected


def file_is_intact(path: Path) -> bool:
    with path.open("rb") as file:
        return is_intact(file)
