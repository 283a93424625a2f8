import datetime as dt
from dataclasses import replace

import polars as pl
import pytest

from hfvol_dagster.schema import Column
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.table import DATE, SYMBOL, Table
from tests.studies import ticks, trading_days

TABLE = Table("values", "", (SYMBOL, DATE, Column("value", "")), key="date")


@pytest.fixture
def store(study):
    return SymbolStore(study.home, "A")


def write(store, shard, value, ledger=None):
    with store.writing(TABLE, shard, ledger or {"2024-01-02": {}}) as append:
        append(pl.DataFrame({"date": [dt.date(2024, 1, 2)], "value": [value]}))
    return store.path(TABLE, shard).read_bytes()


def test_a_table_that_was_read_follows_every_change(store):
    for value in map(float, range(20)):
        write(store, "a", value)
        assert store.read(TABLE)["value"].to_list() == [value]
    write(store, "b", 1.0)
    assert store.read(TABLE)["value"].to_list() == [19, 1]
    store.remove(TABLE, "a")
    store.read(TABLE).drop_in_place("value")
    assert store.read(TABLE)["value"].to_list() == [1]
    assert "more" in store.read(replace(TABLE, columns=(*TABLE.columns, Column("more", ""))))
    assert SymbolStore(store.home, "B").read(TABLE).is_empty()


def test_days_added_between_fits_give_the_files_of_a_fresh_build(study, tmp_path):
    days = trading_days(52)
    study.settings["forecast"] |= {"models": ["har", "riskmetrics"], "refit_days": 15}
    study.add("A", ticks(days[:48])).build(publish=False)
    for day in days[48:]:
        study.write(f"inbox/A/{day}.csv", ticks([day]))
        study.build(publish=False)
    fresh = study.copy(tmp_path / "fresh")
    fresh.build(publish=False)
    for table in ("forecasts", "model_parameters", "in_sample_forecasts", "risk_forecasts"):
        ours, theirs = (home.home.store / "symbols/A" / table / "har@2024.parquet" for home in (study, fresh))
        assert pl.read_parquet(ours).equals(pl.read_parquet(theirs))
        assert pl.read_parquet_metadata(ours)["hfvol.ledger"] == pl.read_parquet_metadata(theirs)["hfvol.ledger"]


def test_a_year_that_is_no_longer_wanted_goes_also_where_a_table_lacks_its_shard(study):
    days = trading_days(6, "2023-12-27")
    study.add("A", ticks(days)).build("raw_ticks", publish=False)
    folder = study.home.store / "symbols/A"
    (folder / "overlap_rows/2023.parquet").unlink()
    study.write("inbox/A/ticks.csv", ticks(days[3:]))
    study.build("raw_ticks", publish=False)
    assert [path.name for path in folder.glob("raw_ticks/*.parquet")] == ["2024.parquet"]
