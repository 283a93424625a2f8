"""Bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from hfvol_dagster.errors import InputError

MAX_LINE_BYTES = 2**20
MAX_BLOCK_LINES = 1_500_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text:
    """Iterates once over blocks of lines. Only the file's last line can lack its line feed."""

    def __init__(self, content: Iterator[bytes], encoding: str | None) -> None:
        first = next(content, b"")
        self.encoding = _encoding(first[:4096], encoding)
        self.guessed_code_page = False
        self._declared = encoding is not None
        self._content = chain([first], content)
        _refuse_binary(first[:4096].decode(self.encoding, "replace"))

    def __iter__(self) -> Iterator[tuple[int, bytes]]:
        """Each block with the number of its first line."""
        line, pending = 1, b""
        for piece in self._pieces():
            # The last whole line stays back, so that the file's last line is always seen beside an earlier one.
            end = pending.rfind(b"\n", 0, max(pending.rfind(b"\n"), 0)) + 1
            if end:
                for count, block in _bounded(pending[:end]):
                    yield line, self._as_utf8(block, line)
                    line += count
            pending = pending[end:] + piece
            _refuse_long_lines(pending, line)
        for count, block in _bounded(pending.rstrip(b"\x1a")):
            yield line, self._as_utf8(block, line)
            line += count

    def _pieces(self) -> Iterator[bytes]:
        held = b""
        for piece in self._transcoded():
            piece, held = held + piece, b""
            if b"\r" in piece:
                # A piece can end between CR and LF. CR CR LF is what a Windows program makes of CR LF in text mode.
                cut = len(piece) - (2 if piece.endswith(b"\r\r") else piece.endswith(b"\r"))
                piece, held = piece[:cut], piece[cut:]
                piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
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
        raise InputError("it is binary data, not delimited text", "Export it as CSV, Parquet or xlsx.")
    if re.match(r'(?i)\W?\s*(<!doctype|<html|<\?xml|\[?\s*\{\s*"|\[\s*\[)', start):
        raise InputError("it is a web page, XML or JSON, not delimited text", "Download it again, as CSV.")


def _refuse_long_lines(block: bytes, first_line: int) -> None:
    start = 0
    while len(block) - start > MAX_LINE_BYTES:
        end = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = first_line + block.count(b"\n", 0, start)
            problem = f"the line is longer than {MAX_LINE_BYTES:,} bytes"
            raise InputError(problem, "Export the data with one record a line.", place=f"line {line}")
        start = end + 1


def _bounded(block: bytes) -> Iterator[tuple[int, bytes]]:
    """The block in parts, each with its count of line feeds: very short lines take far more memory than bytes."""
    count = block.count(b"\n")
    if count > MAX_BLOCK_LINES and (middle := block.rfind(b"\n", 0, len(block) // 2) + 1):
        yield from _bounded(block[:middle])
        yield from _bounded(block[middle:])
    elif block:
        yield count, block
