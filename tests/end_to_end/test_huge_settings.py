"""A number far beyond the data costs no more than the data does. Any array of this length would fail."""

import pytest

from hfvol_dagster.pipeline.checks import check_faults
from tests.studies import ticks, trading_days

HUGE = 10**15
DAYS = trading_days(42)


def test_windows_beyond_the_data_take_all_of_it(study, tmp_path):
    study.settings["betas"] = {"min_history": 20}
    study.add("A", ticks(DAYS), market="M").add("M", ticks(DAYS, seed=1))
    huge = study.copy(tmp_path / "huge")
    for section in ("betas", "forecast"):
        study.settings[section]["window"], huge.settings[section]["window"] = len(DAYS), HUGE
    for one in (study, huge):
        one.save().build("beta_forecasts", publish=False)
        one.build("forecasts")
    for query in ("select beta from beta_forecasts", "select variance from forecasts"):
        expected, found = (one.sql(f"{query} order by all").to_series().drop_nulls().to_list() for one in (study, huge))
        assert expected
        assert found == pytest.approx(expected, rel=1e-9)


def test_a_huge_lag_for_the_feed_is_never_reached(study):
    study.settings["automation"] = {"feed_lag_days": HUGE}
    assert study.add("A", ticks(DAYS[:1])).run("--until", "realized_measures")["errors"] == {}
    assert check_faults(study.context("A"), ["feed_is_live"])["feed_is_live"] == {"A": []}
