"""The quick way through a block of text in which every line has the same number of cells.

A block of text is read two to three times as fast, with the same result, if it is plain: every line has the same
number of cells, no quoted cell holds a separator, a quote or a line break, and prices and sizes are bare numbers or
empty. One title, blank line or damaged row sends only its own block the slower way. Timestamps are quickest in time
order, in one layout, and without `time_format`. Cells separated by spaces, and Lean, LOBSTER, Daily TAQ, Databento
and MetaTrader tick files, always take the slower way.
"""

from collections.abc import Set

import numpy as np
import polars as pl

from hfvol_dagster.readers.bytes import LINE_FEED, windows
from hfvol_dagster.readers.notation.numbers import all_finite

_SPACE = ord(" ")


def read_plain(
    block: bytes, n_lines: int, separator: str, width: int, texts: Set[int], numbers: Set[int]
) -> list[pl.Series] | None:
    """These columns of a block without quotes, as trimmed text and as floats. None unless every line has `width`
    cells, and every cell of `numbers` is empty or a finite number with a decimal point."""
    if not block:
        return None
    n_separators, is_padded = _scan(block, ord(separator))
    # polars would unpack a block that starts like a zlib stream.
    if n_separators != n_lines * (width - 1) or block.startswith((b"x^", b"x\x01")):
        return None
    last = width - 1
    try:
        frame = pl.read_csv(
            block,
            has_header=False,
            schema={str(index): pl.Float64 if index in numbers else pl.String for index in range(width)},
            columns=sorted({*texts, *numbers, last}),
            separator=separator,
            quote_char=None,
            empty_string_is_null=False,
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.height != n_lines or not all(all_finite(frame[str(index)]) for index in numbers):
        return None
    # The separators add up, so a line can have too many only if another lacks its last cell.
    end = frame[str(last)]
    has_gaps = end.has_nulls() or (last not in numbers and (end == "").any())
    if has_gaps and not _is_rectangular(block, n_lines, separator, width):
        return None
    columns = [frame[str(index)] for index in texts]
    if is_padded or not block.isascii():
        columns = [column.str.strip_chars() for column in columns]
    return columns + [frame[str(index)] for index in numbers]


def _scan(block: bytes, separator: int) -> tuple[int, bool]:
    """The number of separators, and whether a cell may start or end with white space."""
    count, is_padded = 0, block[0] <= _SPACE or (block[-1] <= _SPACE and block[-1] != LINE_FEED)
    for window in windows(block, overlap=1):
        is_edge = window == separator
        count += int(np.count_nonzero(is_edge[1:]))
        if not is_padded:
            is_edge |= window == LINE_FEED
            is_blank = (window <= _SPACE) > is_edge
            is_padded = bool((is_blank[1:] & is_edge[:-1]).any() or (is_blank[:-1] & is_edge[1:]).any())
    return count + (block[0] == separator), is_padded


def _is_rectangular(block: bytes, n_lines: int, separator: str, width: int) -> bool:
    content = bytes(set(range(256)) - {ord(separator), LINE_FEED})
    skeleton = block.translate(None, content) + (b"" if block.endswith(b"\n") else b"\n")
    return skeleton == (separator * (width - 1) + "\n").encode() * n_lines
