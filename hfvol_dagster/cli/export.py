"""`hfvol export`."""

import re
import sys
from pathlib import Path

import click

from hfvol_dagster.cli.sql import answering, write_csv
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.discovery import could_match
from hfvol_dagster.store.files import replacing


def _check_destination(home: Home, file: Path) -> None:
    if not file.absolute().parent.is_dir():
        raise SettingsError("its folder does not exist", "Check the path, or make the folder.", file)
    patterns = [pattern for own in load_settings(home).symbols.values() for pattern in own.patterns]
    names = {home.relative(path) for path in (file.absolute(), file.resolve())}
    if any(could_match(home, pattern, name) for pattern in patterns for name in names):
        raise SettingsError("hfvol.toml names this as a source file", "Export to another name or folder.", file)
    if file.resolve() in (home.settings_file, home.warehouse) or file.resolve().is_relative_to(home.store):
        raise SettingsError("this file belongs to the study, and would be overwritten", "Choose another name.", file)


def export(home: Home, what: str, file: Path | None, form: str | None, bom: bool) -> None:
    query = f'select * from "{what}"' if re.fullmatch(r"\w+", what) else what
    form = form or {".csv": "csv", ".parquet": "parquet"}.get(file.suffix.lower() if file else ".csv")
    if form is None or (form == "parquet" and file is None):
        raise SettingsError(
            "the output is not clear", "Name a .csv or .parquet file, or a file and its --format.", file
        )
    if file is None:
        with answering(home, query) as answer:
            write_csv(answer, sys.stdout)
        return
    _check_destination(home, file)
    with answering(home, query) as answer, replacing(file.absolute()) as temporary:
        if form == "parquet":
            answer.write_parquet(str(temporary), compression="zstd")
        else:
            with temporary.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as text:
                write_csv(answer, text)
    click.echo(f"Wrote {file}", err=True)
