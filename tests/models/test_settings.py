import numpy as np
import pytest

from tests.studies import ticks, trading_days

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
