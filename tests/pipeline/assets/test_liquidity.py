import numpy as np
import polars as pl
from pytest import approx

from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.project import Project
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.store.tables.measures import LIQUIDITY
from tests.studies import ticks, trading_days


def build(study, until="liquidity"):
    study.save().build(until, publish=False)
    return study.context("A").store.read(LIQUIDITY)


def is_in_dagster(study):
    assets = Project(study.home, load_settings(study.home)).partitioned_assets.values()
    return any(ASSETS["liquidity"] in own for own in assets)


def test_taq_files_give_the_reference_values(study, shared):
    files = [str(shared / f"data/taq/{name}.csv.gz") for name in ("trades_clean", "quotes_raw")]
    study.settings |= {"measures": {"extra": ["liquidity"]}, "cleaning": {"venue": "N"}}
    found = build(study.add("A", files=files, timezone="America/New_York", label="XXX"))
    rows = pl.read_csv(shared / "expected/multivariate.csv").filter(a="XXX")
    ours = ["", "quote=before", "quote=before;horizon=5min", "return=open_to_close"]
    rows = rows.filter(pl.col("parameters").fill_null("").is_in(ours), pl.col("measure").is_in(found.columns))
    assert rows.height == 16
    for date, name, value in rows["date", "measure", "value"].rows():
        assert found.filter(pl.col("date").cast(str) == date)[name].item() == approx(value, rel=1e-9, abs=0), name


def test_bars_through_changes_of_files_and_settings(study, tmp_path):
    def bars(date):
        rows = ticks([date], minutes=30)[:-1].rename({"price": "close"})
        return rows.with_columns(open=pl.col("close") - 0.01, high=pl.col("close") + 1, low=90, volume=500)

    def due(name):
        return [key for plan in ASSETS[name].plan(study.context("A")).values() for key in plan.due]

    first, _, third = trading_days(3)
    assert build(study.add("A", bars(first)), "realized_measures").is_empty() and not is_in_dagster(study)
    study.settings["measures"] = {"extra": ["liquidity"]}
    assert is_in_dagster(study.save())
    assert (due("clean_prices"), due("realized_measures"), due("liquidity")) == ([], [], [str(first)])
    close = bars(first)["close"]
    assert build(study)["amihud"].item() == approx(abs(np.log(close[-1] / (close[0] - 0.01))) / (500 * close.sum()))

    study.write("inbox/A/later.csv", bars(third))
    build(study, "raw_ticks")
    assert str(first) not in due("liquidity")
    build(study)
    study.write("inbox/A/ticks.csv", bars(first).rename({"volume": "tickvol"}))
    found = build(study)
    assert [text.split(": ")[-1] for text in found["null_reason"]] == [
        "the volumes count ticks",
        "no rows",
        "no trades",
    ]
    assert found.equals(build(study.copy(tmp_path / "fresh")))

    del study.settings["measures"]
    assert build(study).is_empty()
