from pathlib import Path

import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.measures.registry import MeasureOptions, measures_for
from hfvol_dagster.readers.notation.names import is_daily_role

SYMBOL = '[symbols.A]\nfiles = ["é.csv"]\ncalendar = "fx"\n'


def complaint(text):
    try:
        return str(next(iter(parse_settings(text, Path("hfvol.toml")).broken.values())))
    except SettingsError as error:
        return str(error)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SYMBOL + 'timezon = "UTC"', ["line 4", "symbols.A.timezon", 'Did you mean "timezone"']),
        (SYMBOL + "[forecast]\nwindw = 5", ["line 5", 'Did you mean "window"']),
        (SYMBOL + "[forcast]\n", ["line 4", 'Did you mean "forecast"']),
        (SYMBOL + "min_history = 50", ["line 4", "belongs under [forecast]"]),
        (SYMBOL + '[forecast]\nmodels = ["hra"]', ["line 5", 'unknown model "hra"']),
        (SYMBOL + '[forecast]\nwindow = "all"', ["line 5", "expanding"]),
        (SYMBOL + '[forecast]\ntarget = "rq5"', ['"rq5" is no measure']),
        (SYMBOL + '[forecast]\ntarget = "rv55"', ['"rv55" is no measure', "rv5"]),
        (SYMBOL + 'timezone = "EDT"', ["line 4", "America/New_York"]),
        (SYMBOL.replace("fx", "XNYSE"), ["line 3", 'Did you mean "XNYS"?']),
        ('[symbols.A]\nfiles = ["a"]', ['"calendar" is missing', "24/7"]),
        ('[symbols.A]\ncalendar = "fx"', ['"files" is missing']),
        (SYMBOL.replace("A", "BRK.B"), ['[symbols."BRK.B"]']),
        (SYMBOL + SYMBOL.replace("A", "a"), ["only in case"]),
        ('[symbols.A]\nfiles = ["C:\\data\\a.csv"]', ["line 2", "forward slashes"]),
        ("[symbols.A]\ncalendar = “fx”", ["line 2", "curly quotes"]),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(text, words):
    message = complaint(text)
    assert message.startswith("hfvol.toml")
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "hfvol.toml").write_bytes(SYMBOL.replace("\n", "\r\n").encode(encoding))
    assert load_settings(Home(tmp_path)).symbols["A"].sources[0].files == ("é.csv",)


def test_a_symbol_overrides_a_section_key_by_key():
    text = SYMBOL + "[symbols.A.forecast]\nwindow = 99\n[forecast]\nmin_history = 50\nwindow = 77"
    forecast = parse_settings(text, Path()).symbols["A"].forecast
    assert (forecast.window, forecast.min_history) == (99, 50)


def test_sources_inherit_the_symbols_reading_settings():
    text = '[symbols.A]\ncalendar = "fx"\ntimezone = "UTC"\n[[symbols.A.sources]]\nfiles = ["a"]\n'
    text += '[[symbols.A.sources]]\nfiles = ["b"]\ntimezone = "Europe/London"'
    assert [source.timezone for source in parse_settings(text, Path()).symbols["A"].sources] == ["UTC", "Europe/London"]


def test_a_daily_file_can_give_every_measure():
    measures = [measure.column for measure in measures_for(MeasureOptions())]
    assert [column.name for column in measures if column.sql_type == "DOUBLE" and not is_daily_role(column.name)] == []
