import tomllib

import pytest
from click.testing import CliRunner

from hfvol_dagster.cli.commands import main
from hfvol_dagster.config import load_settings
from hfvol_dagster.store.files import lock
from hfvol_dagster.store.records import file_records
from hfvol_dagster.store.shards import SymbolStore
from tests.studies import ticks, trading_days

DAYS = trading_days(4)
MARKET = ("--timezone", "UTC", "--calendar", "XNYS")


def section(study, symbol="A"):
    return tomllib.loads(study.home.settings_file.read_text())["symbols"][symbol]


def test_add_shows_the_reading_and_keeps_comments(study):
    study.home.settings_file.write_text("# mine\n[forecast]\nwindow = 500  # two years\n")
    for number, day in enumerate(DAYS[:2]):
        study.write(f"inbox/brk_2024_0{number}.csv", ticks([day]))
    result = study.hfvol("add", 'BRK.B"', *sorted(study.path.glob("inbox/*")), *MARKET)
    assert result.exit_code == 0, result.output
    assert all(
        text in result.stdout for text in ("delimited", "UTC", "2024-01-02 14:30:00", "2024-01-03 21:00:00", "158")
    )
    assert study.home.settings_file.read_text().startswith("# mine\n[forecast]\nwindow = 500  # two years\n")
    assert section(study, 'BRK.B"') == {"files": ["inbox/brk*.csv"], "timezone": "UTC", "calendar": "XNYS"}
    assert study.run()["recomputed"]["realized_measures"] == 2


def test_add_writes_nothing_without_the_zone_or_the_calendar(study):
    study.write("a.csv", ticks(DAYS[:1]))
    no_zone, no_calendar = (study.hfvol("add", "A", study.path / "a.csv", *given) for given in (MARKET[2:], MARKET[:2]))
    assert (no_zone.exit_code, "timezone" in no_zone.stderr) == (1, True)
    assert (no_calendar.exit_code, "--calendar" in no_calendar.stderr, "Span" in no_calendar.stdout) == (2, True, True)
    assert not study.home.settings_file.exists()
    assert not list(study.home.store.glob("parsed/*"))


def test_adding_again_extends_a_source_or_starts_another(study):
    for name, day in zip("abc", DAYS, strict=False):
        study.write(f"{name}.csv", ticks([day]))
    for arguments in (
        ["a.csv", *MARKET],
        ["b.csv"],
        ["c.csv", "--columns", "time=1,price=price", "--set", "price_scale=2"],
    ):
        assert study.hfvol("add", "A", *arguments).exit_code == 0
    assert section(study)["files"] == ["a.csv", "b.csv"]
    assert section(study)["sources"] == [
        {"files": ["c.csv"], "columns": {"time": 1, "price": "price"}, "price_scale": 2}
    ]


def test_forget_says_what_goes_and_asks(study):
    study.add("A", ticks(DAYS)).add("B", ticks(DAYS)).build()
    declined = CliRunner().invoke(main, ["forget", "A", "--home", str(study.path)], input="n\n")
    assert "316 rows, 2024-01-02 to 2024-01-05" in declined.stdout
    assert study.sql("select count(distinct symbol) from raw_ticks").item() == 2
    assert study.hfvol("forget", "A", "--yes").exit_code == 0
    assert study.sql("select distinct symbol from raw_ticks").rows() == [("B",)]
    assert len(list(study.home.store.glob("parsed/*"))) == 1
    assert sorted(page.name for page in study.home.reports.iterdir()) == ["B.html", "index.html"]
    assert (study.path / "inbox/A/ticks.csv").exists()


def test_forget_a_source_or_a_file_that_is_gone(study):
    for name, days in {"old/a.csv": DAYS[:2], "new/a.csv": DAYS[2:3], "new/b.csv": DAYS[3:]}.items():
        study.write(name, ticks(days))
    study.add("A", files=["old/*"], sources=[{"files": ["new/*"]}]).build()
    assert study.hfvol("forget", "A", "--source", 1, "--yes").exit_code == 0
    assert study.sql("select date from realized_measures")["date"].to_list() == DAYS[2:]
    assert "Move it away first" in study.hfvol("forget", "A", "--file", "new/b.csv", "--yes").stderr
    (study.path / "new/b.csv").unlink()
    assert study.hfvol("forget", "A", "--file", "b.csv", "--yes").exit_code == 0
    assert study.sql("select date from realized_measures")["date"].to_list() == DAYS[2:3]


def test_forget_holds_no_lock_while_it_asks(study, monkeypatch):
    def answer(*question, **options):
        with lock(study.home.store, "settings").acquire(timeout=0), SymbolStore(study.home, "A").lock(blocking=False):
            pass
        study.add("C", ticks(DAYS[:1]))

    study.add("A", ticks(DAYS[:1])).build("raw_ticks", publish=False)
    monkeypatch.setattr("click.confirm", answer)
    assert study.hfvol("forget", "A").exit_code == 0
    assert list(load_settings(study.home).symbols) == ["C"]


@pytest.mark.parametrize("change", ["new data", "file gone", "other source", "now a market"])
def test_forget_removes_nothing_but_what_was_confirmed(study, monkeypatch, change):
    def answer(*question, **options):
        if change == "new data":
            study.write("inbox/A/next.csv", ticks(DAYS[1:2]))
            study.build("raw_ticks", publish=False)
        elif change == "file gone":
            (study.path / "inbox/A/ticks.csv").unlink()
        elif change == "other source":
            study.add("A", files=["new/*"], sources=[{"files": ["inbox/A/*"]}])
        else:
            study.add("B", market="A")
        before.extend([study.home.settings_file.read_text(), file_records(store)])

    before, store = [], SymbolStore(study.home, "A")
    study.add("A", ticks(DAYS[:1])).build("raw_ticks", publish=False)
    monkeypatch.setattr("click.confirm", answer)
    result = study.hfvol("forget", "A", "--source", 1)
    assert ("is the market of B" if change == "now a market" else "Nothing was removed") in result.stderr
    assert result.exit_code and before == [study.home.settings_file.read_text(), file_records(store)]
