import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions
from tests.readers.contents import trades_at

NEW_YORK = "America/New_York"


@pytest.mark.parametrize(
    ("timestamp", "expected"),
    [
        ("2024-01-15 09:30:00.5", "09:30:00.500000"),
        ("2024-01-15T09:30:00.123456999", "09:30:00.123456"),
        ("2024-01-15T09:30Z", "09:30:00"),
        ("2024-01-15T12:30:00.25+03:00", "09:30:00.250000"),
        ("2024-01-15 04:00:00-0530", "09:30:00"),
        ("15.01.2024 12:30:00.962 GMT+0300", "09:30:00.962000"),
        ("1/15/2024 9:30:00 PM", "21:30:00"),
        ("1/15/24 12:05 AM", "00:05:00"),
        ("15-Jan-2024 12:05:00 pm", "12:05:00"),
        ('"Mon, 15 Jan 2024 09:30:00 GMT"', "09:30:00"),
        ("20240115 093000", "09:30:00"),
        ("20240115 093000120", "09:30:00.120000"),
        ("20240115-09:30:00.120", "09:30:00.120000"),
        ("20240115093000", "09:30:00"),
        ("202401150930", "09:30:00"),
        ("1705311000", "09:30:00"),
        ("1705311000.25", "09:30:00.250000"),
        ("1705311000123", "09:30:00.123000"),
        ("1705311000123456999", "09:30:00.123456"),
    ],
)
def test_ways_to_write_a_timestamp(load, timestamp, expected):
    assert load(trades_at(timestamp)).timestamps == [f"2024-01-15 {expected}"]


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ("2024.01.15,09:30", {}),
        ("20240115,93000", {}),
        ("20240115,0930", {}),
        ("20240115,093000000", {}),
        ("2024-01-15 00:00:00,9:30:00 AM", {}),
        ("2024-01-15,2024-01-15 09:30:00", {}),
        ("2024-01-15,34200", {"epoch_unit": "s"}),
        ("2024-01-15,34200000", {"epoch_unit": "ms"}),
        ("240115,93000", {"date_order": "ymd"}),
        ("2024_015,09h30", {"time_format": "%Y_%j %Hh%M"}),
    ],
)
def test_date_and_time_in_two_columns(load, cells, options):
    assert load(trades_at(cells, header="date,time,price"), **options).timestamps == ["2024-01-15 09:30:00"]


def test_bare_digits_that_could_be_seconds_since_midnight(load):
    text = trades_at("2024-01-15,34200", header="date,time,price")
    with pytest.raises(InputError, match="epoch_unit"):
        load(text)
    assert load(text, time_format="%H%M%S").timestamps == ["2024-01-15 03:42:00"]


def test_spreadsheet_days_need_their_setting(load):
    with pytest.raises(InputError, match="excel"):
        load(trades_at("45306.3958333333"))
    assert load(trades_at("45306.3958333333"), epoch_unit="excel").timestamps == ["2024-01-15 09:30:00"]


def test_epoch_unit_is_found_for_each_file_and_needs_no_zone(load):
    assert load(trades_at("1735689599999"), timezone=None).timestamps == ["2024-12-31 23:59:59.999000"]
    assert load(trades_at("1735689600000000"), timezone=NEW_YORK).timestamps == ["2025-01-01 00:00:00"]


@pytest.mark.parametrize(
    ("zone", "winter", "summer"),
    [
        (NEW_YORK, "14:30", "13:30"),
        ("America/New_York+7h", "07:30", "06:30"),
        ("Europe/London-5h", "14:30", "13:30"),
        ("UTC-5", "14:30", "14:30"),
        ("UTC+5:30", "04:00", "04:00"),
    ],
)
def test_clocks(load, zone, winter, summer):
    result = load(trades_at("2024-01-02 09:30", "2024-07-01 09:30"), timezone=zone)
    assert result.timestamps == [f"2024-01-02 {winter}:00", f"2024-07-01 {summer}:00"]
    assert result.layout.clock == zone


