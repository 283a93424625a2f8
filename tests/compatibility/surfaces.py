"""Reaches hfvol as a user does: by its command, by SQL and through Dagster. It works on any version."""

import hashlib
import pkgutil
import tomllib
from pathlib import Path

import dagster as dg
import duckdb
from click.testing import CliRunner

import hfvol_dagster

CHECKOUT = Path(hfvol_dagster.__file__).parents[1]


def command():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return pkgutil.resolve_name(project["scripts"]["hfvol"])


def hfvol(home, *arguments):
    """Run a command that must succeed, and return what it printed."""
    result = CliRunner().invoke(command(), [*arguments, "--home", str(home)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def warehouse(home):
    return duckdb.connect(home / "hfvol.duckdb", read_only=True)


def columns(connection):
    """The name and type of each column in order, by table or view."""
    query = "select table_name, list([column_name, data_type] order by ordinal_position)"
    return dict(connection.sql(f"{query} from information_schema.columns group by all order by 1").fetchall())


def stored_tables(connection):
    """The tables that hold results. The large ones are views of the store, each with a macro."""
    query = """select table_name from information_schema.tables where table_name != 'store_info'
        and (table_type = 'BASE TABLE' or table_name || '_of' in (select function_name from duckdb_functions()))"""
    return sorted(name for (name,) in connection.sql(query).fetchall())


def summary(connection, table, names):
    """The number of rows, and a digest of their values in these columns."""
    rows = connection.table(table).select(*(f'"{name}"' for name in names)).fetchall()
    return [len(rows), hashlib.sha256("\n".join(sorted(map(repr, rows))).encode()).hexdigest()[:16]]


def instance(home):
    return dg.DagsterInstance.from_config(str(home / "dagster"))


def history(home):
    """Dagster's runs, the symbols that it knows, and each materialization with its run and partition."""
    with instance(home) as dagster:
        runs = [f"run {run.run_id} {run.job_name} {run.status.value}" for run in dagster.get_runs()]
        symbols = [f"symbol {key}" for key in dagster.get_dynamic_partitions("symbol")]
        materializations = [
            f"materialization {record.run_id} {key.to_user_string()} {record.partition_key}"
            for key in dagster.get_asset_keys()
            for record in dagster.fetch_materializations(key, limit=1000).records
        ]
    return sorted(runs + symbols + materializations)
