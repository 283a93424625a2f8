"""`hfvol export`."""

import re
import sys
from pathlib import Path

import click

from hfvol_dagster.cli.sql import answering, write_csv
from hfvol_dagster.cli.writes import check_destination
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import replacing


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
    if not file.absolute().parent.is_dir():
        raise SettingsError("its folder does not exist", "Check the path, or make the folder.", file)
    check_destination(home, file)
    with answering(home, query) as answer, replacing(file.absolute()) as temporary:
        if form == "parquet":
            answer.write_parquet(str(temporary), compression="zstd")
        else:
            with temporary.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as text:
                write_csv(answer, text)
    click.echo(f"Wrote {file}", err=True)
