"""The numbers of the paper's page, against the pipeline's tables under the paper's grid. Prices are simulated."""

import numpy as np
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.papers.hardle_hautsch_pigorsch import betas, facts
from hfvol_dagster.papers.measuring import measured
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.store.tables.betas_and_facts import REALIZED_BETAS
from tests.studies import ticks, trading_days


def test_the_page_has_the_papers_grid_and_units_whatever_the_home_has(study, tmp_path):
    days = trading_days(70)
    study.add("M", ticks(days, seed=1)).add("A", ticks(days), market="M")
    for asset in ("realized_measures", "realized_betas"):
        study.build(asset, publish=False)
    sample = Sample(study.context("A"), "hardle_hautsch_pigorsch", tmp_path)
    _, _, chart = betas.path_and_memory(sample)
    (scores,) = betas.forecasts(sample)
    path, memory, *_ = facts.path_and_memory(sample)
    assert path.traces[0]["y"] == pytest.approx(1e4 * sample.days["rv5"].to_numpy(), rel=1e-3)
    queried = sample.fit().query("hhp_figure_13_3").filter(series="rv")
    assert memory.traces[1]["y"][:17] == pytest.approx(queried["band"].to_list(), rel=1e-3)
    for curve in facts.densities(sample):
        assert np.trapezoid(curve.traces[0]["y"], curve.traces[0]["x"]) == pytest.approx(1, abs=0.03)

    study.settings["betas"] = {"grid": 30, "autocorrelations": True}
    study.save().build("beta_forecasts")
    stored = study.sql("select autocorrelation from beta_autocorrelations where period = 'day' order by lag")
    assert chart.traces[0]["y"] == pytest.approx(stored.to_series().to_list(), rel=1e-3)
    pricing = study.sql("select model, 100 * pricing_rmse from beta_scores")
    assert {row[1]: float(row[-1]) for row in scores.rows} == pytest.approx(dict(pricing.rows()), abs=6e-4)


def test_a_market_may_have_a_market_of_its_own_in_a_home_that_was_never_run(study, tmp_path):
    days = trading_days(2)
    study.add("WORLD", ticks(days)).add("M", ticks(days, seed=1), market="WORLD").add("A", ticks(days), market="M")
    context, _, errors = measured(study.home, load_settings(study.home), "A", tmp_path / "scratch")
    assert not errors and context.store.read(REALIZED_BETAS)["beta"].count() == 3
