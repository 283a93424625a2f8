import numpy as np
import polars as pl
import pytest

from hfvol_dagster.models import MODELS
from tests.studies import ScratchStudy, assert_same_tables, ticks, trading_days

OWN_MODEL = """
import numpy as np
from hfvol_dagster.models import Estimate, Model

class Median(Model):
    days: int = 5

    def fit(self, history, horizons):
        return self

    def parameters(self):
        return {"days": Estimate(self.days)}

    def forecast(self, history, horizons):
        return np.full(horizons, np.median(history.variance[-self.days :]))
"""


def with_models(study, *models):
    study.settings["forecast"]["models"] = list(models)
    return study.add("A", ticks(trading_days(45)))


def test_a_model_listed_twice_with_its_own_target_and_scheme(study):
    once = {
        "model": "har",
        "name": "my har/2",
        "target": "rv10",
        "spans": [1, 5],
        "refit_days": "never",
        "min_history": 40,
    }
    with_models(study, "har", once).build("forecasts")
    counts = "select model, measure, count(distinct origin) from forecasts group by all order by all"
    assert study.sql(counts).rows() == [("har", "rv5", 11), ("my har/2", "rv10", 6)]
    fits = "select count(distinct origin), count(standard_error) from model_parameters where model = 'my har/2'"
    assert study.sql(fits).rows() == [(1, 3)]
    assert study.sql("select bool_and(start < target and target <= origin) from in_sample_forecasts").item()


def test_a_new_day_computes_one_new_origin(study):
    with_models(study, "har", "garch").build("forecasts", publish=False)
    study.write("inbox/A/next.csv", ticks(trading_days(46)[-1:]))
    assert study.build("forecasts", publish=False).recomputed["forecasts"] == 1


def test_a_users_own_model_runs_and_goes_stale_when_edited(study):
    study.write("mine.py", OWN_MODEL)
    with_models(study, "har", {"model": "mine:Median", "days": 3}).build("forecasts")
    rv = study.sql("select rv5 from realized_measures order by date")["rv5"].to_numpy()
    latest = "select variance from latest_forecasts where model = 'Median' and horizon = 1"
    assert study.sql(latest).item() == np.median(rv[-3:])
    study.write("mine.py", OWN_MODEL.replace("np.median(", "1 / 0 * np.median("))
    assert "ZeroDivisionError" in " ".join(study.build("forecasts").notices("A"))
    assert study.sql("select distinct model from forecasts where variance is not null").rows() == [("har",)]


@pytest.mark.parametrize(
    ("models", "words"),
    [
        (["har", "har"], 'two models are called "har"'),
        ([{"model": "har", "span": [1]}], 'Did you mean "spans"?'),
        ([{"model": "es_ar", "alpha": 2}], "alpha of the model es_ar"),
        (["nowhere:Model"], '"nowhere" cannot be imported'),
        (["json:JSONDecoder"], "not a subclass"),
    ],
)
def test_faults_in_the_list_of_models(study, models, words):
    result = with_models(study, *models).hfvol("run")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


def test_incremental_equals_fresh_for_every_model(study, tmp_path):
    days, fresh = trading_days(92), ScratchStudy(tmp_path / "fresh")
    rows = ticks(days)
    corrected = rows.with_columns(rows["price"].scatter(79 * 75 + 9, 101.0))
    for home in (study, fresh):
        home.settings["forecast"] = {"models": list(MODELS), "min_history": 65, "window": 70, "horizons": 3}
    study.add("A", rows.head(79 * 80)).build("risk_forecasts", publish=False)
    for version in (rows, corrected):
        study.add("A", version).build("risk_forecasts", publish=False)
    fresh.add("A", corrected).build("risk_forecasts", publish=False)
    assert_same_tables(study, fresh)
    assert study.tables()["A", "forecasts"].drop_nulls("variance")["model"].n_unique() == len(MODELS)


def test_a_model_without_its_input_is_skipped_and_status_says_why(study):
    rv = np.exp(np.random.default_rng(0).normal(-9, 0.3, 45))
    study.settings["forecast"]["models"] = ["har", "harq", "garch"]
    study.add("A", pl.DataFrame({"date": trading_days(45), "rv5": rv}), format="daily").build("forecasts")
    status = study.hfvol("status").stdout
    assert "harq: skipped, needs rq5" in status
    assert "garch: skipped, needs daily returns" in status


def test_har_equals_r_through_the_pipeline(study, shared):
    study.settings["forecast"] = {"models": ["har"], "min_history": 1000, "horizons": 1}
    study.add("SPY", files=[str(shared / "data/daily/spy_2014_2019.csv")], format="daily").build("forecasts")
    expected = pl.read_csv(shared / "expected/har_rolling.csv", try_parse_dates=True)
    ours = expected.join(study.sql("select origin, variance as ours from forecasts"), on="origin", how="left")
    assert ours["ours"].to_numpy() == pytest.approx(ours["variance"].to_numpy(), rel=1e-8, abs=0)
