"""`hfvol sql`: prints an answer as a table, CSV or JSON."""

import csv
import datetime as dt
import decimal
import json
import math
import shutil
import sys
from itertools import chain, count
from typing import Any

import click
import duckdb

from hfvol_dagster.cli.queries import executing
from hfvol_dagster.home import Home

TABLE_ROWS = 200
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text_cell(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula, which a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def write_csv(answer: duckdb.DuckDBPyRelation, file: Any) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_text_cell, answer.columns))
    writer.writerows(map(as_text_cell, row) for row in answer.iter_rows())


def _as_json(value: Any) -> Any:
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value.isoformat() if isinstance(value, dt.date | dt.time) else value


def _distinct(names: list[str]) -> list[str]:
    """The names with each repeat numbered, as name_1, since a JSON object holds a key once."""
    result: list[str] = []
    for name in names:
        candidates = chain([name], (f"{name}_{number}" for number in count(1) if f"{name}_{number}" not in names))
        result.append(next(candidate for candidate in candidates if candidate not in result))
    return result


def print_query(home: Home, query: str, form: str) -> None:
    with executing(home, query) as answer:
        if answer is None:
            click.echo("Done.", err=True)
        elif form == "csv":
            write_csv(answer, sys.stdout)
        elif form == "json":
            names = _distinct(answer.columns)
            rows = [dict(zip(names, map(_as_json, row), strict=True)) for row in answer.iter_rows()]
            click.echo(json.dumps(rows, default=str))
        else:
            answer.show(max_rows=TABLE_ROWS, max_width=shutil.get_terminal_size((10_000, 0)).columns)
