"""Renaming in the text of hfvol.toml."""

import tomllib

import pytest

from hfvol_dagster.config.edit import with_portfolio_renamed, with_symbol_renamed


@pytest.mark.parametrize(
    "text",
    [
        "[symbols.@] # A.\nfiles = ['A.csv']\n[symbols.AA]\nmarket = ?  # A\n[ symbols . @ .risk]\nA = 1\n",
        "[[symbols.@.sources]]\nfiles = 'A'\n[symbols.@.sources.columns]\nA = 1\n[[symbols.@.sources]]\nlabel = 'A'\n",
        "[symbols]\n@ = { files = ['A'], market = ? }  # [symbols.A]\n",
        "symbols.@.files = ['x']\nsymbols.B.market = ?\nsymbols.@.calendar = 'fx'\n",
    ],
)
@pytest.mark.parametrize("spelling", ["A", '"A"', "'A'"])
def test_only_the_name_changes_however_the_settings_are_written(text, spelling):
    before = text.replace("@", spelling).replace("?", '"A"')
    assert with_symbol_renamed(before, "A", "BRK.B") == text.replace("@", '"BRK.B"').replace("?", '"BRK.B"')


def test_new_names_go_into_every_spelling_of_a_portfolio():
    settings = """
        [symbols.A]
        [portfolios.one]
        weights = { B = 1, A = 2 }  # A = 2
        [portfolios.two.positions]
        "A" = 3
        [portfolios.both]
        weights.A = 4
        weights."N.1" = 5
    """
    renamed = with_portfolio_renamed(with_symbol_renamed(settings, "A", "N.1"), "two", "B")
    assert "# A = 2" in renamed
    assert tomllib.loads(renamed)["portfolios"] == {
        "one": {"weights": {"B": 1, "N.1": 2}},
        "B": {"positions": {"N.1": 3}},
        "both": {"weights": {"A": 4, "N.1": 5}},
    }
