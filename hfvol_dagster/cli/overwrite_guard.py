"""Keeps `hfvol sql` and `hfvol export` from writing over a study's own files.

A read-only DuckDB connection still writes files. This guards against a slip, and is no sandbox. What finds the
source files is imported only for a statement that writes, as it would double the time of a query.
"""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import duckdb

from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.store.connection import literal

LOG_OPTIONS = {"log_query_path", "profile_output", "profiling_output", "storage_path"}
FOLDER_OPTIONS = {"export", "partition_by", "per_thread_output", "file_size_bytes", "row_groups_per_file"}
REMEDY = "Write to another name or folder."


def check_statement(home: Home, connection: duckdb.DuckDBPyConnection, statement: str) -> None:
    """Raise if the statement would write to a source file, the settings, the store or the warehouse."""
    tokens = _tokens(statement)
    words = {token.lower().strip("'\"") for token in tokens}
    form = next((form for form in ("parquet", "json") if form in words), "csv")
    for start in _target_positions([token.lower() for token in tokens]):
        if (target := _path_at(connection, tokens[start:])) is None:
            continue
        check_destination(home, target)
        if words & FOLDER_OPTIONS:
            _check_folder(home, target, form, partitioned="partition_by" in words, emptied="overwrite" in words)


def check_destination(home: Home, file: Path) -> None:
    """Raise if the file belongs to the study, or would be read as a source."""
    from hfvol_dagster.pipeline.ingest.discovery import could_match

    paths = (Path(os.path.normpath(file.absolute())), file.resolve())
    named = any(could_match(home, pattern, home.relative(path)) for pattern in _patterns(home) for path in paths)
    if named or (file.is_file() and any(_is_same(file, source) for source in _source_files(home))):
        raise SettingsError("hfvol.toml names this as a source file", REMEDY, file)
    own = (home.settings_file, home.warehouse, home.warehouse_log, *home.path.glob("hfvol.kept-*"))
    inside = any(_is_same(f, folder) for f in (file, *paths[1].parents) for folder in (home.store, home.dagster))
    is_page = paths[1].suffix == ".html" and _is_same(paths[1].parent, home.reports)
    if inside or is_page or any(_is_same(file, path) for path in own):
        raise SettingsError("this file belongs to the study, and would be overwritten", REMEDY, file)


def _check_folder(home: Home, folder: Path, form: str, partitioned: bool, emptied: bool) -> None:
    check_destination(home, folder / ("key=value" if partitioned else "") / f"data_0.{form}")
    if emptied or partitioned:
        own = [*_source_files(home), *([home.settings_file, home.store] if emptied else [])]
        own = [path for path in own if emptied or fnmatchcase(path.parent.name, "*=*")]
        inside = [path for path in own if any(_is_same(folder, f) for f in (*path.parents, *path.resolve().parents))]
    else:
        inside = [path for path in _source_files(home) if _is_same(folder, path.resolve().parent)]
    if inside:
        raise SettingsError(f"this folder holds {inside[0]}, which belongs to the study", REMEDY, folder)


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return one.resolve() == other.resolve()


def _patterns(home: Home) -> list[str]:
    """Every `files` of the settings and every portfolio's file, also where other settings have a fault."""
    from hfvol_dagster.cli.settings_file import settings_text

    def within(value: Any, is_files: bool) -> Iterator[str]:
        if isinstance(value, dict):
            yield from (
                found for key, item in value.items() for found in within(item, key in ("files", "weights", "positions"))
            )
        elif isinstance(value, list):
            yield from (found for item in value for found in within(item, is_files))
        elif is_files and isinstance(value, str):
            yield value

    try:
        return list(within(tomllib.loads(settings_text(home)), False))
    except tomllib.TOMLDecodeError as error:
        problem = f"it cannot be read ({error}), so the source files are not known"
        raise SettingsError(problem, "Correct it before writing files.", home.settings_file) from None


def _source_files(home: Home) -> list[Path]:
    from hfvol_dagster.pipeline.ingest.discovery import matching_files

    return [path for pattern in _patterns(home) for path in matching_files(home, pattern)]


def _tokens(statement: str) -> list[str]:
    """The statement's tokens as DuckDB splits them, without comments."""
    data = statement.encode()
    bounds = pairwise([*duckdb.tokenize(statement), (len(data), None)])
    return [data[start:end].decode().strip() for (start, kind), (end, _) in bounds if kind != duckdb.token_type.comment]


def _depths(tokens: list[str]) -> list[int]:
    return list(accumulate((token == "(") - (token == ")") for token in tokens))


def _target_positions(words: list[str]) -> Iterator[int]:
    """Where the paths that a statement writes to begin."""
    depths = _depths(words)
    for at, word in enumerate(words):
        later = range(at + 1, len(words))
        if word == "copy" and words[at + 1 : at + 3] != ["from", "database"]:
            yield from [i + 1 for i in later if words[i] == "to" and depths[i] == depths[at]][:1]
        elif word == "export" and words[at + 1 : at + 2] == ["database"]:
            yield at + (4 if words[at + 3 : at + 4] == ["to"] else 2)
        elif word == "attach" and at == 0 and not re.search(r"\bread_?only ('?true'? )?[,)]", " ".join(words)):
            yield from [i for i in later if words[i] not in ("or", "replace", "if", "not", "exists", "database")][:1]
        elif word.strip('"') in LOG_OPTIONS and {"=", ":=", "=>", "to"} & set(words[at + 1 : at + 2]):
            yield at + 2


def _path_at(connection: duckdb.DuckDBPyConnection, tokens: list[str]) -> Path | None:
    """The local path that these tokens begin with, be it a string, an expression in brackets, or a bare name."""
    if not tokens:
        return None
    if re.fullmatch(r'"[^"]*"|[^\W\d]\w*', tokens[0]) and tokens[1:2] != ["("]:
        end = next((i for i in range(1, len(tokens), 2) if tokens[i] != "."), len(tokens))
        expression = literal("".join(token.strip('"') for token in tokens[:end]))
    else:
        depths, first = _depths(tokens), tokens[0] != "(" and tokens[1:2] == ["("] and tokens[0].isidentifier()
        ends = (i + 1 for i in range(first, len(tokens)) if depths[i] == 0 and "||" not in tokens[i : i + 2])
        expression = " ".join(tokens[: next(ends, len(tokens))])
    ((text,),) = connection.execute(f"select ({expression})::varchar").fetchall()
    text = re.sub(r"^(file:(//(localhost)?)?(?=/)|duckdb:)", "", text or "")
    return Path(os.path.expanduser(text)) if text and not text.startswith(":memory:") else None  # noqa: PTH111
