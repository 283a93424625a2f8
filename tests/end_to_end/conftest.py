import os

import pytest

from tests.studies import ScratchStudy, ticks, trading_days


@pytest.fixture
def posix():
    if os.name != "posix":
        pytest.skip("needs signals and process groups")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """Three symbols, built once without a fault. Tests work on copies."""
    study, days = ScratchStudy(tmp_path_factory.mktemp("clean")), trading_days(55)
    study.add("M", ticks(days)).add("A", ticks(days, seed=1), market="M").add("B", ticks(days[:30], seed=2))
    study.write("inbox/B/later.csv", ticks(days[30:], seed=2))
    study.build()
    return study
