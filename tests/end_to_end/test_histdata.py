import polars as pl
import pytest

pytestmark = pytest.mark.slow

CALENDARS = {"EURUSD": "fx", "USDJPY": "fx", "GBPUSD": "fx", "SPXUSD": "XNYS", "NSXUSD": "XNYS"}


def test_the_2018_files_reach_reports_with_the_reference_measures(study, shared):
    study.settings |= {"forecast": {"min_history": 120, "models": ["har", "es_ar", "garch"]}, "risk": {}}
    for symbol, calendar in CALENDARS.items():
        file = shared / f"data/histdata/HISTDATA_COM_ASCII_{symbol}_M12018.zip"
        study.add(symbol, files=[str(file)], timezone="America/New_York", calendar=calendar)
    study.settings["symbols"]["NSXUSD"]["market"] = "SPXUSD"
    study.save().run()
    expected = pl.read_csv(shared / "expected/histdata_2018.csv", try_parse_dates=True, infer_schema_length=None)
    both = expected.join(study.sql("select * from realized_measures"), on=("symbol", "date"), how="left")
    assert set(both["status"]) == {"ok"}
    for name in ("n_returns", "open", "close", "rv5", "rq5", "bv5"):
        assert both[f"{name}_right"].to_numpy() == pytest.approx(both[name].to_numpy(), rel=1e-9, abs=0)
    for table in ("forecast_scores", "risk_backtests", "reports"):
        assert set(study.sql(f"select symbol from {table}")["symbol"]) == set(CALENDARS)
    betas = expected.drop_nulls("beta").join(
        study.sql("select * from realized_betas where period = 'day'"), on=("symbol", "date")
    )
    assert betas.height == expected["beta"].count()
    for name in ("beta", "beta_se"):
        assert betas[f"{name}_right"].to_numpy() == pytest.approx(betas[name].to_numpy(), rel=1e-9, abs=0)
