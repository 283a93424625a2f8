import datetime as dt
import gzip
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial

import duckdb
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.table import database, limits, sqlite
from tests.studies import ticks, trading_days

TRADES = """create table trades (time text, price double);
insert into trades values ('2024-01-15 09:30:00', 101.5), ('2024-01-15 09:30:00', 100.25);"""
LATER = "insert into trades values ('2024-01-15 09:31:00', 99.5);"


def write(path, script):
    if path.suffix == ".duckdb":
        with duckdb.connect(path) as connection:
            connection.execute(script).fetchall()
    else:
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(f"pragma synchronous = off; {script}")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module", params=["sqlite", "duckdb"])
def several(request, tmp_path_factory):
    script = f"""{TRADES} create index covering on trades (time, price);
    create table "a""; drop table trades; --" as select time, price + 1 as price from trades;
    create view cheap as select * from trades where price < 101;
    create view endless as with recursive n(i) as (select 1 union all select i + 1 from n) select max(i) from n;
    create view shaken as select time, price + random() as price from trades;"""
    return write(tmp_path_factory.mktemp("db") / f"it's #1%.{request.param}", script)


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_lone_table_plain_or_packed(load, tmp_path, kind):
    content = write(tmp_path / f"ticks.{kind}", TRADES).read_bytes()
    assert load(content).prices == load(gzip.compress(content, 1)).prices == [101.5, 100.25]


def test_a_table_view_or_query_leaves_the_folder_as_it_was(load, several):
    before = contents(several.parent)
    assert load(several, table="Trades").prices == [101.5, 100.25]
    assert load(several, table='a"; drop table trades; --').prices == [102.5, 101.25]
    assert load(several, table="cheap").prices == [100.25]
    assert load(several, query="-- doubled\nselect time, 2 * price as price from cheap;").prices == [200.5]
    assert contents(several.parent) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "5 tables and views.*Choose one"),
        ({"table": "trade"}, 'Did you mean "trades"'),
        ({"table": "trades", "query": "select 1"}, "both"),
        ({"table": "endless"}, "recursion"),
        ({"table": "shaken"}, r"random\(\)"),
        ({"query": "select current_date, 1.5"}, "current_date"),
        ({"query": "delete from trades"}, "one SELECT"),
        ({"query": "select 1; select 2"}, "one SELECT"),
        ({"query": "attach ':memory:' as other"}, "one SELECT"),
        ({"query": "select prize from trades"}, "fails.*prize"),
        ({"query": "select * from trades where price < 0"}, "no rows"),
    ],
)
def test_refusals(load, several, options, message):
    with pytest.raises(InputError, match=message):
        load(several, **options)


def test_a_query_reads_neither_other_files_nor_the_clock(load, tmp_path):
    (other := tmp_path / "other.csv").write_text("time,price\n2024-01-15 09:30:00,1.5\n")
    with pytest.raises(InputError, match="reads this file alone"):
        load(write(tmp_path / "a.duckdb", TRADES), query=f"select * from read_csv('{other}')")
    with pytest.raises(InputError, match="machine's clock"):
        load(write(tmp_path / "a.sqlite", TRADES), query="select * from trades where time < date('now')")


def test_a_query_that_multiplies_rows_is_stopped(load, several, monkeypatch):
    product = ", ".join(f"trades t{n}" for n in range(40))
    monkeypatch.setattr(limits, "GRACE_ROWS", 10)
    with pytest.raises(InputError, match="more rows than it has bytes"):
        load(several, query=f"select t0.price from {product}")


def test_a_query_that_does_not_end_is_stopped(load, several, monkeypatch):
    monkeypatch.setattr(database, "seconds_allowed", lambda _: 0.05)
    with pytest.raises(InputError, match="did not end"):
        load(several, query="select max(t0.price) from " + ", ".join(f"trades t{n}" for n in range(50)))


@pytest.mark.parametrize("setting", ["table", "query"])
def test_other_containers_refuse_the_settings(load, setting):
    with pytest.raises(InputError, match=f"`{setting}` is set, but"):
        load("time,price\n2024-01-15 09:30:00,1.5\n", **{setting: "trades"})