def test_the_zone_is_never_guessed(load):
    with pytest.raises(InputError, match=r"ticks.csv, line 2: .*`timezone = "):
        load(trades_at("2024-01-02 09:30"), timezone=None)


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ({"timezone": "EDT"}, NEW_YORK),
        ({"timezone": "America/NewYork"}, NEW_YORK),
        ({"timezone": "tokyo"}, "Asia/Tokyo"),
        ({"timezone": "Etc/GMT+5"}, "UTC-5"),
        ({"format": "histdta"}, '"histdata"'),
        ({"columns": {"prize": 2}}, '"price"'),
        ({"columns": {"price": 0}}, "from 1"),
        ({"encoding": "cp-12511"}, "cp1251"),
        ({"bar_length": "a while"}, "5min"),
        ({"time_format": "%Y-%m-%d"}, "hours and minutes"),
        ({"separator": "ab"}, "one punctuation"),
    ],
)
def test_bad_settings_come_with_a_suggestion(options, hint):
    with pytest.raises(ValueError, match=hint):
        ReadOptions(**options)


def test_bad_times_are_rejected_with_their_lines(load):
    good = ["2024-03-10 01:30:00"] * 5
    bad = ["2024-03-10 02:30:00", "1970-01-01 00:00:00", "2024-02-30 10:00:00", "2024-03-10 10:00:60", "2024-03-10"]
    result = load(trades_at(*good, *bad), timezone=NEW_YORK)
    assert result.timestamps == ["2024-03-10 06:30:00"] * 5
    assert result.rejected == {
        7: "no such time in America/New_York",
        8: "time outside 1971 to 2100",
        **dict.fromkeys([9, 10, 11], "unreadable time"),
    }


def test_odd_timestamp_among_full_ones(load):
    result = load(trades_at("2021-08-06T13:17:59.5Z", "2021-08-06T13:18Z", "2021-08-06T13:18:01.25Z"), timezone=None)
    assert result.timestamps == ["2021-08-06 13:17:59.500000", "2021-08-06 13:18:00", "2021-08-06 13:18:01.250000"]


@pytest.mark.parametrize(
    ("local", "utc"),
    [
        ("01:30 01:30", "05:30 06:30"),
        ("00:59 01:10 01:30 01:30 01:50 01:05 01:30 02:00", "04:59 05:10 05:30 05:30 05:50 06:05 06:30 07:00"),
        ("02:00 01:30 01:05 01:50 01:10 00:59", "07:00 06:30 06:05 05:50 05:10 04:59"),
        ("01:10 01:31 01:30 01:50 01:05", "05:10 05:31 05:30 05:50 06:05"),
    ],
)
def test_repeated_hour_goes_by_row_order_across_batches(load, small_blocks, local, utc):
    result = load(trades_at(*(f"2024-11-03 {time}" for time in local.split())), timezone=NEW_YORK)
    assert result.timestamps == [f"2024-11-03 {time}:00" for time in utc.split()]


def test_repeated_hour_is_followed_for_each_symbol(load):
    rows = [f"{symbol},2024-11-03 {time}" for symbol in ("AA", "BB") for time in ("01:40", "01:20")]
    result = load(trades_at(*rows, header="symbol,time,price"), timezone=NEW_YORK)
    assert result.timestamps == ["2024-11-03 05:40:00", "2024-11-03 06:20:00"] * 2


def test_shuffled_repeated_hour_is_rejected(load):
    times = ["01:50", "01:10", "01:40", "01:20", "01:55", "03:00", "03:01", "03:02", "03:03", "03:04"]
    assert list(load(trades_at(*(f"2024-11-03 {time}" for time in times)), timezone=NEW_YORK).rejected) == [
        2,
        3,
        4,
        5,
        6,
    ]


def test_date_order_comes_from_the_whole_file(load, small_blocks):
    doubtful = ["01/02/2024 10:00"] * 8
    assert load(trades_at(*doubtful, "13/02/2024 10:00")).timestamps[0] == "2024-02-01 10:00:00"
    assert load(trades_at(*doubtful, "01/13/2024 10:00")).timestamps[0] == "2024-01-02 10:00:00"
    assert load(trades_at(*doubtful), date_order="dmy").timestamps[0] == "2024-02-01 10:00:00"
    with pytest.raises(InputError, match=r"line 2: .*`date_order = "):
        load(trades_at(*doubtful))
    with pytest.raises(InputError, match=r"line 11: .*another order"):
        load(trades_at("13/01/2024 10:00", *doubtful, "02/13/2024 10:00"))
