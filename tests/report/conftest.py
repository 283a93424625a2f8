import pytest

from tests.report.pages import HOSTILE, HOSTILE_MODEL
from tests.studies import ScratchStudy, ticks, trading_days


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """A symbol with every section filled, and with markup in every name that a user can give."""
    models = ["har", "garch", {"model": "har", "name": HOSTILE_MODEL, "spans": [1, 3]}]
    forecast = {"models": models, "min_history": 40, "horizons": 5}
    study = ScratchStudy(tmp_path_factory.mktemp("full"), forecast=forecast)
    days = trading_days(105)
    rows = ticks(days[:20] + days[21:], minutes=1)
    study.add(HOSTILE, rows, file="simulated/a/<img src=x onerror=alert(3)>.csv", market="M")
    study.add("M", ticks(days, seed=1), forecast={"models": ["har"]})
    study.build()
    return study
