"""The text of a JSON document or of JSON Lines to Python's values. Numbers stay text, and so keep all their digits."""

import json
import re
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import MAX_LINE_BYTES, Text, as_text, unpacked
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table.limits import cell_too_long

# A document is held in memory, where each value takes about 70 bytes.
MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES = 2**28, 16_000_000
BLOCK_BYTES = 2**22
_AS_LINES = "Save it as JSON Lines, with one record a line, or as CSV or Parquet."
# "[Date],[Time]" and "[2024-03-18 09:30:00],100" are delimited text. A log may start in the middle of a line.
_START = re.compile(
    r'\s*(\{\s*(["}]|$)|\[\s*([\[{\]]|$|("[^"\n]*"|[-+.\deE]+|null)\s*,))'
    r'|.*\n((\{"|\[["\d]).*,.*[}\]]|[\[{])\r?\n'
)
_HALF = re.compile(r"\\u[dD][89a-fA-F][0-9a-fA-F]{2}")
_SPACE = re.compile(r"\s*")


class Damaged(str):
    """Why a line is no JSON."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        twice = next(key for (key, _), kept in zip(pairs, [*found, None], strict=False) if key != kept)
        raise ValueError(f"the key {json.dumps(twice[:40])} comes twice in one object")
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=str, parse_int=str, parse_constant=str)


def is_json(start: bytes, encoding: str | None) -> bool:
    return bool(_START.match(as_text(start, encoding)))


def opening(path: Path, options: ReadOptions) -> str:
    """Enough of the text to hold a line of any length that is allowed."""
    with closing(unpacked(path, options.member, 2 * MAX_LINE_BYTES)) as blocks:
        return as_text(next(blocks, b""), options.encoding)


def has_a_value_a_line(start: str) -> bool:
    """Whether the text is JSON Lines. A document that is spread over lines has commas at their ends."""
    lines = [match[0] for match in islice(re.finditer(r"\S[^\r\n]*", start), 20)]
    n_whole = sum(isinstance(_decoded(line.rstrip()), dict | list) for line in lines)
    return 2 * n_whole >= len(lines) > 1 and max(map(len, lines)) <= MAX_LINE_BYTES


def line_values(path: Path, options: ReadOptions) -> Iterator[tuple[int, str, Any]]:
    """The number, text and value of each line that is not empty. The value of a damaged line is `Damaged`."""
    for block in Text(unpacked(path, options.member, BLOCK_BYTES), options.encoding, BLOCK_BYTES):
        for number, line in enumerate(_without_surrogates(block.content.decode()).split("\n"), block.first_line):
            if line := line.strip():
                yield number, line, _decoded(line)


def _decoded(line: str) -> Any:
    try:
        value, end = _DECODER.raw_decode(line)
    except RecursionError:
        return Damaged("the line is nested too deeply")
    except json.JSONDecodeError:
        end = -1
    except ValueError as error:
        return Damaged(error)
    return value if end == len(line) else Damaged("the line is cut off or no JSON")


def document_values(path: Path, options: ReadOptions) -> list[Any]:
    """The document's value, or several if they were written one after the other."""
    text, values = _document(path, options), []
    position = len(text) - len(text.lstrip())
    while position < len(text):
        try:
            value, position = _DECODER.raw_decode(text, position)
        except RecursionError:
            raise InputError("the JSON is nested too deeply", _AS_LINES) from None
        except json.JSONDecodeError as error:
            problem = f"the JSON is damaged or cut off ({error.msg.removesuffix(' at').lower()})"
            place = f"line {error.lineno}, character {error.colno}"
            raise InputError(problem, "Download or export it again.", place=place) from error
        except ValueError as error:
            raise InputError(str(error), "One of its values would be lost. Export it as a list of records.") from error
        values.append(value)
        position = space.end() if (space := _SPACE.match(text, position)) else position
    return values


def _document(path: Path, options: ReadOptions) -> str:
    content, n_values = bytearray(), 0
    for block in unpacked(path, options.member, BLOCK_BYTES):
        content += block
        n_more = len(block) - len(block.translate(None, b",[{"))
        if not n_more and len(block) == BLOCK_BYTES:
            raise cell_too_long()
        n_values += n_more
        if len(content) > MAX_DOCUMENT_BYTES:
            raise InputError(f"the JSON document holds more than {MAX_DOCUMENT_BYTES >> 20} MiB", _AS_LINES)
        if n_values > MAX_DOCUMENT_VALUES:
            raise InputError(f"the JSON document holds more than {MAX_DOCUMENT_VALUES:,} values", _AS_LINES)
    return _without_surrogates(as_text(content, options.encoding))


def _without_surrogates(text: str) -> str:
    """Replace the escapes that stand for half of a character, which nothing could print or store."""
    return _HALF.sub(r"\\ufffd", text)
