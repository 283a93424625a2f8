"""The sizes that an Arrow file declares for its batches. pyarrow unpacks a batch whole, and cannot be asked first.

The numbers of the fields are those of Message.fbs and File.fbs in Arrow's specification.
"""

import os
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

from hfvol_dagster.readers.table.flatbuffers import Fields

_MAX_METADATA_BYTES = 2**26
_SCHEMA, _DICTIONARY = 1, 2
_CONTINUATION = -1


class Size(NamedTuple):
    n_rows: int
    n_bytes: int
    """Once unpacked."""
    is_dictionary: bool


def file_sizes(file: IO[bytes]) -> Iterator[Size]:
    """Yield the size of each message that the footer lists. Raises ValueError or struct.error at damage."""
    file.seek(-10, os.SEEK_END)
    length, magic = struct.unpack("<i6s", file.read(10))
    if magic != b"ARROW1":
        raise ValueError("its footer is missing")
    file.seek(-10 - length, os.SEEK_END)
    footer = Fields(_metadata(file, length))
    for start, _, _ in (*footer.structs(2, "<qqq"), *footer.structs(3, "<qqq")):
        file.seek(start)
        yield _next_size(file) or Size(0, 0, False)


def stream_sizes(file: IO[bytes]) -> Iterator[Size]:
    """Yield the size of each message, and leave the file at the stream's end. Raises as `file_sizes` does."""
    while size := _next_size(file):
        yield size


def _metadata(file: IO[bytes], length: int) -> bytes:
    if not 0 < length <= _MAX_METADATA_BYTES:
        raise ValueError(f"it declares {length:,} bytes of metadata")
    return file.read(length)


def _next_size(file: IO[bytes]) -> Size | None:
    length = _CONTINUATION
    while length == _CONTINUATION:
        (length,) = struct.unpack("<i", file.read(4) or bytes(4))
    if not length:
        return None
    message = Fields(_metadata(file, length))
    kind, body, body_length = message.number(1, "<B"), file.tell(), message.number(3)
    if body_length < 0 or body + body_length > file.seek(0, os.SEEK_END):
        raise ValueError("a batch ends beyond the file")
    n_rows = n_bytes = 0
    if kind != _SCHEMA:
        batch = message.table(2).table(1) if kind == _DICTIONARY else message.table(2)
        n_rows = max(batch.number(0), 0)
        # Before version 5 of the metadata, a batch was marked as packed among its custom entries.
        is_packed = batch.has(3) or (message.has(4) and message.number(0, "<h") < 4)
        for offset, length in batch.structs(2, "<qq") if is_packed else ():
            if length > 0:  # a packed buffer starts with its full length
                file.seek(body + offset)
                n_bytes += max(struct.unpack("<q", file.read(8))[0], length)
    file.seek(body + body_length)
    return Size(n_rows, max(n_bytes, body_length), kind == _DICTIONARY)
