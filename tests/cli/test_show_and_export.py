import csv
import json

import polars as pl
import pytest

from tests.studies import ScratchStudy, ticks, trading_days

DAYS = trading_days(60)
FORMULA = "=é()"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("home"))
    study.add("A", ticks(DAYS).head(-40)).add(FORMULA, ticks(DAYS[:2])).build()
    return study


def test_show_gives_the_stored_figures_and_says_that_the_last_day_was_not_used(built):
    latest = json.loads(built.hfvol("show", "A", "--json").stdout)["A"]
    assert (latest["origin"], latest["target"]) == (str(DAYS[-2]), str(trading_days(len(DAYS) + 1)[-1]))
    assert {row["origin"] for row in latest["risk"]} == {str(DAYS[-1])}
    stored = built.sql("select value_at_risk from latest_risk where method = 'student_t' order by level")[
        "value_at_risk"
    ]
    assert [row["value_at_risk"] for row in latest["risk"]] == stored.to_list()
    text = built.hfvol("show").stdout
    assert all(
        words in text for words in (f"VaR {stored[0]:.2%}", f"{DAYS[-1]} (early_end)", f"{FORMULA}: no forecast")
    )


def test_export_keeps_numbers_exact_and_text_as_text(built, tmp_path):
    stored = built.sql("select * from realized_measures")
    for name in ("out.parquet", "out.csv"):
        assert built.hfvol("export", "realized_measures", tmp_path / name).exit_code == 0
    assert pl.read_parquet(tmp_path / "out.parquet").equals(stored)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["return_oc"]) for row in rows] == stored["return_oc"].to_list()
    assert rows[-1]["symbol"] == f"'{FORMULA}"


def test_a_failed_export_leaves_the_old_file_and_never_a_source(built, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    assert built.hfvol("export", "select * from nowhere", tmp_path / "out.csv").exit_code == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    assert built.hfvol("export", "symbols", built.path / "inbox/A/ticks.csv").exit_code == 2
    assert built.hfvol("export", "symbols", built.path / "inbox/A/not_read_yet.csv").exit_code == 2


def test_json_keeps_columns_of_the_same_name(built):
    assert json.loads(built.hfvol("sql", "select 1 a, 2 a", "--format", "json").stdout) == [{"a": 1, "a_1": 2}]
