"""`hfvol paper`."""

from collections.abc import Sequence
from pathlib import Path

import click

from hfvol_dagster.cli.progress import showing_progress
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.papers.page import paper_page
from hfvol_dagster.papers.registry import PAPERS, find_paper
from hfvol_dagster.store.files import write_text
from hfvol_dagster.store.format import FORMAT_VERSION, stored_format


def list_papers() -> None:
    for paper in PAPERS.values():
        click.echo(f"{paper.key:<5}{paper.authors}: {paper.title}")


def write_paper(home: Home, key: str, wanted: Sequence[str], output: Path | None) -> int:
    """Write a paper's page. Returns the exit status: 1 if a symbol failed, though the page has the others."""
    paper, settings = find_paper(key), load_settings(home)
    if not (names := settings.choose(wanted)):
        raise SettingsError("it names no symbol", "Add one with `hfvol add SYMBOL FILES`.", home.settings_file)
    if stored_format(home) not in (None, FORMAT_VERSION):
        raise SettingsError("the store has an earlier format", "`hfvol run` upgrades it.", home.store)
    with showing_progress():
        page = paper_page(home, settings, paper, names)
    write_text(file := (output or home.reports / "papers" / f"{paper.key}.html").absolute(), page.html)
    for line in (*(f"Warning: {own}" for own in page.warnings), *(f"Error in {own}" for own in page.errors)):
        click.echo(line, err=True)
    click.echo(file)
    return 1 if page.errors else 0
