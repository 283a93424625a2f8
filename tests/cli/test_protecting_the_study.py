"""Queries that write, odd paths, and edits to the warehouse."""

import shutil

import duckdb
import pytest

from tests.studies import ScratchStudy, file_contents, ticks, trading_days

ROWS = ticks(trading_days(1))
UNTIL = "realized_measures"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("queries") / "home")
    study.write("../vendor.csv", ROWS)
    study.add("A", ROWS, "in/a.csv", files=["in/*.csv"]).add("B", files=["linked.csv"])
    (study.path / "linked.csv").symlink_to(study.path.parent / "vendor.csv")
    study.build(UNTIL)
    study.add("BROKEN", ROWS, "other/b.csv", calendar="nowhere")
    return study


@pytest.mark.parametrize(
    "query",
    [
        "copy realized_measures to 'in/a.csv'",
        "/* é */ COPY (select 'to' as \"to\") -- to 'x'\n TO 'in/../in/new.csv' (header)",
        "select 1; copy symbols to $$other/b.csv$$; select 2",
        "set variable name = 'a'; copy symbols to ('in/' || getvariable('name') || '.csv')",
        "explain analyze copy symbols to linked.csv",
        "prepare later as copy symbols to '../vendor.csv'; execute later",
        'copy symbols to "hfvol.toml"',
        "copy symbols to 'file://HOME/hfvol.duckdb'",
        "copy symbols to 'store/symbols/A/sources.json'",
        "copy symbols to '.' (partition_by symbol, overwrite)",
        "copy symbols to 'in' (per_thread_output, overwrite_or_ignore)",
        "export database 'in'",
        "export database hfvol to 'store/backup' (format parquet)",
        "use memory; detach hfvol; attach database 'hfvol.duckdb' as w; drop table w.symbols",
        "attach if not exists 'store/mine.duckdb' (read_only false)",
        "pragma enable_profiling; set profiling_output = 'in/a.csv'; select 1",
    ],
)
def test_a_query_that_would_change_the_study_is_refused(built, monkeypatch, query):
    monkeypatch.chdir(built.path)
    before = file_contents(built.path.parent)
    result = built.hfvol("sql", query.replace("HOME", str(built.path)))
    assert (result.exit_code, "another name or folder" in result.stderr) == (2, True), result.output
    assert file_contents(built.path.parent) == before


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("copy (from 'HOME/in/a.csv') to 'a.parquet'; select count(*) from 'a.parquet'", 79),
        ("copy raw_ticks to 'parts' (partition_by symbol, overwrite); select count(*) from 'parts/*/*.csv'", 158),
        ("export database 'all'; select count(*) from 'all/realized_measures.csv'", 2),
        ("attach 'my.duckdb'; create table my.t as from raw_ticks; select count(*) from my.t", 158),
        ("use memory; detach hfvol; attach 'HOME/hfvol.duckdb' as a (read_only); select count(*) from a.symbols", 2),
        ("pivot raw_ticks on symbol using count(*) group by date; select count(*) as copy from symbols", 2),
    ],
)
def test_reading_the_study_and_writing_elsewhere_work(built, tmp_path, monkeypatch, query, rows):
    monkeypatch.chdir(tmp_path)
    result = built.hfvol("sql", query.replace("HOME", str(built.path)), "--format", "csv")
    assert (result.exit_code, result.stdout.split()[1:]) == (0, [str(rows)]), result.output


def test_a_query_that_only_writes_succeeds(built, tmp_path):
    assert built.hfvol("sql", f"copy (select 7 as n) to '{tmp_path}/n.csv'").exit_code == 0
    assert (tmp_path / "n.csv").read_text() == "n\n7\n"


def test_a_home_with_brackets_runs_with_its_own_dagster_settings(tmp_path):
    study = ScratchStudy(tmp_path / "study [2024] 5% #1 *").add("A", ROWS)
    assert study.run("--until", UNTIL)["recomputed"][UNTIL] == 1
    with study.instance() as instance:
        assert not instance.telemetry_enabled
    assert 'with "["' in study.hfvol("ui").stderr


@pytest.mark.parametrize(("folder", "character"), [("my%20study", "%20"), ("what?", "?")])
def test_a_character_that_dagster_cannot_take_is_named(tmp_path, folder, character):
    result = ScratchStudy(tmp_path / folder).add("A", ROWS).hfvol("run")
    assert (result.exit_code, f'with "{character}"' in result.stderr) == (2, True), result.output
    assert [path.name for path in tmp_path.iterdir()] == [folder]


@pytest.mark.parametrize(
    ("edit", "column"),
    [
        ("alter table symbols add column note text default 'mine'", "note"),
        ("update symbols set calendar = 'mine'", "calendar"),
        (None, None),
    ],
)
def test_an_edited_warehouse_is_kept_when_the_home_has_moved(study, tmp_path, edit, column):
    study.add("A", ROWS).build(UNTIL)
    if edit:
        with duckdb.connect(study.home.warehouse) as connection:
            connection.execute(edit)
    moved = ScratchStudy(shutil.copytree(study.path, tmp_path / "moved", copy_function=shutil.copy))
    moved.build(UNTIL)
    kept = [duckdb.connect(file, read_only=True) for file in moved.path.glob("hfvol.kept-*.duckdb")]
    assert [copy.sql(f"select {column} from symbols").fetchall() for copy in kept] == [[("mine",)]] * bool(edit)
