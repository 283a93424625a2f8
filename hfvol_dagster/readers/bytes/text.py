"""Bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from hfvol_dagster.errors import InputError

MAX_LINE_BYTES = 2**20
MAX_BLOCK_LINES = 1_500_000
LINE_FEED, _CARRIAGE_RETURN = b"\n\r"
# Small enough for the processor's cache.
_WINDOW_BYTES = 2**19

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Block:
    content: bytes
    first_line: int
    n_lines: int


class Text:
    """Iterates once over blocks of lines. Only the file's last line can lack its line feed."""

    def __init__(self, content: Iterator[bytes], encoding: str | None, block_bytes: int) -> None:
        first = next(content, b"")
        self.encoding = _encoding(first[:4096], encoding)
        self.guessed_code_page = False
        self._declared, self._block_bytes = encoding is not None, block_bytes
        self._content = chain([first], content)
        _refuse_binary(first[:4096].decode(self.encoding, "replace"))

    def __iter__(self) -> Iterator[Block]:
        line = 1
        for content, n_feeds in self._whole_lines():
            content = self._as_utf8(content, line)
            yield Block(content, line, n_feeds + (not content.endswith(b"\n") and bool(content)))
            line += n_feeds

    def _whole_lines(self) -> Iterator[tuple[bytes, int]]:
        """Blocks, each with its count of line feeds. The pieces are copied once."""
        held: list[bytes] = []
        size = n_feeds = line_length = 0
        line = 1
        for piece in self._pieces():
            # Very short lines take far more memory than bytes.
            if size + len(piece) > self._block_bytes or n_feeds > MAX_BLOCK_LINES:
                content, rest = _before_last_line(held)
                held, size = [rest], len(rest)
                if content:
                    yield content, n_feeds - 1
                    n_feeds = 1
            line_length = _open_line_length(piece, line_length, line)
            count = sum(int(np.count_nonzero(window == LINE_FEED)) for window in windows(piece))
            held.append(piece)
            size, n_feeds, line = size + len(piece), n_feeds + count, line + count
        if content := b"".join(held).rstrip(b"\x1a"):
            held.clear()
            yield content, n_feeds

    def _pieces(self) -> Iterator[bytes]:
        held = b""
        for piece in self._transcoded():
            piece, held = held + piece, b""
            if b"\r" in piece:
                # A piece can end between CR and LF. CR CR LF is what a Windows program makes of CR LF in text mode.
                cut = len(piece) - (2 if piece.endswith(b"\r\r") else piece.endswith(b"\r"))
                piece, held = piece[:cut], piece[cut:]
                piece = _with_line_feeds(piece)
            if piece:
                yield piece
        if held:
            yield b"\n"

    def _transcoded(self) -> Iterator[bytes]:
        if self.encoding == "utf-8":
            yield from self._content
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for piece in self._content:
                yield decoder.decode(piece).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            raise InputError(
                f"it is cut off or not in {self.encoding}",
                'Save it as UTF-8, or name its encoding, as in `encoding = "cp1252"`.',
            ) from error

    def _as_utf8(self, block: bytes, line: int) -> bytes:
        if block.isascii():
            return block
        # Files joined end to end have marks in the middle too.
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError as error:
            if self._declared:
                line += block.count(b"\n", 0, error.start)
                raise InputError(
                    "it is not UTF-8", 'Name its encoding, as in `encoding = "cp1252"`.', place=f"line {line}"
                ) from error
            # Digits are the same in every code page: only names can come out wrong.
            self.guessed_code_page = True
            text = block.decode(errors="replace")
            accented = len(text) - len(text.encode("ascii", "ignore"))
            is_utf8_with_stray_bytes = text.count("\ufffd") < accented / 4
            return (text if is_utf8_with_stray_bytes else block.decode("cp1252", "replace")).encode()
        return block


def as_text(content: bytes | bytearray, encoding: str | None) -> str:
    """The bytes decoded at once, with a mark for any that are not of their encoding."""
    return content.decode(_encoding(bytes(content[:4096]), encoding), "replace").removeprefix("\ufeff")


def windows(content: bytes, overlap: int = 0) -> Iterator[NDArray[np.uint8]]:
    """The bytes as short arrays, without a copy."""
    array = np.frombuffer(content, np.uint8)
    return (array[start : start + _WINDOW_BYTES + overlap] for start in range(0, len(array), _WINDOW_BYTES))


def _with_line_feeds(piece: bytes) -> bytes:
    lone = (((part[:-1] == _CARRIAGE_RETURN) & (part[1:] != LINE_FEED)).any() for part in windows(piece, overlap=1))
    if piece.endswith(b"\r") or any(lone):
        return piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return piece.replace(b"\r", b"")


def _before_last_line(pieces: list[bytes]) -> tuple[bytes, bytes]:
    """Cut the pieces before their last whole line, so that a file's last line is always seen beside an earlier one."""
    tail = b""
    while pieces:
        tail = pieces.pop() + tail
        if end := tail.rfind(b"\n", 0, max(tail.rfind(b"\n"), 0)) + 1:
            return b"".join([*pieces, tail[:end]]), tail[end:]
    return b"", tail


def _encoding(start: bytes, declared: str | None) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if declared:
        return codecs.lookup(declared).name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _refuse_binary(start: str) -> None:
    if (
        start.startswith(("PAR1", "PK\x03\x04"))
        or len(re.findall(r"[\x00\x02-\x08\x0e-\x19]", start)) > 1 + len(start) / 50
    ):
        remedy = "Export it as CSV, JSON, Parquet, Feather or xlsx, or to a DuckDB or SQLite file."
        raise InputError("it is binary data of an unknown kind", remedy)
    if re.match(r"(?i)\W?\s*(<!doctype|<html|<\?xml)", start):
        raise InputError("it is a web page or XML, not a table", "Download it again, as CSV or JSON.")


def _open_line_length(piece: bytes, carried: int, first_line: int) -> int:
    """The bytes after the last line feed, of which `carried` came before the piece. Raises at a line too long."""
    start = -carried
    while len(piece) - start > MAX_LINE_BYTES:
        end = piece.rfind(b"\n", max(start, 0), start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = first_line + piece.count(b"\n", 0, max(start, 0))
            problem = f"the line is longer than {MAX_LINE_BYTES:,} bytes"
            raise InputError(problem, "Export the data with one record a line.", place=f"line {line}")
        start = end + 1
    return len(piece) - (piece.rfind(b"\n") + 1 or -carried)
