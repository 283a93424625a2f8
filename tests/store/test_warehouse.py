import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from hfvol_dagster.store.connection import literal
from hfvol_dagster.store.warehouse import sql_folder
from tests.studies import ScratchStudy, ticks, trading_days

ODD_SYMBOLS = ["BRK.B", "BTC/USD", "^GSPC", "O'Neil\"", "=A|B,[1]...", "<q>..", "../index"]
CONTRACT = {
    "raw_ticks": "symbol date ts price bid ask size open high low",
    "clean_prices": "symbol date ts price",
    "cleaning_log": "symbol date rule rows_removed",
    "realized_measures": "symbol date status n_ticks n_returns open close return_oc return_cc rv1 rv5 rv30 rq5 bv5",
    "realized_betas": "symbol market period date beta beta_se beta_low beta_high",
    "stylized_facts": "symbol series statistic value",
    "forecasts": "symbol model origin horizon target variance status",
    "forecast_scores": "symbol model horizon n qlike mse",
    "risk_forecasts": "symbol model method level origin target value_at_risk expected_shortfall",
    "risk_backtests": "symbol model method level n violations binomial_p kupiec_p fz0",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("it's a [home] x=1"))
    study.add("A", ticks(trading_days(64)), market="A").run()
    return study


@pytest.mark.parametrize("table", CONTRACT)
def test_the_public_tables_have_their_columns_and_rows(built, table):
    rows = built.sql(f"select * from {table}")
    assert set(CONTRACT[table].split()) <= set(rows.columns)
    assert rows.height


def test_everything_has_a_comment(built):
    bare = """select table_name, column_name from duckdb_columns() where not internal and comment is null
        union all select table_name, '' from duckdb_tables() where comment is null
        union all select view_name, '' from duckdb_views() where not internal and comment is null"""
    assert built.sql(bare).rows() == []


@pytest.mark.parametrize("file", sorted((sql_folder() / "examples").glob("*.sql")), ids=lambda file: file.name)
def test_example_queries(built, file):
    result = built.hfvol("sql", file, "--format", "json")
    assert result.exit_code == 0, result.output
    assert isinstance(json.loads(result.stdout), list)


def test_forecasts_reach_the_last_day_and_a_fridays_is_for_monday(built):
    built_through_friday = "select target from forecasts where origin = '2024-03-22' and horizon = 1"
    assert str(built.sql(built_through_friday).item()) == "2024-03-25"
    assert built.sql("select max(origin) from forecasts").item() == trading_days(64)[-1]


def test_the_backtest_counts_the_violations_that_sql_finds(built):
    counted = "select model, method, level, count(*), sum(violated)::int from risk_outcomes group by all order by all"
    stored = "select model, method, level, n, violations from risk_backtests order by all"
    assert built.sql(counted).rows() == built.sql(stored).rows()


def test_csv_and_json_keep_full_precision(built):
    query = "select rv5 from realized_measures order by date"
    exact = built.sql(query)["rv5"].to_list()
    assert [row["rv5"] for row in json.loads(built.hfvol("sql", query, "--format", "json").stdout)] == exact
    assert [float(line) for line in built.hfvol("sql", query, "--format", "csv").stdout.split()[1:]] == exact


@pytest.mark.parametrize("query", ["drop table realized_measures", "select * from nowhere"])
def test_queries_cannot_write_and_their_errors_are_plain(built, query):
    result = built.hfvol("sql", query)
    assert (result.exit_code, result.stderr.startswith("Error: ")) == (1, True)
    assert built.sql("select count(*) from realized_measures").item() == 64


def test_a_copied_home_answers_from_its_own_store(built, tmp_path):
    shutil.copytree(built.path, tmp_path / "copy")
    copy = ScratchStudy(tmp_path / "copy")
    answer = copy.hfvol("sql", "select sql from duckdb_views() where view_name = 'raw_ticks'", "--format", "csv")
    assert str(copy.path) in answer.stdout
    assert not any(copy.run()["recomputed"].values())


def test_a_read_only_copy_answers_from_its_own_store(study, tmp_path, monkeypatch):
    study.add("A", ticks(trading_days(1))).build("realized_measures")
    copy = study.copy(tmp_path / "copy", whole=True)
    study.add("A", ticks(trading_days(2))).build("realized_measures")
    before = {path: path.stat().st_mtime_ns for path in copy.path.rglob("*")}
    # Permissions would not bind root.
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK or not Path(path).is_relative_to(copy.path))
    names = ("raw_ticks", "raw_ticks_of('A')", "realized_measures")
    query = "select " + ", ".join(f"(select count(*) from {name})" for name in names)
    answer = copy.hfvol("sql", query, "--format", "csv")
    assert (answer.stdout.splitlines()[1], "read-only" in answer.stderr) == ("79,79,1", True)
    assert {path: path.stat().st_mtime_ns for path in copy.path.rglob("*")} == before


def test_a_warehouse_without_its_store_says_whose_files_its_views_read(built, tmp_path):
    shutil.copy(built.home.warehouse, tmp_path)
    answer = ScratchStudy(tmp_path).hfvol("sql", "select count(*) from realized_measures", "--format", "csv")
    assert (answer.stdout.split()[1], f"files now in {built.home.path}" in answer.stderr) == ("64", True)


def test_symbols_stay_text_in_paths_partitions_sql_html_and_csv(study):
    for symbol in ODD_SYMBOLS:
        study.add(symbol, ticks(trading_days(1)))
    study.run()
    assert set(study.sql("select distinct symbol from clean_prices")["symbol"]) == set(ODD_SYMBOLS)
    for symbol in [*ODD_SYMBOLS, "unknown"]:
        own = study.sql(f"select distinct symbol from clean_prices_of({literal(symbol)})")["symbol"].to_list()
        assert own == [symbol] * (symbol in ODD_SYMBOLS)
    assert len(list(study.home.reports.iterdir())) == len(ODD_SYMBOLS) + 1
    assert "<q>.." not in (study.home.reports / "index.html").read_text() + study.home.report("<q>..").read_text()
    exported = study.hfvol("sql", "select symbol from symbols", "--format", "csv").stdout
    assert ["'=A|B,[1]..."] in csv.reader(io.StringIO(exported))


def test_a_users_own_table_is_kept_when_the_warehouse_is_replaced(study):
    study.add("A", ticks(trading_days(1))).build()
    with duckdb.connect(study.home.warehouse) as connection:
        connection.execute("create table notes as select 'mine' as note")
    study.write("inbox/A/ticks.csv", ticks(trading_days(2)))
    assert "notes" in study.run()["warnings"][0]
    (kept,) = study.path.glob("hfvol.kept-*.duckdb")
    with duckdb.connect(kept, read_only=True) as connection:
        assert connection.execute("select * from notes").fetchall() == [("mine",)]


def test_a_rerun_takes_the_calendar_from_the_store_unless_another_version_made_it(built):
    built.run()
    code = f"""
import sys
from pathlib import Path
from hfvol_dagster.cli.run import run_stale
from hfvol_dagster.home import Home
summary = run_stale(Home.locate({str(built.path)!r}))
print(sum(summary.recomputed.values()), *{{"dagster", "exchange_calendars"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["0"]
    file = built.home.store / "exchange_hours.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"versions": ["0"]}))
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["0", "exchange_calendars"]
