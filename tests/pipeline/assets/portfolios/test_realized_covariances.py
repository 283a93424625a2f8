"""The asset realized_covariances, from files."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.pipeline.assets.portfolios.realized_covariances import RealizedCovariances, realized_matrices
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.tables.covariances import REALIZED_COVARIANCES
from tests.studies import ticks, trading_days

DAYS = trading_days(6, "2024-03-04")
ASSET = RealizedCovariances()


def build(study, weights=None, errors=False):
    if weights:
        study.settings["portfolios"] = {"book": {"weights": weights, "currency": "USD"}}
    return study.save().build("realized_covariances", publish=False, errors=errors)


def book(study):
    return Context(study.home, "book", load_settings(study.home), kind="portfolio")


def stored(study):
    return book(study).store.read(REALIZED_COVARIANCES)


def test_members_with_other_hours_and_bad_days(study, tmp_path, monkeypatch):
    day = pl.col("time").dt.date()
    gaps = (day == DAYS[2]) | ((day == DAYS[3]) & (pl.col("time").dt.hour() >= 19))
    still = pl.when(day == DAYS[4]).then(100.0).otherwise("price").alias("price")
    study.add("A", ticks(DAYS, 1)).add("B", ticks(DAYS, 2).filter(~gaps).with_columns(still))
    study.add("T", ticks(DAYS, 3, "XTKS"), calendar="XTKS")
    build(study, {"T": 0.2, "A": 0.5, "B": 0.3})
    rows = stored(study)
    days = rows.unique("date", maintain_order=True)
    assert days["status", "member"].rows()[1:5] == [("ok", None), ("missing", "B"), ("early_end", "B"), ("ok", None)]
    for name in "ABT":
        own = study.context(name).measures["rv5"].to_numpy()
        assert rows.filter(a=name, b=name)["covariance"].to_numpy() == pytest.approx(own, rel=1e-12, nan_ok=True)
    assert rows.filter(a="A", b="T")["covariance"].to_list() == [0] * 6
    one, other = (np.diff(np.log(ticks(DAYS[:1], seed)["price"].to_numpy())) for seed in (1, 2))
    pair = rows.filter(a="A", b="B")
    assert pair["covariance"][0] == pytest.approx(one @ other)
    assert pair["correlation"][0] == pytest.approx(one @ other / np.sqrt((one @ one) * (other @ other)))
    assert pair["semicov_up_down"][0] == pytest.approx(one.clip(min=0) @ other.clip(max=0))
    assert pair["covariance", "correlation"].rows()[2:5:2] == [(None, None), (0, None)]
    matrices = realized_matrices(book(study))
    assert np.isnan(matrices).sum(axis=(1, 2)).tolist() == [0, 0, 9, 9, 0, 0]
    assert matrices[0, 1, 0] == matrices[0, 0, 1] == pair["covariance"][0]
    assert ASSET.checks[0].faults(book(study)) == []
    assert ASSET.figures(book(study))["days not ok"] == 2

    computed, compute = [], RealizedCovariances.compute
    monkeypatch.setattr(RealizedCovariances, "compute", lambda *given: computed.extend(given[3]) or compute(*given))
    build(study, {"T": -1, "A": 1, "B": 1})
    assert computed == []
    study.write("inbox/A/ticks.csv", pl.concat(ticks([date], 9 if date == DAYS[1] else 1) for date in DAYS))
    build(study)
    assert computed == [str(DAYS[1])]
    fresh = study.copy(tmp_path / "fresh")
    build(fresh)
    assert stored(study).equals(stored(fresh))
    assert not stored(study).equals(rows)

    store, too_large = book(study).store, pl.when(a="A", b="T", date=DAYS[5]).then(1.0).otherwise("covariance")
    with store.writing(REALIZED_COVARIANCES, "2024", store.ledger(REALIZED_COVARIANCES, "2024")) as append:
        append(rows.with_columns(covariance=too_large))
    assert ASSET.checks[0].faults(book(study)) == [str(DAYS[5])]


def test_a_member_with_daily_files_only_is_named(study):
    daily = pl.DataFrame({"date": DAYS, "rv5": 1e-4, "open": 100.0, "close": np.arange(100.0, 106)})
    study.add("A", ticks(DAYS)).add("D", daily, format="daily", timezone=None)
    assert "only daily files for D" in str(build(study, {"A": 0.5, "D": 0.5}, errors=True).errors)


def test_a_roll_adds_nothing_to_a_covariance(study):
    study.write("inbox/ES/ESH4.csv", ticks(DAYS[:3]))
    study.write("inbox/ES/ESM4.csv", ticks(DAYS[3:]).with_columns(pl.col("price") * 1.5))
    study.add("ES", contracts="ES*").add("INDEX", ticks(DAYS))
    build(study, {"ES": 1, "INDEX": -1})
    variances = study.context("INDEX").measures["rv5"].to_numpy()
    assert realized_matrices(book(study)) == pytest.approx(variances[:, None, None] * np.ones((2, 2)))
