import datetime as dt
import gzip
import io
import random
import zipfile
from decimal import Decimal
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.table import typed
from tests.readers.contents import zipped

OPEN = dt.datetime(2024, 1, 15, 9, 30)
TIMES = [OPEN, OPEN + dt.timedelta(seconds=1.25)]
TIMESTAMPS = ["2024-01-15 09:30:00", "2024-01-15 09:30:01.250000"]


def as_parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, row_group_size=7)
    return buffer.getvalue()


def as_xlsx(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        book.set_properties({"created": OPEN})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


PRICES = [100.1, 100.1234567890123]
PARQUET = as_parquet(time=TIMES, price=PRICES)
XLSX = as_xlsx(Ticks=[["time", "price"], *zip(TIMES, PRICES, strict=True)])


@pytest.mark.parametrize("content", [PARQUET, XLSX], ids=["parquet", "xlsx"])
@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda data: zipped({"data": data}), lambda data: pa.compress(data, "zstd", asbytes=True)],
)
def test_files_are_recognized_by_content_and_read_in_full_precision(load, content, pack):
    result = load(pack(content), name="ticks.csv")
    assert (result.timestamps, result.prices) == (TIMESTAMPS, PRICES)


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "UTC", "Asia/Tokyo", "+05:30"])
def test_timestamps_with_a_zone_ignore_the_setting(load, unit, zone):
    times = pa.array(TIMES, pa.timestamp(unit)).cast(pa.timestamp(unit, zone))
    result = load(as_parquet(time=times, price=PRICES), timezone="America/New_York")
    assert result.timestamps == (TIMESTAMPS if zone else [timestamp.replace(" 09", " 14") for timestamp in TIMESTAMPS])


def test_naive_timestamps_need_a_zone(load):
    with pytest.raises(InputError, match="`timezone = "):
        load(PARQUET, timezone=None)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": [OPEN.date()] * 2, "time": [time.time() for time in TIMES]},
        {"date": [dt.datetime(2024, 1, 15)] * 2, "time": [dt.timedelta(seconds=s) for s in (34200, 34201.25)]},
        {"ts": [1705311000_000000000, 1705311001_250000000]},
        {"ts": [1705311000.0, 1705311001.25]},
        {"__index_level_0__": TIMES, "book": [[1], [2]], "symbol": pa.array(["A", "A"]).dictionary_encode()},
    ],
)
def test_other_types_of_time(load, columns):
    assert load(as_parquet(**columns, price=PRICES)).timestamps == TIMESTAMPS


@pytest.mark.parametrize(
    "prices", [["1.234", "100.1"], [Decimal("1.234"), Decimal("100.1")], pa.array([1.234, 100.1], pa.float32())]
)
def test_other_types_of_price(load, prices):
    assert load(as_parquet(time=TIMES, price=prices)).prices == [1.234, 100.1]


def test_a_declared_decimal_comma_leaves_number_cells_alone(load):
    book = as_xlsx(A=[["time", "price"], [TIMES[0], 1.234], [TIMES[1], "1.234"]])
    assert load(book, decimal=",").prices == [1.234, 1234]
    assert load(PARQUET, decimal=",").prices == PRICES


def test_sheet_with_titles_and_cells_for_date_and_time(load):
    rows = [[], [None, "My export"], [], [None, "Date", "Time", "Last"]]
    result = load(as_xlsx(Empty=[], Data=rows + [[None, time.date(), time.time(), 1.5] for time in TIMES]))
    assert (result.timestamps, result.rows["line"].to_list()) == (TIMESTAMPS, [5, 6])
    assert result.ignored == {"empty row": 2, "title": 1, "header": 1}


def test_several_filled_sheets_are_ambiguous(load):
    book = as_xlsx(A=[["time", "price"], [OPEN, 1.5]], B=[[], [], ["time", "price"], [OPEN, 2.5]])
    with pytest.raises(InputError, match='`sheet = "A"`'):
        load(book)
    with pytest.raises(InputError, match='no sheet "C"'):
        load(book, sheet="C")
    assert load(book, sheet="B").prices == load(book, sheet=2).prices == [2.5]


@pytest.mark.parametrize("content", [PARQUET, XLSX], ids=["parquet", "xlsx"])
def test_a_file_that_is_cut_off_is_refused(load, content):
    with pytest.raises(InputError, match="damaged or cut off"):
        load(content[:-30])


@pytest.mark.parametrize("seed", range(4))
def test_every_row_is_kept_rejected_or_ignored(load, monkeypatch, seed):
    monkeypatch.setattr(typed, "CHUNK_CELLS", 30)
    rng, rows = random.Random(seed), []
    for i in range(30):
        rows += [(OPEN + dt.timedelta(seconds=i), i + 0.25)]
        rows += rng.sample([(None, None), (None, 1.5), (OPEN, None), (dt.datetime(1950, 1, 1), 1.5)], i % 2 == 0)
    times, prices = zip(*rows, strict=True)
    for content, header in ((as_parquet(time=times, price=prices), 0), (as_xlsx(A=[["time", "price"], *rows]), 1)):
        result = load(content)
        assert result.prices == [i + 0.25 for i in range(30)]
        assert [rows[line - 1 - header][1] for line in result.rows["line"]] == result.prices
        assert result.rows.height + result.n_rejected + result.ignored.total() == len(rows) + header


def scrambled(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        content[rng.randrange(len(content))] = rng.choice([rng.randrange(256), *b"0159"])
    return bytes(content)


def with_a_scrambled_sheet(book, rng):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(buffer, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, scrambled(source.read(name), rng) if "sheet1" in name else source.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "damage"),
    [(PARQUET, scrambled), (XLSX, scrambled), (XLSX, with_a_scrambled_sheet)],
    ids=["parquet", "xlsx", "sheet"],
)
def test_damaged_files_end_in_rows_or_a_message(load, read_damaged, content, damage):
    rng = random.Random(0)
    readings = (partial(load, damage(content, rng)) for _ in range(30))
    assert all(rows["price"].count() == rows.height > 0 for rows in read_damaged(readings))


def test_daily_measures_keep_their_digits_and_their_written_date(load):
    days, variances = [dt.datetime(2024, 1, 15), dt.datetime(2024, 1, 16)], [1.23456789012345e-05, 2.5e-4]
    in_tokyo = pa.array([day - dt.timedelta(hours=9) for day in days]).cast(pa.timestamp("us", "Asia/Tokyo"))
    for content in (
        as_parquet(date=[day.date() for day in days], rv5=variances),
        as_parquet(date=in_tokyo, rv5=variances),
        as_parquet(date=[20240115, 20240116], rv5=variances),
        as_xlsx(A=[["Title"], ["date", "rv5"], *zip(days, variances, strict=True)]),
    ):
        assert load(content, timezone=None).rows.select("ts", "rv5").rows() == list(zip(days, variances, strict=True))


def test_a_stray_value_in_a_far_corner(load):
    rows = [["time", "price"], [OPEN, 1.5], *[[]] * 20_000, [None] * 4000 + ["x"]]
    with pytest.raises(InputError, match="reaches to the cell EWW20003"):
        load(as_xlsx(A=rows))


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_zip_that_holds_one_name_twice(load):
    def twice(second):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for price in (1.5, second):
                archive.writestr("a[1].csv", f"time,price\n2024-01-15 09:30:00,{price}\n")
        return buffer.getvalue()

    assert load(twice(1.5)).prices == load(twice(1.5), member="a[1].csv").prices == [1.5]
    with pytest.raises(InputError, match=r"2 files named a\[1\].csv, and they differ"):
        load(twice(2.5))
