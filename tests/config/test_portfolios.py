import datetime as dt

import pytest

from hfvol_dagster.config.load import parse_settings

CALENDARS = {"AAA": "XNYS", "BBB": "XNAS", "SAP": "XETR", "EURUSD": "fx", "USDJPY": "fx"}
JAN, MAR = dt.date(2024, 1, 15), dt.date(2024, 3, 1)


@pytest.fixture
def settings(tmp_path):
    def settings(section, file=None, symbols=CALENDARS):
        if file:
            (tmp_path / "held.csv").write_text(file)
        text = "".join(f'[symbols.{name}]\nfiles = "x"\ncalendar = "{code}"\n' for name, code in symbols.items())
        text += (
            f"[forecast]\nmin_history = 40\n[portfolios.other]\nweights = {{ AAA = 1 }}\n[portfolios.book]\n{section}"
        )
        found = parse_settings(text, tmp_path / "hfvol.toml")
        assert "other" in found.portfolios and not found.broken
        return found.portfolios.get("book") or str(found.broken_portfolios["book"])

    return settings


@pytest.mark.parametrize(
    "file",
    [
        "date,symbol,weight\n2024-01-15,AAA,0.6\n2024-01-15,bbb,-0.4\n2024-03-01,AAA,1\n",
        "My book\n\nTicker;Weight;As of\nAAA;60%;15.01.2024\nBBB;-0,4;15.01.2024\nAAA;100 %;01.03.2024\n",
        "date,AAA,BBB\n2024-03-01,1,\n2024-01-15,0.6,(0.4)\n",
        "2024-01-15,AAA,0.6\n2024-01-15,BBB,-0.4\n2024-03-01,AAA,1\n",
    ],
    ids=["long", "from a spreadsheet", "wide", "no header"],
)
def test_a_file_of_dated_weights(settings, file):
    book = settings('weights = "held.csv"', file)
    assert book.schedule == {JAN: {"AAA": 0.6, "BBB": -0.4}, MAR: {"AAA": 1}}
    assert (book.members, book.forecast.min_history) == (["AAA", "BBB"], 40)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-01-15,AAB,1", 'held.csv, line 3: "AAB" is not a symbol. Did you mean'),
        ("2024-01-15,BBB,much", 'line 3: the amount "much" of BBB is no number'),
        ("2024-01-15,AAA,1", "line 3: AAA has two rows on 2024-01-15"),
        ("2024-13-45,BBB,1", "line 3: its date cannot be read"),
    ],
)
def test_a_faulty_row_disables_the_portfolio(settings, rows, message):
    assert message in settings('weights = "held.csv"', f"date,symbol,weight\n2024-01-15,AAA,1\n{rows}\n")


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("value = 5", "either weights or positions"),
        ("weights = { AAA = 1 }\npositions = { AAA = 1 }", "either weights or positions"),
        ("weights = { AAB = 1 }", 'portfolios.book: "AAB" is not a symbol. Did you mean'),
        ("weights = { BRK.B = 1 }", 'needs quotes, as in "BRK.B"'),
        ("weights = { AAA = nan }", "not allowed"),
        ("weight = { AAA = 1 }", 'Did you mean "weights"'),
        ('weights = "absent.csv"', "absent.csv: the file does not exist"),
        ("positions = { AAA = 1, SAP = 1 }", "SAP is in EUR and AAA is in USD"),
        ("positions = { EURUSD = 1, USDJPY = 1 }", "USDJPY is in JPY and EURUSD is in USD"),
        ('positions = { AAA = 1 }\ncurrency = "eur"', "the portfolio is in EUR and AAA is in USD"),
    ],
)
def test_faulty_settings_disable_only_their_portfolio(settings, section, message):
    assert message in settings(section)


def test_weights_may_mix_currencies_and_positions_may_mix_calendars(settings):
    assert settings("weights = { SAP = 1, AAA = -1 }").members == ["AAA", "SAP"]
    assert settings("positions = { EURUSD = 1e6, AAA = 10, BBB = -5 }").members == ["AAA", "BBB", "EURUSD"]


def test_the_largest_book(settings):
    symbols = {"AAA": "XNYS"} | {f"S{number}": "XNYS" for number in range(100)}
    weights = ", ".join(f"{name} = 0.01" for name in symbols)
    assert "101 members, and a portfolio may have 1 to 100" in settings(f"weights = {{ {weights} }}", symbols=symbols)
