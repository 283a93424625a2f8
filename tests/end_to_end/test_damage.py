"""Damaged, moved and foreign stores."""

import datetime as dt
import json
import random
import shutil

import duckdb
import pytest

from hfvol_dagster.store import format as store_format
from hfvol_dagster.store import integrity
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.seals import file_is_intact
from hfvol_dagster.store.shards import SymbolStore
from tests.studies import ScratchStudy, assert_same_warehouse, file_contents, ticks, trading_days

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("posix")]


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip(path, at=None):
    data = bytearray(path.read_bytes())
    data[len(data) // 3 if at is None else at] ^= 4
    path.write_bytes(data)


def verify(study):
    result = study.hfvol("verify", "--json")
    damage = json.loads(result.stdout)["damage"]
    assert result.exit_code == bool(damage)
    return damage


@pytest.fixture
def built(clean, tmp_path):
    return clean.copy(tmp_path / "home", whole=True)


def test_any_flipped_bit_breaks_the_seal(built):
    path, rng = built.home.store / "symbols/A/realized_measures/2024.parquet", random.Random(0)
    size = path.stat().st_size
    for at in [0, size - 1, *rng.sample(range(size), 200)]:
        flip(path, at)
        assert not file_is_intact(path)
        flip(path, at)
    assert file_is_intact(path)


@pytest.mark.parametrize("harm", [truncate, flip, lambda path: path.unlink()], ids=["truncated", "flipped", "deleted"])
def test_verify_names_each_damaged_file_and_a_run_rebuilds_it(built, clean, harm):
    store = built.home.store
    assert verify(built) == []
    parses = sorted(store.glob("parsed/*"))
    harmed = [
        store / "symbols/M/raw_ticks/2024.parquet",
        store / "symbols/M/clean_prices/2024.parquet",
        store / "symbols/A/realized_measures/2024.parquet",
        store / "symbols/A/forecasts/har@2024.parquet",
        store / "symbols/A/source_files/all.parquet",
        store / "symbols/B/sources.json",
        parses[0] / "rows-0.parquet",
        parses[1] / "manifest.json",
    ]
    for path in harmed:
        harm(path)
    damage = verify(built)
    assert sorted(item["file"] for item in damage) == sorted(map(str, harmed))
    assert all(item["rebuildable"] for item in damage)
    assert len(built.build().warnings) == len(harmed) - 1
    assert_same_warehouse(built, clean)
    assert verify(built) == []


def test_a_run_rebuilds_every_truncated_small_file_without_verify(built, clean):
    for path in [built.home.warehouse, *built.home.store.rglob("*.json")]:
        if path.name != "sources.copy.json":
            truncate(path)
    built.build()
    assert_same_warehouse(built, clean)


@pytest.mark.parametrize("table", ["realized_measures", "cleaning_log"], ids=["met by an asset", "met by publishing"])
def test_corruption_that_the_inventory_misses_is_never_read_as_a_number(built, clean, table):
    built.build()
    flip(built.home.store / f"symbols/A/{table}/2024.parquet")
    integrity.take_inventory(SymbolStore(built.home, "A"))
    built.home.warehouse.unlink()
    assert "2024.parquet: it is damaged" in built.build().warnings[0]
    assert_same_warehouse(built, clean)


def test_no_forecast_is_made_across_a_lost_year(built):
    truncate(built.home.store / "symbols/B/realized_measures/2024.parquet")
    assert "2024 were damaged" in built.run("--to", "2024-01-31", status=1)["errors"]["B"][0]


def test_a_damaged_warehouse_is_found_and_built_again(built, clean):
    built.build()
    size = built.home.warehouse.stat().st_size
    for at in range(20_000, size, 16_000):
        flip(built.home.warehouse, at)
    assert [item["file"] for item in verify(built)] == [str(built.home.warehouse)]
    built.build()
    assert_same_warehouse(built, clean)


def test_what_only_a_missing_source_could_rebuild_is_called_lost(study, tmp_path):
    study.add("A", ticks(trading_days(3))).build()
    shutil.move(study.path / "inbox/A/ticks.csv", tmp_path)
    truncate(next(study.home.store.glob("parsed/*/rows-0.parquet")))
    (damage,) = verify(study)
    assert not damage["rebuildable"]
    assert "inbox/A/ticks.csv" in damage["problem"]
    study.build()
    assert study.sql("select count(rv5) from realized_measures").item() == 3
    assert not verify(study)[0]["rebuildable"]
    shutil.move(tmp_path / "ticks.csv", study.path / "inbox/A")
    study.build()
    assert verify(study) == []


def test_losing_the_record_of_files_deletes_no_result(study):
    study.add("A", ticks(trading_days(3))).build()
    (study.path / "inbox/A/ticks.csv").unlink()
    for copy in study.home.store.glob("symbols/A/sources*.json"):
        truncate(copy)
    assert "backup" in study.run(status=1)["errors"]["A"][0]
    assert study.sql("select count(rv5) from realized_measures").item() == 3
    assert not verify(study)[0]["rebuildable"]


def test_a_moved_home_answers_and_recomputes_nothing(built, clean, tmp_path):
    built.build()
    moved = ScratchStudy(built.path.rename(tmp_path / "elsewhere"))
    assert moved.hfvol("sql", "select count(*) from raw_ticks").exit_code == 0
    assert not any(moved.run()["recomputed"].values())
    assert_same_warehouse(moved, clean)
    assert list(moved.path.glob("hfvol.kept*")) == []


@pytest.mark.parametrize(
    "command", [["run"], ["status"], ["verify"], ["sql", "select 1"], ["ui"], ["forget", "B", "-y"]]
)
def test_a_newer_format_is_refused_and_left_alone(built, command):
    (built.home.store / "format.json").write_text('{"format": 99}')
    before = file_contents(built.path)
    result = built.hfvol(*command)
    assert result.exit_code == 1
    assert "format 99" in result.stderr and "Upgrade hfvol" in result.stderr
    assert file_contents(built.path) == before


def test_an_older_format_goes_through_each_migration_also_after_an_interruption(built, monkeypatch):
    current, done = store_format.FORMAT_VERSION, []

    def second(home):
        done.append("second")
        if done.count("second") == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(store_format, "FORMAT_VERSION", current + 2)
    monkeypatch.setattr(store_format, "MIGRATIONS", {current: lambda home: done.append("first"), current + 1: second})
    with pytest.raises(KeyboardInterrupt):
        store_format.open_store(built.home)
    store_format.open_store(built.home)
    assert (done, store_format.stored_format(built.home)) == (["first", "second", "second"], current + 2)


def test_a_year_rebuilt_in_part_is_still_lost(built):
    truncate(built.home.store / "symbols/B/realized_measures/2024.parquet")
    assert "2024 were damaged" in built.build(span=Span(dt.date(2024, 2, 27)), errors=True).errors["B"][0]


def test_corruption_in_a_ledger_or_in_the_markets_file_is_fixed(built, clean):
    built.build()
    for symbol, find in (
        ("B", lambda data: data.rindex(b'"close":') + 9),
        ("M", lambda data: 900),
    ):
        path = built.home.store / f"symbols/{symbol}/clean_prices/2024.parquet"
        flip(path, find(path.read_bytes()))
        integrity.take_inventory(SymbolStore(built.home, symbol))
    (built.home.store / "symbols/A/realized_betas/2024.parquet").unlink()
    built.build()
    assert_same_warehouse(built, clean)


def test_edits_to_the_warehouse_are_kept_aside_and_undone(built, clean):
    built.build()
    with duckdb.connect(built.home.warehouse) as connection:
        connection.execute("update realized_measures set rv5 = rv5 * 1e4")
    assert "been written to" in built.build().warnings[0]
    assert_same_warehouse(built, clean)


def test_verify_reports_a_missing_symbol_folder_and_accepts_a_restored_record(built):
    record = built.home.store / "symbols/A/sources.json"
    content = record.read_bytes()
    truncate(record)
    assert len(verify(built)) == len(verify(built)) == 1
    record.write_bytes(content)
    shutil.rmtree(built.home.store / "symbols/B")
    assert [(item["symbol"], item["rebuildable"]) for item in verify(built)] == [("B", True)]
