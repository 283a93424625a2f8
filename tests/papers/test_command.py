"""`hfvol paper`, on simulated prices."""

from dataclasses import replace
from pathlib import Path

import pytest

from hfvol_dagster.papers.paper import Item
from hfvol_dagster.papers.registry import PAPERS
from tests.studies import ScratchStudy, ticks, trading_days

NAME = "<b>A&'"


def snapshot(study):
    files = (path for path in study.path.rglob("*") if path.is_file() and "papers" not in path.parent.name)
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def page(study, key, *arguments, status=0):
    result = study.hfvol("paper", key, *arguments)
    assert result.exit_code == status, result.output
    return Path(result.stdout.splitlines()[-1]).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("home"))
    study.add("M", ticks(trading_days(3), seed=1)).add(NAME, ticks(trading_days(130)), market="M")
    study.build("realized_measures", publish=False)
    study.build("realized_betas", publish=False)
    return study


@pytest.mark.parametrize("key", PAPERS)
def test_a_page_has_every_table_and_figure_and_changes_nothing(built, key):
    before, text = snapshot(built), page(built, key.lower())
    assert snapshot(built) == before
    assert [item.number for item in PAPERS[key].items if item.draw and f"<h2>{item.number}: " not in text] == []
    assert "<td" in text and NAME not in text and "&lt;b&gt;A&amp;&#39;" in text


@pytest.mark.parametrize("key", PAPERS)
def test_every_table_and_figure_has_a_number_a_title_and_a_place(key):
    assert all(item.number and item.title and item.place for item in PAPERS[key].items)


def test_a_home_that_was_never_run_gives_the_same_page_and_stays_empty(built, tmp_path):
    fresh = built.copy(tmp_path / "h[1]")
    assert page(fresh, "HHP") == page(built, "HHP")
    assert not fresh.home.store.exists()


def test_stale_days_are_reported_and_a_failure_stops_nothing_else(built, tmp_path, monkeypatch):
    study = built.copy(tmp_path / "home", whole=True)
    study.write("inbox/M/ticks.csv", ticks(trading_days(4), seed=1))
    study.add("BAD", "no prices here")
    failing = Item("Table 0", "Fails", "nowhere", draw=lambda sample: [1 / 0])
    monkeypatch.setitem(PAPERS, "HHP", replace(PAPERS["HHP"], items=(failing, *PAPERS["HHP"].items[:2])))
    text = page(study, "HHP", "--symbol", "M", "--symbol", "BAD", status=1)
    assert "M: Its stored days are out of date" in text and "M: Table 0 failed" in text and "BAD: " in text


def test_an_unknown_paper_is_refused_and_the_bare_command_lists_the_papers(built):
    refused = built.hfvol("paper", "hpp")
    assert refused.exit_code == 2 and 'Did you mean "HHP"' in refused.output
    assert [line.split()[0] for line in built.hfvol("paper").stdout.splitlines()] == list(PAPERS)
