"""Which window and refit days the settings give each model."""

import pytest

from hfvol_dagster.models import MODELS, ForecastOptions, ModelSpec

REFITTED_DAILY = {"har", "log_har", "harq", "shar", "har_j", "har_wls", "ar", "ar_log", "es_ar"}


def scheme(spec):
    return spec.target, spec.window, spec.min_history, spec.refit_days, spec.horizons


@pytest.mark.parametrize("name", MODELS)
def test_regressions_refit_daily_and_only_the_unconditional_variance_takes_all_days(name):
    (spec,) = ForecastOptions(models=[name]).specs()
    assert spec.refit_days == 1 if name in REFITTED_DAILY else 1 < spec.refit_days <= 22
    assert (spec.window is None) == (name == "unconditional")


def test_a_spec_made_in_python_has_the_defaults_of_the_settings():
    (spec,) = ForecastOptions(models=["har"]).specs()
    assert spec == ModelSpec("har", MODELS["har"]())


def test_a_models_own_entry_wins_over_the_section():
    own = {"model": "unconditional", "target": "bv5", "window": 40, "min_history": 50, "refit_days": "never"}
    section = {"target": "rv10", "window": "expanding", "min_history": 60, "refit_days": 3, "horizons": 2}
    specs = ForecastOptions(models=[own, "garch"], **section).specs()
    assert [scheme(spec) for spec in specs] == [("bv5", 40, 50, None, 2), ("rv10", None, 60, 3, 2)]
