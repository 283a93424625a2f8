"""A portfolio's VaR and ES from files."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.store.tables.portfolio_risk import (
    DIVERSIFICATION,
    PORTFOLIO_BACKTESTS,
    PORTFOLIO_RISK,
    PORTFOLIO_UNTESTED_DAYS,
    RISK_CONTRIBUTIONS,
    WORST_DAYS,
)
from tests.studies import ticks, trading_days

DAYS = trading_days(70, first="2023-10-02")
QUICK = {
    "forecast": {"models": ["riskmetrics", "ewma"], "min_history": 30},
    "risk": {"levels": [0.1, 0.2], "min_residuals": 10, "min_filtered_residuals": 25},
}


def build(study):
    return study.save().build("portfolio_backtests", publish=False)


def read(study, table, name="book"):
    return study.context("A").of(name, "portfolio").store.read(table)


def faults(study):
    context = study.context("A").of("book", "portfolio")
    checks = (check for name in ("portfolio_risk", "portfolio_backtests") for check in ASSETS[name].checks)
    return {check.name: found for check in checks if (found := check.faults(context))}


def test_a_crash_on_an_incomplete_day_is_tested_on_the_next(study):
    study.add("A", pl.concat([ticks(DAYS[:-2]), ticks(DAYS[-2:], price=70)])).add("B", ticks(DAYS[:-2], seed=1))
    study.settings["portfolios"] = {
        "book": {"weights": {"A": 0.8, "B": -0.2}, "value": 1000, **QUICK},
        "one": {"weights": {"A": 1}, **QUICK},
    }
    build(study)
    before = read(study, PORTFOLIO_BACKTESTS).row(0, named=True)
    assert read(study, PORTFOLIO_UNTESTED_DAYS)["date", "reason"].rows() == [(day, "incomplete") for day in DAYS[-2:]]

    study.write("inbox/B/last.csv", ticks(DAYS[-1:], seed=1))
    build(study)
    after = read(study, PORTFOLIO_BACKTESTS).row(0, named=True)
    assert [after[name] - before[name] for name in ("n", "violations", "n_across_gaps")] == [1, 1, 1]
    assert read(study, PORTFOLIO_UNTESTED_DAYS).is_empty()
    assert faults(study)["no_portfolio_var_breach"][0].startswith(f"{DAYS[-1]}: the return of -2")
    risk, worst = read(study, PORTFOLIO_RISK), read(study, WORST_DAYS).row(0, named=True)
    assert set(risk.filter(status="carried")["origin"]) == {DAYS[-2]}
    assert risk["value_at_risk_money"].equals(1000 * risk["value_at_risk"])
    assert (worst["date"], worst["worst_symbol"], worst["days_since_close"]) == (DAYS[-1], "A", 2)
    assert worst["money"] == pytest.approx(800 * np.log(0.7), rel=0.1)

    alone, parts = (read(study, table, "one") for table in (DIVERSIFICATION, RISK_CONTRIBUTIONS))
    assert alone.height and alone["gain"].abs().max() < 1e-12
    assert parts["value_at_risk"].equals(alone["value_at_risk"])
    assert parts["value_at_risk_money"].is_null().all()


def test_a_breach_warns_on_the_day_that_another_method_takes_over(study):
    study.add("A", pl.concat([ticks(DAYS[:55]), ticks(DAYS[55:56], price=80)]))
    study.settings["portfolios"] = {"book": {"weights": {"A": 1}, **QUICK}}
    build(study)
    assert set(read(study, PORTFOLIO_RISK).filter(method="filtered")["origin"]) == {DAYS[55]}
    (warning,) = faults(study)["no_portfolio_var_breach"]
    assert warning.startswith(f"{DAYS[55]}: the return of -2") and warning.endswith("by riskmetrics (student_t)")


def test_new_positions_and_days_recompute_only_their_origins_and_end_as_a_fresh_build(study, tmp_path):
    study.add("A", ticks(DAYS[:-1])).add("B", ticks(DAYS[:-1], seed=1))
    held = f"date,A,B\n{DAYS[45]},10,-4\n{DAYS[58]},0,0\n{DAYS[60]},-3,5\n"
    study.write("inbox/held.csv", held)
    study.settings["portfolios"] = {"book": {"positions": "inbox/held.csv", **QUICK}}
    build(study)
    assert read(study, PORTFOLIO_RISK)["origin"][0] == DAYS[45]
    assert read(study, PORTFOLIO_UNTESTED_DAYS)["date", "reason"].rows() == [(day, "flat") for day in DAYS[59:61]]
    assert read(study, PORTFOLIO_BACKTESTS).filter(method="normal")["n"].to_list() == [68 - 45 - 2] * 4

    study.write("inbox/held.csv", f"{held}{DAYS[66]},7,7\n")
    recomputed = {name: count for name, count in build(study).recomputed.items() if count}
    assert recomputed == {"portfolio_returns": 1, "portfolio_risk": 3, "portfolio_backtests": 1}
    for seed, symbol in enumerate("AB"):
        study.write(f"inbox/{symbol}/last.csv", ticks(DAYS[-1:], seed=seed))
    assert build(study).recomputed["portfolio_risk"] == 1

    build(fresh := study.copy(tmp_path / "fresh"))
    for table in (*ASSETS["portfolio_risk"].tables, *ASSETS["portfolio_backtests"].tables):
        assert read(study, table).height and read(study, table).equals(read(fresh, table)), table.name
    assert not faults(study).keys() & {"contributions_add_up", "portfolio_shortfall_lies_beyond_var"}
