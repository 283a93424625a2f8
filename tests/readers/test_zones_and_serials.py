"""Timestamps that name their zone, hours without minutes, a spreadsheet's dates, and epochs on a broker's clock."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from hfvol_dagster.errors import InputError
from tests.readers.contents import trades_at

TWO_COLUMNS = {"columns": {"date": 1, "time": 2}}


def test_hours_without_minutes(load):
    bars = "".join(f"2024-03-{hour},BTCUSD,2,4,1,3\n" for hour in ("21 12-AM", "20 11-PM", "20 10-PM", "20 12-PM"))
    result = load(f"https://example.com\nDate,Symbol,Open,High,Low,Close\n{bars}", bar_length="1h", bar_stamp="start")
    assert [timestamp[8:16] for timestamp in result.timestamps] == ["21 00:00", "20 23:00", "20 22:00", "20 12:00"]
    assert load(trades_at("2024-03-20,9 pm", header="date,time,price")).timestamps == ["2024-03-20 21:00:00"]


@pytest.mark.parametrize("timezone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize(
    "timestamp",
    [
        "20240318 09:30:00 US/Eastern",
        "20240318  08:30:00 America/Chicago",
        "20240318 14:30:00 MET",
        "20240318 21:30:00 Hongkong",
        "2024-03-18T09:30:00.000-04:00[America/New_York]",
        "2024-03-18T09:30[America/New_York]",
        "2024-03-18T13:30Z[UTC]",
        "2024-03-18 09:30:00 -0400 EDT",
        "2024-03-18 13:30:00 +0000 UTC",
        "3/18/2024 9:30 AM EDT",
        "2024-03-18 09:30:00 ET",
        "2024-03-18 14:30:00 CET",
    ],
)
def test_a_zone_in_the_timestamp_needs_no_setting(load, timestamp, timezone):
    assert load(trades_at(timestamp), timezone=timezone).timestamps == ["2024-03-18 13:30:00"]


@pytest.mark.parametrize(("zone", "ending"), [("US/Eastern", "US/Eastern"), ("US/Eastern", "%Z"), ("US/Central", "%Z")])
def test_named_zones_through_the_repeated_hour(load, zone, ending):
    instants = [datetime(2024, 11, 3, 4, tzinfo=UTC) + timedelta(seconds=5 * step) for step in range(3600)]
    timestamps = [instant.astimezone(ZoneInfo(zone)).strftime(f"%Y%m%d %H:%M:%S {ending}") for instant in instants]
    assert load(trades_at(*timestamps), timezone=None).timestamps == [str(instant)[:19] for instant in instants]


def test_a_named_zones_repeated_hour_across_batches(load, small_blocks):
    timestamps = [f"20241103 {time}:00 US/Eastern" for time in ("00:50", "01:10", "01:50", "01:10", "01:50", "02:10")]
    found = load(trades_at(*timestamps), timezone=None).timestamps
    assert [timestamp[11:16] for timestamp in found] == ["04:50", "05:10", "05:50", "06:10", "06:50", "07:10"]


@pytest.mark.parametrize(
    ("timestamp", "message", "readings"),
    [
        ("2024-07-01 09:30 EST", "not the time of America/New_York", {"America/New_York": "13:30", "UTC-5": "14:30"}),
        ("2024-01-02 09:30 CST", "several time zones", {"America/Chicago": "15:30", "Asia/Shanghai": "01:30"}),
        ("2024-01-02 09:30 IST", "several time zones", {"Asia/Kolkata": "04:00", "Asia/Jerusalem": "07:30"}),
        ("2024-01-02 09:30 XYZ", '"XYZ", which is no known time zone', {}),
    ],
)
def test_an_abbreviation_in_doubt_needs_a_clock_that_fits_it(load, timestamp, message, readings):
    for timezone in (None, "UTC"):
        with pytest.raises(InputError, match=f"line 2: .*{message}"):
            load(trades_at(timestamp), timezone=timezone)
    assert {zone: load(trades_at(timestamp), timezone=zone).timestamps[0][11:16] for zone in readings} == readings


def test_a_damaged_zone_is_a_rejected_row(load):
    result = load(trades_at(*["20240318 09:30:00 US/Eastern"] * 2, "20240318 09:30:01 US/East"))
    assert result.rejected == {4: "no such time zone, or no such time in it"}


@pytest.mark.parametrize(
    ("cells", "time"),
    [
        ("45369,09:30:00", "09:30:00"),
        ("45369.0,9:30 PM", "21:30:00"),
        ("45369,0.395833333", "09:30:00"),
        ("45369,0.395833", "09:30:00"),
        ("45369,0.39583622685185", "09:30:00.250000"),
        ("45369,6.94444E-05", "00:00:06"),
        ("2024-03-18,0.5", "12:00:00"),
    ],
)
def test_a_spreadsheets_date_and_time(load, cells, time):
    assert load(trades_at(cells, header="date,time,price")).timestamps == [f"2024-03-18 {time}"]


def test_a_serial_date_beside_bare_digits(load):
    assert load(trades_at("45369,093000", header="a,b,price"), **TWO_COLUMNS).timestamps == ["2024-03-18 09:30:00"]


def test_five_digits_that_can_be_a_date_without_its_zero(load):
    def dates(*cells, **options):
        text = trades_at(*(f"{cell},09:30" for cell in cells), header="date,time,price")
        return [timestamp[:10] for timestamp in load(text, **TWO_COLUMNS, **options).timestamps]

    assert dates(41276, 41277) == ["2013-01-02", "2013-01-03"]
    assert dates(41276, epoch_unit="excel") == ["2013-01-02"]
    for cells in ([31824, 31924], [50103, 50104]):
        with pytest.raises(InputError, match="without its zero"):
            dates(*cells)


def test_epoch_seconds_on_a_brokers_clock(load):
    text, broker = trades_at("1710779400", "1704213000"), "America/New_York+7h"  # both read 16:30
    result = load(text, timezone=broker, epoch_clock="timezone")
    assert (result.timestamps, result.layout.clock) == (["2024-03-18 13:30:00", "2024-01-02 14:30:00"], broker)
    assert load(text, timezone=broker).timestamps[0] == "2024-03-18 16:30:00"
    with pytest.raises(InputError, match="`timezone` is not set"):
        load(text, timezone=None, epoch_clock="timezone")
