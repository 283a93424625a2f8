"""Windows refuses to replace a file that is open. Here that refusal is simulated."""

import errno
import os
from pathlib import Path

import duckdb
import pytest

from hfvol_dagster.store import files
from tests.studies import ScratchStudy, ticks, trading_days


@pytest.fixture
def refusals(monkeypatch):
    """How often each file name is still to be refused."""
    left, replace = {}, os.replace

    def unless_held(source, target):
        if left.get(target.name):
            left[target.name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    monkeypatch.setattr(files, "PAUSES_SECONDS", (0, 0))
    return left


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, refusals):
    refusals["page"] = 2
    files.write_text(tmp_path / "page", "old")
    refusals["page"] = 3
    with pytest.raises(PermissionError, match=r"has it open.*page"):
        files.write_text(tmp_path / "page", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("page", "old")]


def test_a_held_warehouse_loses_nothing_and_the_next_run_publishes(tmp_path, refusals):
    study, days = ScratchStudy(tmp_path), "select count(distinct date) from cleaning_log"
    study.add("X", ticks(trading_days(1))).build("clean_prices")
    with duckdb.connect(study.home.warehouse) as connection:
        connection.execute("create table mine as select 7")
    refusals["hfvol.duckdb"] = 99
    result = study.add("X", ticks(trading_days(2))).build("clean_prices", errors=True)
    assert "hfvol.duckdb: it cannot be replaced, most likely because another program has it open" in str(result.errors)
    assert (study.sql(days).item(), study.sql("from mine").item()) == (1, 7)
    assert [file.name for file in tmp_path.glob("*duckdb*")] == ["hfvol.duckdb"]
    refusals.clear()
    assert study.run("--until", "clean_prices")["errors"] == {}
    assert study.sql(days).item() == 2
    assert len(list(tmp_path.glob("hfvol.kept-*.duckdb"))) == 1
