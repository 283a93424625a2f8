"""What can be checked by reading the manual. test_docs_examples.py follows it."""

import re

from docs.generate import regenerated
from hfvol_dagster.cli.commands import main
from hfvol_dagster.config.load import parse_settings
from tests.manual import PAGES, ROOT, blocks, each_page, prose


def links(page):
    """The file and the heading of each link and image within the repository."""
    for target in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', prose(page)):
        file, _, heading = target.partition("#")
        yield (page.parent / file).resolve() if file else page, heading


def headings(page):
    return {
        re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


@each_page
def test_reference_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert regenerated(text) == text, "run `make docs`"


@each_page
def test_links_lead_somewhere(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [(file.name, heading) for file, heading in links(page) if heading and heading not in headings(file)] == []


def test_the_readme_names_every_page_and_command():
    readme = ROOT / "README.md"
    assert set(PAGES) - {file for file, _ in links(readme)} == {readme}
    assert set(main.commands) == set(re.findall(r"`hfvol (\w+)", prose(readme)))


@each_page
def test_example_settings_are_valid(page):
    assert [text for language, text in blocks(page) if language == "toml" and parse_settings(text, page).broken] == []


@each_page
def test_commands_in_the_prose_exist_with_their_options(page):
    for name, rest in re.findall(r"`hfvol\s+(\w+)([^`]*)`", prose(page)):
        options = {option for parameter in main.commands[name].params for option in parameter.opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= {*options, "--help"}, f"hfvol {name}{rest}"
