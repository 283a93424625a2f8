"""What only several files, or two versions of the reader, can show."""

import shutil

import polars as pl

from hfvol_dagster import readers
from tests.readers.markets import DAYS, bars, later, trades
from tests.studies import ticks

UNTIL = "realized_measures"


def closes(study):
    return study.tables()["A", UNTIL]["close"].to_list()


def test_a_new_reader_reads_again_what_is_there_and_keeps_what_is_gone(study, tmp_path, monkeypatch):
    truth = bars(trades())
    study.add("A", later(truth, minutes=5), timezone="America/New_York")
    with monkeypatch.context() as earlier:
        earlier.setattr(readers, "READER_VERSION", readers.READER_VERSION - 1)
        earlier.setattr("hfvol_dagster.readers.kind.bar_table.stamped_at_end", lambda *_: None)
        study.build(UNTIL)
    assert closes(study) == truth["close"][76::78].to_list()
    archived = study.copy(tmp_path / "archived", whole=True)
    shutil.rmtree(archived.path / "inbox")

    study.build(UNTIL)
    assert closes(study) == truth["close"][77::78].to_list()
    notices = archived.build(UNTIL).notices("A")
    assert closes(archived) == truth["close"][76::78].to_list()
    assert not [notice for notice in map(str, notices) if "ticks.csv" in notice]


def test_a_column_that_names_another_instrument_in_each_file(study):
    for day, name in zip(DAYS, ["FUT04", "FUT05"], strict=False):
        study.write(f"inbox/A/{day}.csv", ticks([day]).with_columns(zq=pl.lit(name)))
    refused = study.hfvol("add", "A", study.path / "inbox/A", "--timezone", "UTC", "--calendar", "XNYS")
    assert refused.exit_code and 'the column "zq" holds FUT04' in refused.output
    assert "may be two instruments" in str(study.add("A").build(UNTIL).notices("A"))
    assert "two instruments" not in str(study.add("A", ignore_columns=["zq"]).build(UNTIL).notices("A"))
