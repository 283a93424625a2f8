"""Changes to files and settings that must lose nothing, and that `hfvol status` must see."""

import shutil

import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.pipeline.planner import Selection
from hfvol_dagster.pipeline.run import run
from hfvol_dagster.store.dates import Span
from tests.studies import labelled_ticks, ticks, trading_days

DAYS = trading_days(4)
UNTIL = "realized_measures"
FILE = "inbox/A/ticks.csv"


def days_measured(study, column="rv5"):
    return study.sql(f"select count({column}) from realized_measures where symbol = 'A'").item()


def test_a_column_dropped_by_a_limited_run_is_computed_again(study):
    for grids, span in (([7], None), ([], Span(DAYS[3])), ([7], None)):
        study.add("A", ticks(DAYS), measures={"extra_grids": grids}).build(UNTIL, span)
    assert days_measured(study, "rv7") == 4


def test_a_pattern_one_folder_off_is_an_error_and_loses_nothing(study):
    study.add("A", ticks(DAYS)).build(UNTIL)
    assert "no file matches" in study.add("A", files=["inbox/*.csv"]).build(UNTIL, errors=True).errors["A"][0]
    assert days_measured(study) == 4


def test_an_archived_file_keeps_its_old_ticker(study):
    study.add("A", labelled_ticks(DAYS[:2], "OLD")).build(UNTIL)
    (study.path / FILE).unlink()
    study.write("inbox/A/next.csv", labelled_ticks(DAYS[2:], "A"))
    study.build(UNTIL)
    assert days_measured(study) == 4


def test_a_stray_instrument_is_named_and_blocks_no_other_file(study):
    study.add("A", labelled_ticks(DAYS[:2], "AAPL")).build(UNTIL)
    study.write("inbox/A/u.csv", labelled_ticks(DAYS[2:], "AAPL"))
    study.write("inbox/A/z.csv", labelled_ticks(DAYS, "MSFT"))
    assert "z.csv" in study.build(UNTIL, errors=True).errors["A"][0]
    assert days_measured(study) == 4


@pytest.mark.parametrize("spoil", [lambda file: file.unlink(), lambda file: file.write_bytes(bytes(200))])
def test_a_file_that_two_sources_read_keeps_both_parts(study, spoil):
    sources = [{"files": [FILE], "label": label} for label in ("OLD", "NEW")]
    study.add(
        "A", pl.concat([labelled_ticks(DAYS[:2], "OLD"), labelled_ticks(DAYS[2:], "NEW")]), files=None, sources=sources
    ).build(UNTIL)
    spoil(study.path / FILE)
    study.build(UNTIL, errors=True)
    assert days_measured(study) == 4


def test_a_deleted_file_keeps_its_days_when_its_copy_is_overwritten(study):
    study.add("A", ticks(DAYS[:2])).write("inbox/A/latest.csv", ticks(DAYS[:2]))
    study.build(UNTIL)
    (study.path / FILE).unlink()
    study.build(UNTIL)
    study.write("inbox/A/latest.csv", ticks(DAYS[2:]))
    study.build(UNTIL)
    assert days_measured(study) == 4


def test_a_removed_source_that_is_gone_displaces_no_other(study):
    study.write("z.csv", ticks(DAYS, seed=1))
    study.add("A", ticks(DAYS), files=None, sources=[{"files": ["z.csv"]}, {"files": [FILE]}]).build(UNTIL)
    (study.path / "z.csv").unlink()
    assert study.add("A").build(UNTIL).recomputed["clean_prices"] == 0


def test_damage_to_one_symbols_results_stops_no_other_and_heals(study):
    study.add("A", ticks(DAYS)).add("B", ticks(DAYS)).build(UNTIL)
    folder = study.home.store / "symbols/A"
    measures = folder / "realized_measures/2024.parquet"
    measures.write_bytes(b"PAR1" + bytes(600) + measures.read_bytes()[604:])
    for cut in (folder / "raw_ticks/2024.parquet", *study.home.store.glob("parsed/*/rows-0.parquet")):
        cut.write_bytes(cut.read_bytes()[:100])
    study.write("inbox/B/ticks.csv", ticks(DAYS[:3]))
    assert len(study.run("--symbol", "B", "--until", UNTIL)["warnings"]) == 4
    assert study.sql("select count(*) from realized_measures where symbol = 'B'").item() == 3
    study.build(UNTIL)
    assert days_measured(study) == 4


def test_status_sees_a_new_label_a_changed_market_and_an_old_warehouse(study):
    both = pl.concat([labelled_ticks(DAYS, "X"), labelled_ticks(DAYS, "Y")])
    study.add("A", both, label="X", market="M").add("M", ticks(DAYS)).build("realized_betas", publish=False)
    assert "is behind the store" in study.hfvol("status").stderr
    study.write("inbox/M/ticks.csv", ticks(DAYS, seed=1))
    assert "waits for M" in study.hfvol("status", "--symbol", "A").stdout
    assert "label changed" in study.add("A", label="Y").hfvol("status").stdout


def test_a_mistyped_label_in_a_new_source_loses_no_gone_file(study):
    study.add("A", labelled_ticks(DAYS, "A")).build(UNTIL)
    (study.path / "inbox/A/ticks.csv").unlink()
    study.write("other/more.csv", labelled_ticks(DAYS[:1], "A"))
    sources = [{"files": ["other/*"]}, {"files": ["inbox/A/*"], "label": "TYPO"}]
    study.add("A", files=None, sources=sources).build(UNTIL, errors=True)
    assert days_measured(study) == len(DAYS)


def test_a_parse_made_again_by_one_symbol_stays_for_the_other(study):
    study.add("A", ticks(DAYS)).add("B", files=["inbox/A/*"]).build(UNTIL)
    shutil.rmtree(study.home.store / "parsed")
    study.build(UNTIL)
    (study.path / "inbox/A/ticks.csv").unlink()
    assert study.hfvol("forget", "A", "-y").exit_code == 0
    assert study.hfvol("verify").exit_code == 0


def test_a_wide_pattern_does_not_take_in_the_store(study):
    ticks(DAYS).write_parquet(study.path / "ticks.parquet")
    study.add("A", files=["**/*.parquet"]).build(UNTIL)
    assert not any(study.build(UNTIL).recomputed.values())


def test_a_run_under_way_does_not_bring_a_forgotten_symbol_back(study):
    study.add("A", ticks(DAYS)).add("B", ticks(DAYS))
    settings = load_settings(study.home)
    assert study.hfvol("forget", "B", "-y").exit_code == 0
    run(study.home, settings, Selection(["raw_ticks"]))
    assert [folder.name for folder in (study.home.store / "symbols").iterdir()] == ["A"]


def test_betas_follow_changes_to_a_market_that_is_listed_last(study):
    def betas():
        return study.sql("select beta from realized_betas where period = 'day'")["beta"].to_list()

    study.add("A", ticks(DAYS), market="M").add("B", ticks(DAYS)).add("M", ticks(DAYS[:2], seed=1)).build()
    study.write("inbox/M/ticks.csv", ticks(DAYS[:2]))
    study.write("inbox/M/later.csv", ticks(DAYS[2:]))
    study.run("--until", "realized_betas")
    assert betas() == pytest.approx([1] * len(DAYS))
    (study.path / "inbox/M/later.csv").unlink()
    assert study.hfvol("forget", "M", "--file", "later.csv", "-y").exit_code == 0
    assert betas() == pytest.approx([1, 1])
