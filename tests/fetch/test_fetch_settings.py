import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.fetch import fetch_all
from hfvol_dagster.pipeline.ingest.survey import reading_digest
from tests.studies import ticks, trading_days

FEED = "--vendor binance --data 1h --from 2024-01-02 --to 2024-01-02"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (f"BTC {FEED} --instrument ../../up", "no name of an instrument"),
        (f"BTC?x=1 {FEED}", "no name of an instrument"),
        (f"BTC {FEED} --instrument A%2fB", "no name of an instrument"),
        ("BTCUSDT --vendor binance", "needs --vendor and --from"),
        ("BTCUSDT", "give --vendor and --from"),
        (FEED, "need a symbol"),
        (f"BTCUSDT {FEED} --to 2023-01-01", "is after the last"),
        (f"BTCUSDT {FEED} --from 1024-01-01", "nothing before 2017"),
        (f"BTCUSDT {FEED} --data 1d", "not allowed"),
        (f"BTCUSDT {FEED} --calendar moon", "unknown calendar"),
        (f"BTCUSDT {FEED} --base-url mirror", "must start with https://"),
        (f"EURUSD {FEED} --vendor dukascopy", "for Binance only"),
    ],
)
def test_bad_usage_changes_and_asks_nothing(study, mirror, fetch, arguments, words):
    before = study.home.settings_file.read_text()
    assert words in fetch(arguments, status=2)
    assert (study.home.settings_file.read_text(), mirror.asked()) == (before, [])


def test_a_symbols_name_stays_inside_the_inbox(study, mirror, fetch):
    mirror.binance("2024-01-02", "2024-01-02")
    fetch(f"../../x[1] {FEED} --instrument BTCUSDT")
    (file,) = study.path.parent.rglob("*.zip")
    assert file.parents[2] == study.path / "inbox"
    study.build("raw_ticks")


def test_without_fetch_settings_there_is_nothing_to_do(study, fetch):
    study.add("IBM")
    assert fetch_all(study.home, load_settings(study.home)) == fetch() == {}
    assert "IBM has no fetch settings" in fetch("IBM", status=2)


def test_a_feed_joins_a_symbols_own_files_unless_nothing_comes(study, mirror, fetch):
    study.add("BTC", ticks(trading_days(1)), calendar="fx")
    before = load_settings(study.home)
    mirror.binance("2024-01-02", "2024-01-02")
    fetch(f"BTC {FEED}", status=1)
    assert load_settings(study.home) == before
    fetch(f"BTC {FEED} --instrument BTCUSDT")
    own = load_settings(study.home).symbols["BTC"]
    assert (own.calendar, [source.format for source in own.sources]) == ("fx", ["auto", "binance"])
    fetch("BTC --from 2024-01-01")
    assert list(map(reading_digest, load_settings(study.home).symbols["BTC"].sources)) == list(
        map(reading_digest, own.sources)
    )
    assert "two feeds would mix" in fetch("BTC --segment um", status=2)


def test_a_wide_pattern_of_another_symbol_is_refused(study, fetch):
    study.add("IBM", files=["inbox/**/*.zip"])
    assert "would take in the files fetched for BTCUSDT" in fetch(f"BTCUSDT {FEED}", status=2)


def test_faults_in_written_settings_are_explained(study, fetch):
    study.add("AA", fetch={"vendor": "binance", "from": "2024-01-01"})
    study.add("BB", fetch={"vendor": "binance", "start": "2024-01-01"})
    results = fetch(status=2)
    assert 'Did you mean "start"?' in results["AA"]["errors"][0]
    assert 'Add "inbox/BB/binance-spot-BB-1m/*.zip"' in results["BB"]["errors"][0]


def test_giving_the_vendor_again_without_a_last_day_removes_the_end_date(mirror, fetch, set_now):
    set_now("2024-01-05 06:00")
    mirror.binance("2024-01-01", "2024-01-04")
    fetch(f"BTCUSDT {FEED}")
    assert fetch("BTCUSDT --from 2024-01-01")["last"] == "2024-01-02"
    assert fetch("BTCUSDT --vendor binance --from 2024-01-01")["last"] == "2024-01-04"
