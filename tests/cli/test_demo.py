import polars as pl
import pytest

from tests.studies import Study, ticks, trading_days


def test_the_demo_reaches_backtests_and_reports(tmp_path):
    demo = Study(tmp_path)
    result = demo.hfvol("demo")
    assert result.exit_code == 0, result.output
    assert "simulated" in result.stdout
    assert " add " in result.stdout
    truth = pl.read_csv(tmp_path / "simulated/SIM_STOCK/truth.csv")
    measured = demo.sql("select sum(rv5) from realized_measures where symbol = 'SIM_STOCK' and status = 'ok'").item()
    expected = truth["integrated_variance"] + truth["jump_variation"] + 2 * 78 * truth["noise_variance"]
    assert measured == pytest.approx(expected.sum(), rel=0.03)
    assert demo.sql("select count(distinct symbol) from risk_backtests where n > 100").item() == 2
    assert len(list(demo.home.reports.glob("*.html"))) == 3


def test_the_demo_leaves_another_study_alone(study):
    study.add("MINE", ticks(trading_days(1)))
    before = {path: path.stat().st_mtime_ns for path in study.path.rglob("*")}
    result = study.hfvol("demo")
    assert (result.exit_code, "MINE" in result.stderr) == (2, True)
    assert {path: path.stat().st_mtime_ns for path in study.path.rglob("*")} == before
