"""Delimited text to a table of cells."""

import re
from collections.abc import Iterator, Set
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import Block, Text, unpacked
from hfvol_dagster.readers.notation.timestamps import is_record
from hfvol_dagster.readers.options import WHITESPACE, ReadOptions
from hfvol_dagster.readers.table.cells import (
    HEAD_ROWS,
    MAX_COLUMNS,
    Cells,
    HeadRow,
    PlainCells,
    refuse_too_many_columns,
)
from hfvol_dagster.readers.table.plain import read_plain

# A block has about this many lines, unless they are so long that it would have more bytes than this.
BLOCK_LINES, BLOCK_BYTES = 400_000, 32 * 2**20
MAX_CHUNK_CELLS = 16_000_000
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)

# Stands for the separator once quoting is undone, when the real one can occur inside a cell.
_CUT = "\x1f"
_HEAD_BYTES, _PIECE_BYTES = 2**18, 2**19
_GUESSED = "Text that is not UTF-8 was read as Windows-1252. If names look wrong, set `encoding`."


class DelimitedTable:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._whole: dict[int, Cells] = {}
        text = self._text(min(_HEAD_BYTES, BLOCK_BYTES))
        lines = _first_lines(text)
        line_bytes = int(lines["text"].str.len_bytes().sum()) // lines.height + 2
        self._block_bytes = min(BLOCK_LINES * line_bytes, BLOCK_BYTES)
        declared = re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*', lines["text"][0])
        self._first_texts = lines["text"]
        self.separator = options.separator or (declared and declared[1].isascii() and declared[1]) or self._sniff(lines)
        self.head = self._head(lines, self.separator)
        if not self.head:
            raise InputError("it holds nothing but separators", "Export it again.")
        widest = max(self.head, key=lambda row: len(row.cells))
        refuse_too_many_columns(len(widest.cells), f"line {widest.line}")
        self.point_is_decimal = self.separator == ","
        self.details = {
            "separator": "tab" if self.separator == "\t" else self.separator,
            "encoding": "cp1252" if text.guessed_code_page else text.encoding,
        }

    def chunks(self, width: int) -> Iterator[Cells]:
        if width in self._whole:
            yield self._whole[width]
            return
        chunks = self._read(width)
        first = list(islice(chunks, 2))
        if len(first) == 1:  # a small file is split once, however often it is scanned
            self._whole[width] = first[0]
        while first:
            yield first.pop(0)
        yield from chunks

    @cached_property
    def _join_timestamps(self) -> bool:
        """Whether "2024-01-02 09:30" is one cell between spaces. It is, unless the header has a name for each half."""
        return not self._first_texts.str.contains(r"(?i)\bdate\W+time\b").any()

    def _text(self, block_bytes: int) -> Text:
        pieces = unpacked(self._path, self._options.member, min(block_bytes, _PIECE_BYTES))
        return Text(pieces, self._options.encoding, block_bytes)

    def _read(self, width: int) -> Iterator[Cells]:
        text = self._text(self._block_bytes)
        step = max(MAX_CHUNK_CELLS // width, 2)
        for block in text:
            warnings = (_GUESSED,) if text.guessed_code_page else ()
            if self.separator != WHITESPACE and 0 < block.n_lines <= step:
                yield _BlockCells(self, block, width, warnings)
                continue
            lines = _join_wrapped(_lines(block), self.separator)
            for part in lines.iter_slices(step):
                open_ended = not block.content.endswith(b"\n") and part["line"][-1] == lines["line"][-1]
                yield Cells(self.split(part, width), open_ended, warnings)

    def split(self, lines: pl.DataFrame, width: int) -> pl.DataFrame:
        cut = self._cut(lines["text"], self.separator)
        cells = cut.str.splitn(_CUT, width + 1).struct.unnest()
        cells.columns = [*map(str, range(width)), "overflow"]
        return lines.hstack(cells).with_columns(
            fields=cut.str.count_matches(_CUT, literal=True) + 1,
            overflow=pl.col("overflow").str.contains(rf"[^\s{_CUT}]").fill_null(False),
        )

    def _cut(self, text: pl.Series, separator: str) -> pl.Series:
        """The lines without their quoting, and with `_CUT` between the cells."""
        if separator == WHITESPACE:
            cut = text.str.replace_all(r'\s*(?:"([^"]*)"|(\S+))\s*', f"${{1}}${{2}}{_CUT}").str.strip_suffix(_CUT)
            cut = cut.str.replace_all(rf"(?i)(:\d\d(?:\.\d+)?){_CUT}([AP]M|UTC|GMT|[+-]\d\d:\d\d)", "${1} ${2}")
            if self._join_timestamps:
                cut = cut.str.replace_all(rf"(\d[-/.]\d+[-/.]\d+|\b\d{{8}}){_CUT}(\d\d?:\d\d)", "${1} ${2}")
            return cut
        mark = _escaped(separator)
        hard = (~_is_simply_quoted(text, separator)).arg_true()
        cut = text.str.replace_all('"', "", literal=True).str.replace_all(separator, _CUT, literal=True)
        if hard.len():
            cell = f'(?: *=?"((?:[^"]|"")*)" *|([^{mark}]*)){mark}'
            undone = (text.gather(hard) + separator).str.replace_all(cell, f"${{1}}${{2}}{_CUT}")
            cut = cut.scatter(hard, undone.str.strip_suffix(_CUT).str.replace_all('""', '"', literal=True))
        return cut

    def _head(self, lines: pl.DataFrame, separator: str) -> list[HeadRow]:
        texts, mark = lines["text"].to_list(), separator
        if separator == WHITESPACE or any('"' in text or _CUT in text for text in texts):
            lines = _join_wrapped(lines, separator)
            texts, mark = self._cut(lines["text"], separator).to_list(), _CUT
        rows = (
            HeadRow(line, tuple(map(str.strip, text.split(mark, MAX_COLUMNS))))
            for line, text in zip(lines["line"].to_list(), texts, strict=True)
        )
        return [row for row in rows if any(row.cells)]

    def _sniff(self, lines: pl.DataFrame) -> str:
        """The separator that turns most lines into a timestamp and a number; a count of marks would fall for 1,5."""
        sample = lines.tail(60)
        texts = sample["text"].to_list()
        present = [mark for mark in SEPARATORS[:-1] if any(mark in text for text in texts)]
        records = dict.fromkeys(SEPARATORS, 0)
        for mark in (*present, WHITESPACE):
            records[mark] = sum(is_record(row.cells) for row in self._head(sample, mark))
            if records[mark] == max(records.values()) == sample.height:
                break  # no later one can do better
        best = max(records.values())
        if best:
            return next(mark for mark in SEPARATORS if 2 * records[mark] > best)
        return max(present, key=lambda mark: sum(mark in text for text in texts), default=WHITESPACE)


class _BlockCells(Cells):
    """A block that is split when it is known what is needed of it."""

    def __init__(self, table: DelimitedTable, block: Block, width: int, warnings: tuple[str, ...]) -> None:
        self._table, self._block, self._width = table, block, width
        self.open_ended, self.warnings = not block.content.endswith(b"\n"), warnings

    @cached_property
    def frame(self) -> pl.DataFrame:  # type: ignore[override]
        content, separator = self._block.content, self._table.separator
        if b'"' in content:
            return self._table.split(_join_wrapped(self._lines, separator), self._width)
        return _split_unquoted(content, self._lines, separator, self._width)

    def only(self, texts: Set[int], numbers: Set[int] = frozenset()) -> Cells:
        block, separator = self._block, self._table.separator
        content = block.content
        # Whether a last line was cut off is judged by how its cells are written.
        if _CUT.encode() in content or (self.open_ended and self._width - 1 in texts | numbers):
            return self
        if b'"' in content:
            if not _is_simply_quoted(self._lines["text"], separator).all():
                return self
            content = content.replace(b'"', b"")
        columns = read_plain(content, block.n_lines, separator, self._width, texts, numbers - texts)
        if columns is None:
            return self
        line = pl.Series("line", np.arange(block.first_line, block.first_line + block.n_lines))
        return PlainCells(
            pl.DataFrame([line, *columns]), self, lambda rows: self._table.split(self._lines[rows], self._width)
        )

    def without_first_line(self) -> Cells:
        first, _, rest = self._block.content.partition(b"\n")
        # After an odd quote, the row may go on in the next line.
        if not rest or first.count(b'"') % 2:
            return self
        block = Block(rest, self._block.first_line + 1, self._block.n_lines - 1)
        return _BlockCells(self._table, block, self._width, self.warnings)

    @cached_property
    def _lines(self) -> pl.DataFrame:
        return _lines(self._block)


def _escaped(separator: str) -> str:
    return r"\s" if separator == WHITESPACE else rf"\x{ord(separator):02x}"


def _is_simply_quoted(text: pl.Series, separator: str) -> pl.Series:
    """Whether a line reads the same without its quotes."""
    mark = _escaped(separator)
    cell = f'(?:"[^"{mark}]*"|[^"{mark}]*)'
    return text.str.contains(f"^{cell}(?:{mark}{cell})*$")


def _lines(block: Block) -> pl.DataFrame:
    # polars would unpack a block that happens to start like an archive, so it never sees the true start.
    text = pl.read_lines(b"\n" + block.content, name="text").slice(1)
    return text.hstack([pl.Series("line", np.arange(block.first_line, block.first_line + text.height))])


def _first_lines(text: Text) -> pl.DataFrame:
    found: list[pl.DataFrame] = []
    for block in text:
        lines = _lines(block).filter(pl.col("text").str.contains(r'[^\s,;|"]'))
        found.extend([lines] if lines.height else [])
        if sum(map(len, found)) >= HEAD_ROWS or (len(found) > 16 and len(block.content) >= _HEAD_BYTES // 2):
            break
    if not found:
        raise InputError("the file is empty", "Download or export it again.")
    return pl.concat(found).head(HEAD_ROWS)


def _split_unquoted(block: bytes, lines: pl.DataFrame, separator: str, width: int) -> pl.DataFrame:
    header = separator.join(map(str, range(width))).encode() + b"\n"
    cells = pl.read_csv(
        header + block, separator=separator, quote_char=None, infer_schema=False, truncate_ragged_lines=True
    )
    frame = lines.hstack(cells).with_columns(fields=pl.col("text").str.count_matches(separator, literal=True) + 1)
    if not (frame["fields"] > width).any():
        return frame.with_columns(overflow=pl.lit(False))
    rest = pl.col("text").str.splitn(separator, width + 1).struct[width]
    return frame.with_columns(overflow=rest.str.contains(rf"[^\s{_escaped(separator)}]").fill_null(False))


def _join_wrapped(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """Rejoins rows that have a line break inside a quoted cell. A stray quote must not swallow the rows after it."""
    text, mark = lines["text"], _escaped(separator)
    unbalanced = (text.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
    joined: dict[int, str] = {}
    absorbed: set[int] = set()
    for start, end in pairwise(unbalanced):
        if start in absorbed or end - start > 20 or not re.search(f'(^|{mark})"([^"]|"")*$', text[start]):
            continue
        closing = re.match(f'((?:[^"]|"")*)"({mark}|$)', text[end])
        inside = chain(text[start + 1 : end], [closing[1]] if closing else [])
        if closing and not any(is_record(re.split(mark, part)) for part in inside):
            joined[start] = " ".join(text[start : end + 1])
            absorbed.update(range(start + 1, end + 1))
    if not joined:
        return lines
    lines = lines.with_columns(text.clone().scatter(list(joined), list(joined.values())))
    return lines.filter(~pl.int_range(pl.len()).is_in(list(absorbed)))
