import json

import numpy as np
import pytest

from hfvol_dagster.store.warehouse import sql_folder
from tests.evaluation.daily_files import add, simulated_days
from tests.studies import ScratchStudy

TABLES = ["db_tables_1_to_3", "db_table_4", "br_table_1", "br_table_2", "gk_table_1", "gk_table_2", "abm_table_1"]
FORECAST = {
    "min_history": 160,
    "refit_days": "never",
    "models": ["es_ar", "garch", "unconditional", "shar", {"model": "ar", "name": "two lags", "order": 2}],
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("papers"), forecast=FORECAST)
    for symbol, count in {"A": 600, "B": 400, "SHORT": 162}.items():
        add(study, symbol, simulated_days(count, count))
    study.build("forecast_evaluation")
    return study


def table(study, name):
    return study.sql((sql_folder() / "papers" / f"{name}.sql").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", TABLES)
def test_each_table_is_filled_for_every_symbol(built, name):
    rows = json.loads(built.hfvol("sql", sql_folder() / "papers" / f"{name}.sql", "--format", "json").stdout)
    assert {row["symbol"] for row in rows} == {"A", "B", "SHORT"}
    for row in rows:
        empty = {key for key, value in row.items() if value is None and not key.startswith(("lag_", "null_"))}
        assert not empty or row["null_reason"]
        assert not empty or row["symbol"] == "SHORT" or row["model"] == "unconditional"


def test_the_autoregression_tables_equal_a_regression_by_hand(built):
    rv = simulated_days(600, 600)["rv5"].to_numpy() * 1e4
    design, outcome = np.column_stack([np.ones(598), rv[1:-1], rv[:-2]]), rv[2:]
    slopes, (unexplained,), *_ = np.linalg.lstsq(design[:158], outcome[:158])
    errors = np.sqrt(unexplained / 155 * np.diag(np.linalg.inv(design[:158].T @ design[:158])))
    fit = table(built, "br_table_1").filter(symbol="A")
    assert fit.select("constant", "lag_1", "lag_2").row(0) == pytest.approx(slopes)
    assert fit.select("constant_se", "lag_1_se", "lag_2_se").row(0) == pytest.approx(errors)
    assert fit["r_squared_adjusted"].item() == pytest.approx(1 - unexplained / 155 / outcome[:158].var(ddof=1))
    # In-sample paths start from the 30th day.
    in_sample = np.corrcoef(outcome[28:158], design[28:158] @ slopes)[0, 1] ** 2
    rows = table(built, "abm_table_1").filter(symbol="A", model="two lags", days=1)
    assert rows.filter(sample="in_sample")["variance_plain"].item() == pytest.approx(in_sample)
    assert (rows["variance_corrected"] > rows["variance_plain"]).all()


def test_galbraith_and_kisinbays_table_is_their_equation_2(built):
    days = simulated_days(600, 600)
    rv, returns = days["rv5"].to_numpy(), days["return_oc"].to_numpy()
    rows = table(built, "gk_table_1").filter(symbol="A", model="garch")
    assert rows["horizon"].to_list() == [1, 5, 20, 30]
    for horizon, content in rows["horizon", "content"].rows():
        query = (
            f"select variance from forecasts where (symbol, model, horizon) = ('A', 'garch', {horizon}) order by origin"
        )
        forecasts, outcomes = built.sql(query)["variance"].to_numpy()[:-horizon], rv[159 + horizon :]
        benchmark = [returns[:known].var(ddof=1) for known in range(160, 601 - horizon)]
        assert content == pytest.approx(1 - np.sum((outcomes - forecasts) ** 2) / np.sum((outcomes - benchmark) ** 2))


def test_scores_equal_a_join_in_sql(built):
    joined = """select f.symbol, model, horizon, count(*) as n, avg(rv5 / variance - ln(rv5 / variance) - 1) as qlike
        from forecasts f join realized_measures m on m.symbol = f.symbol and date = target group by all order by all"""
    scores = built.sql("select symbol, model, horizon, n, qlike from forecast_scores order by all")
    assert scores.drop("qlike").rows() == built.sql(joined).drop("qlike").rows()
    assert scores["qlike"].to_list() == pytest.approx(built.sql(joined)["qlike"].to_list())


def test_which_forecast_answers_for_every_symbol(built):
    a, _, short = built.sql("select * from which_forecast order by symbol").to_dicts()
    assert a["model"] in ("es_ar", "two lags")
    assert a["model"] == a["confidence_set"][0]
    assert "unconditional" not in a["confidence_set"]
    assert f"up to {a['content_horizon']} days" in a["verdict"]
    assert a["models_compared"] == 4
    assert "too few observations" in short["verdict"]
    assert built.sql("select distinct model from forecast_coverage where left_out is not null").item() == "shar"
