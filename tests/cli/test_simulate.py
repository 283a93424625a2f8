import subprocess
import sys

import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from tests.studies import ticks, trading_days


def contents(study):
    files = (path for path in study.path.rglob("*") if path.is_file() and not path.is_relative_to(study.home.store))
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize(("form", "calendar"), [("csv", "XNYS"), ("parquet", "fx"), ("csv", "XHKG"), ("csv", "24/7")])
def test_the_pipeline_measures_what_was_simulated(study, form, calendar):
    options = ["--days", 25, "--format", form, "--calendar", calendar, "--set", "bad_prints_per_day=1"]
    result = study.hfvol("simulate", "A/B", *options, "--set", "overnight_ratio=0.3")
    assert result.exit_code == 0, result.output
    assert "# simulated, seed 0" in study.home.settings_file.read_text()
    study.build("realized_measures")
    truth = pl.read_csv(study.path / "simulated/A~2FB/truth.csv", try_parse_dates=True)
    days = study.sql("select symbol, date, status, rv1, return_oc from realized_measures")
    days = days.join(truth, on=["symbol", "date"], suffix="_true")
    assert days["status"].to_list() == ["ok"] * 25
    # One bad print left in would multiply its day's variance.
    assert (days["rv1"] / days["integrated_variance"]).mean() == pytest.approx(1, abs=0.05)
    assert (days["return_oc"] - days["return_oc_true"]).abs().median() < 1e-12
    assert pl.read_csv(study.path / "simulated/A~2FB/bad_prints.csv").height == truth["bad_prints"].sum() > 0


def test_a_market_and_settings_for_one_symbol(study):
    study.add("MINE", ticks(trading_days(1)))
    before = study.home.settings_file.read_text()
    result = study.hfvol("simulate", "A", "B.X", "--market", "M", "--days", 2, "--set", "beta=2", "--set", "B.X.beta=3")
    assert result.exit_code == 0, result.output
    markets = {name: symbol.market for name, symbol in load_settings(study.home).symbols.items()}
    assert markets == {"MINE": None, "M": None, "A": "M", "B.X": "M"}
    assert set(before.splitlines()) <= set(study.home.settings_file.read_text().splitlines())
    betas = [pl.read_csv(study.path / "simulated" / name / "truth.csv")["beta"][0] for name in ("M", "A", "B.X")]
    assert betas == [None, 2, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["NEW", "mine"], "already"),
        (["NEW", "--market", "MINE"], "already"),
        (["KEPT"], "exists already"),
        (["NEW", "new"], "only in case"),
        ([""], "empty"),
        (["NEW", "--format", "parquet"], "would take in"),
        (["NEW", "--set", "noise_ration=1"], "noise_ratio"),
        (["NEW", "--set", "noise_ratio=-1"], "noise_ratio"),
        (["NEW", "--set", "model=lognormal"], "log_normal"),
        (["NEW", "--set", "OLD.price=1"], "OLD"),
        (["NEW", "--set", "beta=2"], "--market"),
        (["NEW", "--calendar", "nowhere"], "calendar"),
        (["NEW", "--from", "9999-12-30"], "does not reach"),
    ],
)
def test_a_refusal_changes_nothing(study, arguments, message):
    study.add("MINE", ticks(trading_days(1)), files=["inbox/MINE/*", "**/*.parquet"])
    study.write("simulated/KEPT/notes.txt", "mine")
    before = contents(study)
    result = study.hfvol("simulate", *arguments, "--days", 2)
    assert (result.exit_code, message in result.stderr) == (2, True), result.output
    assert contents(study) == before


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from hfvol_dagster.cli.commands import main; main(['simulate', '--help'], standalone_mode=False);"
        "sys.exit(bool({'numpy', 'polars', 'pydantic'} & set(sys.modules)))"
    )
    assert "--market" in subprocess.check_output([sys.executable, "-c", code], text=True)
