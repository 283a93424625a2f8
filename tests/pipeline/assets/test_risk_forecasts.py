import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from hfvol_dagster.store.warehouse import sql_folder
from tests.studies import ScratchStudy, assert_same_tables, trading_days

DAYS = 420


def daily_home(path, count, last_move=1.0, **sections):
    rng = np.random.default_rng(0)
    variance = 1e-4 * np.exp(np.sin(np.arange(DAYS) / 20) + 0.3 * rng.standard_normal(DAYS))
    close = 100 * np.exp(np.cumsum(variance**0.5 * rng.standard_t(6, DAYS)))
    close[count - 1] *= last_move
    rows = pl.DataFrame({"date": trading_days(DAYS, "2022-01-03"), "rv5": variance, "close": close})
    return ScratchStudy(path, risk={}, **sections).add("A", rows[:count], format="daily", timezone=None)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = daily_home(tmp_path_factory.mktemp("risk"), DAYS)
    study.build(until="risk_backtests")
    return study


def test_adding_a_day_equals_a_fresh_build(built, tmp_path):
    for count in (DAYS - 1, DAYS):
        study = daily_home(tmp_path, count)
        study.build(until="risk_backtests", publish=False)
    assert_same_tables(study, built)


def test_a_day_between_refits_loads_no_optimiser_and_equals_a_fresh_build(tmp_path):
    forecast = {"min_history": 100, "horizons": 3}
    daily_home(tmp_path / "grown", 169, forecast=forecast).build(publish=False)
    grown, fresh = (daily_home(tmp_path / name, 170, forecast=forecast) for name in ("grown", "fresh"))
    code = (
        "import sys; from tests.studies import ScratchStudy;"
        "ScratchStudy(sys.argv[1]).build(publish=False); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, grown.path], text=True).split()
    assert {"arch", "statsmodels", "plotly.graph_objs", "scipy.optimize", "scipy.signal", "scipy.stats"}.isdisjoint(
        loaded
    )
    fresh.build(publish=False)
    assert_same_tables(grown, fresh)


def test_a_corrected_day_leaves_no_stored_fit_in_use(tmp_path):
    forecast = {"models": ["garch", "arfima", "es_ppr"], "min_history": 100, "horizons": 3}
    daily_home(tmp_path / "corrected", 166, last_move=0.95, forecast=forecast).build("risk_forecasts", publish=False)
    studies = [daily_home(tmp_path / name, 170, forecast=forecast) for name in ("corrected", "fresh")]
    for study in studies:
        study.build("risk_forecasts", publish=False)
    assert_same_tables(*studies)


def test_a_breach_of_the_reported_var_warns_even_before_the_models_are_scored(tmp_path):
    (check,) = (check for check in ASSETS["risk_forecasts"].checks if check.name == "no_var_breach")
    forecast = {"models": ["unconditional", "har"], "min_history": 35, "horizons": 1}
    assert check.warns
    for count in (20, 150):
        study = daily_home(tmp_path, count, forecast=forecast)
        study.build("risk_forecasts")
        assert check.faults(study.context("A")) == []
    study = daily_home(tmp_path, 151, last_move=0.8, forecast=forecast)
    study.build("risk_forecasts")
    warnings = check.faults(study.context("A"))
    study.build()
    assert check.faults(study.context("A")) == warnings
    date, model, method, value, var = study.sql("""
        select o.target, model, method, return_cc, o.value_at_risk
        from risk_outcomes o join reports using (model, method, level) where o.target = last_date""").row(0)
    assert model == "har"
    assert warnings == [f"{date}: the return of {value:.2%} fell below the 1% VaR of {var:.2%} by har ({method})"]


def test_a_breach_warns_on_the_day_that_another_method_takes_over(tmp_path):
    (check,) = (check for check in ASSETS["risk_forecasts"].checks if check.name == "no_var_breach")
    study = daily_home(tmp_path, 55, last_move=0.8)
    study.settings["risk"] = {"levels": [0.1], "min_residuals": 10, "min_filtered_residuals": 20}
    study.save().build("risk_forecasts", publish=False)
    assert study.context("A").store.read(RISK_FORECASTS).filter(method="filtered").height == 1
    (warning,) = check.faults(study.context("A"))
    assert warning.endswith("by har (student_t)")


def test_the_next_day_has_every_method_and_level(built):
    assert built.sql("select distinct target from latest_risk").item() == trading_days(DAYS + 1, "2022-01-03")[-1]
    assert built.sql("select count(distinct (method, level)) from latest_risk").item() == 9


@pytest.mark.parametrize(("table", "days"), [("risk_backtests", DAYS), ("recent_risk_backtests", 250)])
def test_backtests_equal_sql_over_the_outcomes(built, table, days):
    counted = built.sql(f"""
        select method, level, count(*), sum(violated)::int, min(target), round(avg(es_residual) filter (violated), 9)
        from (from risk_outcomes qualify row_number() over (partition by method, level order by target desc) <= {days})
        group by all order by all""")
    stored = f"select method, level, n, violations, first_date, round(es_residual_mean, 9) from {table} order by all"
    assert counted.height == 9
    assert counted.rows() == built.sql(stored).rows()


def test_the_tables_of_dettling_and_buhlmann(built):
    five, six = (built.sql((sql_folder() / f"papers/db_table_{number}.sql").read_text("utf-8")) for number in (5, 6))
    assert 3 < five["degrees_of_freedom"].item() < 12
    assert six.select("model", "n").row(0) == ("har", DAYS - 35 - 60)
