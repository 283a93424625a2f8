"""Which rows of a symbol column a symbol takes. The reader's labels are replaced, as any reader may have given them."""

from dataclasses import replace

import polars as pl
import pytest

from hfvol_dagster import readers
from hfvol_dagster.pipeline.ingest.labels import instrument_of
from hfvol_dagster.store.records import file_records, write_records
from tests.studies import ticks, trading_days

DAYS = trading_days(3)


@pytest.fixture(autouse=True)
def labels_from_sizes(monkeypatch):
    """A row of size n gets the n-th label."""

    def relabelled(*arguments):
        labels = dict(enumerate(["IBM", "ibm", None, "MSFT", "I.B.M"]))
        for batch in read(*arguments):
            label = pl.col("size").cast(pl.Int64).replace_strict(labels, return_dtype=pl.String)
            yield replace(batch, rows=batch.rows.with_columns(label=label))

    read = readers.read
    monkeypatch.setattr(readers, "read", relabelled)


def day(number, label):
    return ticks([DAYS[number]]).with_columns(ticker=pl.lit("X"), size=label)


def prices(study):
    return study.tables()["IBM", "raw_ticks"]["price"].to_list()


@pytest.mark.parametrize("one_file", [True, False])
def test_case_does_not_matter_and_blanks_are_taken_also_from_files_that_are_gone(study, one_file):
    days = [day(number, number) for number in range(3)]
    for number, rows in enumerate([pl.concat(days)] if one_file else days):
        study.add("IBM", rows, f"inbox/{number}.csv")
    study.build("raw_ticks", publish=False)
    assert prices(study) == ticks(DAYS)["price"].to_list()
    # As an earlier release recorded them.
    store = study.context("IBM").store
    write_records(store, [record.taking(["IBM"]) for record in file_records(store)])
    for file in study.path.glob("inbox/*"):
        file.unlink()
    assert not [text for text in study.build("raw_ticks", publish=False).notices("IBM") if "left out" in text]
    assert prices(study) == ticks(DAYS)["price"].to_list()


def test_spellings_that_alternate_keep_the_order_of_the_file(study):
    rows = day(0, 0).with_columns(time=pl.col("time").dt.truncate("30m"), size=pl.int_range(pl.len()) % 3)
    study.add("IBM", rows).build("raw_ticks", publish=False)
    assert prices(study) == rows["price"].to_list()


def test_among_several_instruments_blanks_and_namesakes_are_counted(study):
    study.add("IBM", pl.concat([day(0, 1), day(0, 3), day(1, 2), day(1, 4)[:5]]), "inbox/a.csv")
    notices = " ".join(study.add("IBM", day(2, 2), "inbox/b.csv").build("raw_ticks", publish=False).notices("IBM"))
    assert "158 rows with a blank symbol" in notices
    assert '5 rows of "I.B.M"' in notices
    assert prices(study) == ticks(DAYS[:1])["price"].to_list()


def test_the_error_names_the_column(study):
    study.add("KO", pl.concat([day(0, 0), day(0, 3)]))
    (error,) = study.build("raw_ticks", publish=False, errors=True).errors["KO"]
    assert 'hold IBM, MSFT in the column "ticker"' in error
    assert "contracts" not in error


def test_a_preferred_share_is_not_its_namesake_in_capitals():
    assert instrument_of(" Ibm") == instrument_of("IBM")
    assert instrument_of("BCpC") != instrument_of("BCPC")


def test_rows_that_an_earlier_reader_told_apart_by_databentos_ids_get_a_warning(study, monkeypatch):
    def numbered(*arguments):
        for batch in read(*arguments):
            rows = batch.rows.with_columns(label=pl.col("size").cast(pl.Int64).cast(pl.String))
            yield replace(batch, layout=replace(batch.layout, format="databento"), rows=rows)

    read = readers.read
    monkeypatch.setattr(readers, "read", numbered)
    study.add("IBM", pl.concat([day(0, 0), day(1, 1)]), label="1")
    assert "chosen by instrument_id" in " ".join(study.build("raw_ticks", publish=False).notices("IBM"))
