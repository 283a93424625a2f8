"""`hfvol export`."""

import re
import sys
from pathlib import Path

import click

from hfvol_dagster.cli.overwrite_guard import check_destination
from hfvol_dagster.cli.queries import answering, no_results, open_warehouse
from hfvol_dagster.cli.sql import write_csv
from hfvol_dagster.cli.workbook import LONGEST_NAME, MOST_ROWS, writing_workbook
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import all_tables
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.store.connection import quoted
from hfvol_dagster.store.files import replacing
from hfvol_dagster.store.format import open_store, stored_format
from hfvol_dagster.store.standalone import build_standalone, without_home
from hfvol_dagster.store.tables.reports import NOTICES

FIRST_SHEETS = (
    "morning",
    "portfolio_reports",
    "notices",
    "breaches",
    "portfolio_breaches",
    "period_volatility",
    "headline_forecasts",
)
TABLES_AND_VIEWS = """
select table_name, comment, true from duckdb_tables() where database_name = current_database() and comment is not null
union all select view_name, comment, false from duckdb_views() where database_name = current_database() and not internal
order by all
"""


def _all_of(name: str) -> str:
    """A query for a table's or view's rows, with each symbol's together: a run appends the years that it changed."""
    table = all_tables().get(name)
    subject = table.columns[0].name if table and table.copied else None
    if name == NOTICES.name:
        return f"select * from {name} order by serious desc, symbol, about, rowid"
    if subject not in (None, "symbol"):
        return f"select * from {name} order by {subject}, rowid"
    if name in (*FIRST_SHEETS, "trading_days"):
        return f"select * from {name} order by all"
    if subject is None:
        return f"select * from {quoted(name)}"
    return f"select own.* from {name} as own left join symbols using (symbol) order by symbols.rowid, own.rowid"


def _format_of(file: Path | None, given: str | None, choices: tuple[str, ...]) -> str:
    form = given or (file.suffix.lower()[1:] if file else "csv")
    if form not in choices or (form != "csv" and file is None):
        endings = f"{', '.join(f'.{choice}' for choice in choices[:-1])} or .{choices[-1]}"
        hint = " `hfvol export --all` writes a .duckdb file." * (form == "duckdb" and form not in choices)
        raise SettingsError(
            "the output is not clear", f"Name a {endings} file, or a file and its --format.{hint}", file
        )
    return form


def _check_file(home: Home, file: Path) -> None:
    if file.is_dir():
        raise SettingsError("this is a folder", "Name a file.", file)
    if not file.absolute().parent.is_dir():
        raise SettingsError("its folder does not exist", "Check the path, or make the folder.", file)
    check_destination(home, file)


def export(home: Home, what: str, file: Path | None, form: str | None, bom: bool) -> None:
    """Write a table, a query or a .sql file to a file, or print it as CSV."""
    is_table = bool(re.fullmatch(r"\w+", what))
    query, form = _all_of(what) if is_table else what, _format_of(file, form, ("csv", "parquet", "xlsx"))
    if file is None:
        with answering(home, query) as answer:
            write_csv(answer, sys.stdout)
        return
    _check_file(home, file)
    with answering(home, query) as answer, replacing(file.absolute()) as temporary:
        if form == "parquet":
            answer.write_parquet(str(temporary), compression="zstd")
        elif form == "xlsx":
            # Counted first, as writing a million rows takes minutes.
            if answer.limit(1, MOST_ROWS).fetchall():
                remedy = "Nothing was written. Select fewer, or export to .csv or .parquet."
                raise SettingsError(f"there are more rows than the {MOST_ROWS:,} of a sheet", remedy, file)
            with writing_workbook(temporary) as book:
                name = what if is_table and len(what) <= LONGEST_NAME else "query"
                book.add_sheet(name, answer.columns, answer.iter_rows())
        else:
            with temporary.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as text:
                write_csv(answer, text)
    click.echo(f"Wrote {file}", err=True)


def export_all(home: Home, file: Path, form: str | None, with_ticks: bool) -> None:
    """Write all results to one file that needs no home."""
    form = _format_of(file, form, ("duckdb", "xlsx"))
    if with_ticks and form == "xlsx":
        raise SettingsError("a workbook cannot hold the ticks", "Name a .duckdb file, or leave out --ticks.", file)
    _check_file(home, file)
    if stored_format(home) is None:
        raise no_results(home.store)
    if form == "duckdb" and (log := file.with_name(f"{file.name}.wal")).exists():
        problem = f"{log.name} lies beside it, so it is open for writing, or was when its program stopped"
        raise SettingsError(problem, "Close that program, or write to another name.", file)
    with replacing(file.absolute()) as temporary:
        if form == "xlsx":
            _write_all_sheets(home, temporary)
        else:
            settings = load_settings(home)
            open_store(home)
            build_standalone(temporary, home, contents_of(home, settings), with_ticks)
    click.echo(
        f"Wrote {file}{', without the ticks. --ticks adds them.' * (form == 'duckdb' and not with_ticks)}", err=True
    )


def _write_all_sheets(home: Home, file: Path) -> None:
    """The everyday views and the warehouse's own tables, after a sheet that accounts for every table and view."""
    with open_warehouse(home) as connection, writing_workbook(file) as book:
        known = {name: rest for name, *rest in connection.execute(TABLES_AND_VIEWS).fetchall() if name != "store_info"}
        listed = []
        for name in dict.fromkeys([*(name for name in FIRST_SHEETS if name in known), *known]):
            (meaning, is_table), rows = known[name], None
            if is_table or name in FIRST_SHEETS:
                ((rows,),) = connection.execute(f"select count(*) from {quoted(name)}").fetchall()
            if rows is None:
                state = f"no: `hfvol export {name} FILE` gives it"
            elif rows > MOST_ROWS:
                state = f"no: a sheet holds {MOST_ROWS:,} rows"
                click.echo(f"Warning: {name} is left out, as it has {rows:,} rows. A .duckdb file holds all.", err=True)
            else:
                state = "yes" if rows else "no: it is empty"
            listed.append((name, state, rows, meaning))
        book.add_sheet("contents", ("table", "has a sheet", "rows", "meaning"), listed)
        for name in (name for name, state, *_ in listed if state == "yes"):
            frame = without_home(connection.sql(_all_of(name)).pl(), home)
            book.add_sheet(name, frame.columns, frame.iter_rows())
    click.echo("The sheet `contents` says what is left out: the ticks and other large tables.", err=True)
