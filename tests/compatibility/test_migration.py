"""The released home goes from format 1 to 2 whole, wherever the migration is cut off."""

import itertools
import shutil
from pathlib import Path

import pytest

from hfvol_dagster.home import Home
from hfvol_dagster.store.format import open_store, stored_format
from hfvol_dagster.store.integrity import find_damage
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables import TABLES
from tests.compatibility import prices


def contents(home):
    stores = [SymbolStore(home, symbol) for symbol in (prices.STOCK, prices.INDEX)]
    assert [damage for store in stores for damage in find_damage(store, thorough=True)] == []
    return [
        (
            rows.sort(rows.columns).write_csv(),
            sorted(str(item) for shard in store.shards(table) for item in store.ledger(table, shard).items()),
        )
        for store in stores
        for table in TABLES
        if table.columns[0].name == "symbol"
        for rows in [store.read(table)]
    ]


def test_it_needs_no_source_file_says_what_it_does_and_survives_interruptions(unpack, monkeypatch, caplog):
    home = Home(unpack())
    for path in prices.source_files():
        (home.path / path).unlink(missing_ok=True)
    before, steps = contents(home), itertools.count()

    def or_die(act):
        def step(*arguments, **options):
            # Each try gets three steps further, so that the cuts fall on every kind of step.
            if next(steps) == allowed:
                raise KeyboardInterrupt
            return act(*arguments, **options)

        return step

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", or_die(Path.rename))
        patch.setattr(shutil, "rmtree", or_die(shutil.rmtree))
        for allowed in range(26, 1000, 3):  # noqa: B007  `step` reads it
            steps = itertools.count()
            try:
                open_store(home)
                break
            except KeyboardInterrupt:
                assert stored_format(home) == 1
        else:
            pytest.fail("it never finished")
    assert allowed > 60
    assert stored_format(home) == 2
    assert contents(home) == before
    assert "a file for each year" in caplog.text
    names = {path.stem for path in home.store.glob("symbols/*/*/*.parquet")}
    assert {name.rpartition("@")[2] for name in names} == {"2024", "all"}
