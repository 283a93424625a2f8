import numpy as np
import polars as pl
import pytest

from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import forecast_matrices
from hfvol_dagster.pipeline.assets.portfolios.realized_covariances import realized_matrices
from hfvol_dagster.pipeline.book import book_days
from hfvol_dagster.portfolio import roll_covariance, rolling
from hfvol_dagster.portfolio.models import MODELS, CovarianceModel
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS, COVARIANCE_SCORES
from tests.studies import assert_same_tables, ticks, trading_days

DAYS = trading_days(40, first="2023-11-10")
HOLE = 33


def set_up(study, days, **forecast):
    study.add("A", ticks(days)).add("B", ticks([day for day in days if day != DAYS[HOLE]], seed=1))
    study.settings["portfolios"] = {"book": {"weights": {"A": 1, "B": -1}, "forecast": {"min_history": 30} | forecast}}
    return study.save()


def test_a_new_day_and_a_correction_compute_only_their_origins_and_end_as_a_fresh_build(study, tmp_path, monkeypatch):
    set_up(study, DAYS[:-1]).build("covariance_evaluation", publish=False)
    computed, forecasts = [], rolling._forecasts
    monkeypatch.setattr(rolling, "_forecasts", lambda *args: computed.append(args[0]) or forecasts(*args))

    def fingerprints():
        book = study.context("A").of("book", "portfolio")
        return {
            key: entry["fingerprint"] for key, entry in book.store.entries(COVARIANCE_FORECASTS, model="blend").items()
        }

    before = fingerprints()
    set_up(study, DAYS).build("covariance_evaluation", publish=False)
    assert len(computed) == len(MODELS)
    assert [key for key, _ in fingerprints().items() - before.items()] == [str(DAYS[-1])]

    before = fingerprints()
    study.add("A", pl.concat([ticks(DAYS[:36]), ticks(DAYS[36:37], seed=5), ticks(DAYS[37:])]))
    study.settings["portfolios"]["book"]["weights"]["A"] = 2
    study.save().build("covariance_evaluation")
    assert sorted(key for key, _ in fingerprints().items() - before.items()) == [str(day) for day in DAYS[36:]]
    fresh = study.copy(tmp_path / "fresh")
    fresh.build("covariance_evaluation", publish=False)
    assert_same_tables(study, fresh)

    book = study.context("A").of("book", "portfolio")
    returns = book_days(book).returns.copy()
    returns[HOLE + 1] /= np.sqrt(2)
    expected = roll_covariance(realized_matrices(book), returns, min_history=31)[1:]
    np.testing.assert_array_equal(forecast_matrices(book, "blend"), expected)
    rows = study.sql("from covariance_forecasts where model = 'blend' and a < b order by origin")
    assert rows["origin"].to_list() == DAYS[30:]
    assert rows["target"].to_list()[:-1] == DAYS[31:]
    assert rows["covariance"].to_list() == expected[30:, 0, 1].tolist()
    assert rows.filter(pl.col("status") != "ok")["origin", "status"].rows() == [(DAYS[HOLE], "carried")]

    scored = [day for day in range(31, 40) if day != HOLE]
    losses = [
        np.log(np.linalg.det(expected[t - 1])) + returns[t] @ np.linalg.inv(expected[t - 1]) @ returns[t]
        for t in scored
    ]
    assert study.sql("select n, qlike from covariance_scores where model = 'blend'").row(0) == pytest.approx(
        (8, np.mean(losses))
    )


def test_a_short_history_is_no_error_and_a_failed_model_leaves_the_others(study, monkeypatch):
    set_up(study, DAYS[:30], models=["dcc", "ewma"]).build("covariance_evaluation", publish=False)
    store = study.context("A").of("book", "portfolio").store
    assert not store.shards(COVARIANCE_FORECASTS)

    def fail(window):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setitem(MODELS, "dcc", CovarianceModel(fail))
    set_up(study, DAYS[:33], models=["dcc", "ewma"]).build("covariance_evaluation", publish=False)
    rows = (
        store.read(COVARIANCE_FORECASTS)
        .select("model", "status", pl.col("covariance").is_null())
        .unique()
        .sort("model")
    )
    assert rows.rows() == [("dcc", "fit_failed: singular", True), ("ewma", "ok", False)]
    assert store.read(COVARIANCE_SCORES)["model", "n", "qlike_difference"].rows() == [("dcc", 0, None), ("ewma", 2, 0)]
