"""Real vendors' files, through `hfvol add`."""

import numpy as np
import polars as pl
import pytest

pytestmark = pytest.mark.slow

NEW_YORK = "--timezone America/New_York"
# Each sample's files, what it needs, and a range for its median annualized volatility.
SAMPLES = {
    "lean_ibm": ("lean/ibm/20131007*", f"{NEW_YORK} --calendar XNYS", (0.08, 0.3)),
    "lean_spy": ("lean/spy/20131007*", f"{NEW_YORK} --calendar XNYS", (0.05, 0.2)),
    "lean_fx": ("lean/eurusd/*", "--timezone UTC-5 --calendar fx", (0.02, 0.12)),
    "gain": ("gain/200801/*", f"{NEW_YORK} --calendar fx", (0.06, 0.16)),
    "taq": ("taq/*_raw.csv.gz", f"{NEW_YORK} --calendar XNYS", (0.1, 0.25)),
    "ETF": ("taq/three_symbols.csv.gz", f"{NEW_YORK} --calendar XNYS", (0.1, 0.5)),
    "STOCK": ("taq/one_minute.csv.gz", f"{NEW_YORK} --calendar XNYS", (0.1, 0.4)),
    "lobster": ("formats/lobster/*", f"{NEW_YORK} --calendar XNYS", (0.15, 0.4)),
    "dukascopy": ("formats/dukascopy/EURUSD/**/*.bi5", "--calendar fx", (0.02, 0.08)),
    "mt4": ("formats/metatrader/DAT_MT*", "--timezone Europe/London-5h --calendar fx", (0.03, 0.09)),
    "ninjatrader": ("formats/ninjatrader/*", "--timezone UTC --calendar XNYS", (0.06, 0.2)),
    "alpaca": ("formats/alpaca/*", "--calendar XNYS", (0.3, 1.0)),
}
OXFORD_MAN = "data/daily/spx_oxford_man.csv"


@pytest.mark.parametrize("symbol", SAMPLES)
def test_a_sample_gives_a_plausible_volatility(study, shared, symbol):
    files, options, (least, most) = SAMPLES[symbol]
    result = study.hfvol("add", symbol, shared / "data" / files, *options.split())
    assert result.exit_code == 0, result.output
    built = study.build("realized_measures")
    assert least < study.sql("select median(annualized_volatility) from realized_volatility").item() < most
    assert not [notice for notice in built.notices(symbol) if "time zone" in notice]


def test_histdata_agrees_with_oxford_man(study, shared):
    files = str(shared / "data/histdata/HISTDATA_COM_ASCII_SPXUSD_M1{}.zip")
    sources = [
        {"files": [files.format(2018)], "timezone": "America/New_York"},
        {"files": [files.format(2019)], "timezone": "Europe/London-5h"},
    ]
    study.add("CFD", files=None, sources=sources).add("INDEX", files=[str(shared / OXFORD_MAN)], format="daily")
    study.build("realized_measures")
    days = study.sql(
        "pivot (select symbol, date, rv5 from realized_measures where status = 'ok') on symbol using max(rv5)"
    )
    for year, least in ((2018, 0.99), (2019, 0.98)):
        both = days.drop_nulls().filter(pl.col("date").dt.year() == year)
        assert both.height > 240
        assert np.corrcoef(np.log(both["CFD"]), np.log(both["INDEX"]))[0, 1] > least