def test_sqlite_mixes_types_in_a_column(load, tmp_path):
    script = """create table t (time, price); insert into t values (1705311000999999999, 100),
    ('1705311001000000000', 100.125), (1705311002000000000, '100.5'), (1705311003000000000, x'ff00')"""
    result = load(write(tmp_path / "a.sqlite", script))
    assert (result.timestamps[0], result.prices) == ("2024-01-15 09:30:00.999999", [100, 100.125, 100.5])
    assert result.rejected == {4: "unreadable price"}


@pytest.mark.parametrize(
    "time",
    [
        "timestamptz '2024-01-15 11:30:00.999999+02' as time",
        "timestamp_ns '2024-01-15 09:30:00.999999999' as time",
        "1705311000999999999::hugeint as time",
        "1705311000.999999999::decimal(19, 9) as time",
        "date '2024-01-15' as date, interval '9 hours 30 minutes 999999 microseconds' as time",
    ],
)
def test_duckdb_types(load, tmp_path, time):
    script = f"create table t as select {time}, 100.1::decimal(9, 4) as price, 'B'::enum('A', 'B') as symbol, [1] as x"
    rows = load(write(tmp_path / "a.duckdb", script)).rows
    assert rows.select("ts", "price", "label").rows() == [(dt.datetime(2024, 1, 15, 9, 30, 0, 999999), 100.1, "B")]


def test_rows_in_the_log_of_sqlite(load, tmp_path):
    path = write(tmp_path / "a.sqlite", f"pragma journal_mode = wal; {TRADES}")
    assert (len(load(path).prices), list(contents(tmp_path))) == (2, ["a.sqlite"])
    with closing(sqlite3.connect(path)) as writer:
        writer.executescript(LATER)
        before = contents(tmp_path)
        assert (len(load(path).prices), contents(tmp_path)) == (3, before)


def test_a_writer_of_duckdb_locks_it_and_may_leave_a_log(load, tmp_path):
    path = write(tmp_path / "a.duckdb", TRADES)
    code = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); c.execute(sys.argv[2]).fetchall(); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, path, LATER], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="another program is writing"):
            load(path)
        writer.kill()
    before = contents(tmp_path)
    assert (len(load(path).prices), len(before), contents(tmp_path)) == (3, 2, before)


def test_a_writer_of_sqlite_locks_it(load, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_SECONDS", 0)
    with closing(sqlite3.connect(path := write(tmp_path / "a.sqlite", TRADES))) as writer:
        writer.execute("begin exclusive")
        with pytest.raises(InputError, match="another program is writing"):
            load(path)


def test_damaged_files_end_in_rows_or_a_message(load, read_damaged, several):
    rng, content = random.Random(0), several.read_bytes()
    places = [rng.randrange(len(content)) for _ in range(4)]
    versions = [version for n in places for version in (content[:n], content[:n] + b"\xff" + content[n + 1 :])]
    assert read_damaged(partial(load, version, table="trades") for version in [content, *versions])


def test_two_symbols_follow_two_tables_and_the_log(study):
    def insert(table, day, price):
        rows = ticks([day], price=price).select("time", "price").rows()
        writer.executemany(f"insert into {table} values (?, ?)", [(str(time), price) for time, price in rows])
        writer.commit()

    first, second = trading_days(2)
    (folder := study.home.path / "db").mkdir(parents=True)
    with closing(sqlite3.connect(folder / "ticks.db")) as writer:
        writer.executescript("pragma journal_mode = wal; create table a (time, price); create table b (time, price)")
        for symbol, price in (("A", 10.0), ("B", 500.0)):
            insert(symbol, first, price)
            study.add(symbol, files=["db"], table=symbol)
        study.build("raw_ticks")
        insert("A", second, 10.0)
        study.build("raw_ticks")
    found = study.sql("select symbol, count(distinct date), max(price) > 100 from raw_ticks group by all order by all")
    assert found.rows() == [("A", 2, False), ("B", 1, True)]
