import bz2
import gzip
import lzma
import random
from functools import partial

import pyarrow as pa
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import unpack
from hfvol_dagster.readers.table import delimited
from tests.readers.contents import STRAY_BYTES, zipped

TEXT = "time,symbol,price\n2024-01-15 09:30:00,Nestlé,10.5\n2024-01-15 09:30:01,Nestlé,10.75\n"
HISTDATA = (
    "20190311 120000;1.124000;1.125000;1.123000;1.124500;0\n20190311 120500;1.124500;1.125000;1.124000;1.124000;0\n"
)


PACKED = {
    "gz": gzip.compress(TEXT.encode(), mtime=0),
    "bz2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zst": pa.compress(TEXT.encode(), "zstd", asbytes=True),
    "zip": zipped({"a.csv": TEXT, "README.txt": "hello", "__MACOSX/._a.csv": "x"}),
}
SAVED = {
    **{encoding: TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(",", "\t"),
    "spaces": TEXT.replace(",", "   "),
    "padded": TEXT.replace(",", " , "),
    "german": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "quoted": "".join('"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in TEXT.splitlines()),
    "trailing": TEXT.replace("\n", ",\n"),
}


@pytest.mark.parametrize("name", [*PACKED, *SAVED])
def test_any_compression_encoding_or_separator_gives_the_same_rows(load, small_blocks, name):
    result = load((PACKED | SAVED)[name])
    assert result.rows.select("label", "price").rows() == [("Nestlé", 10.5), ("Nestlé", 10.75)]
    assert result.timestamps == ["2024-01-15 09:30:00", "2024-01-15 09:30:01"]


def test_quotes_and_line_breaks_in_cells_keep_line_numbers_true(load):
    notes = ['"a, ""b"""', '"two\nlines"', '5" disk', "x"]
    result = load("time,note,price\n" + "".join(f"2024-01-15 09:30,{note},{i}.5\n" for i, note in enumerate(notes)))
    assert result.rows.select("line", "price").rows() == [(2, 0.5), (3, 1.5), (5, 2.5), (6, 3.5)]


@pytest.mark.parametrize("name", PACKED)
def test_cut_off_archives(load, name):
    with pytest.raises(InputError, match="damaged or cut off"):
        load(PACKED[name][:-9])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n\n", "empty"),
        (b"time,price\n", "no row"),
        (random.Random(1).randbytes(2000), "binary"),
        (b"<!DOCTYPE html><html>", "web page"),
        (TEXT.encode() + b"9" * 2**21, "line 4: the line is longer"),
        (b"1," * 6000, "more than 5,000 columns"),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "`member = "),
    ],
    ids=range(8),
)
def test_unusable_files_are_named(load, content, message):
    with pytest.raises(InputError, match=rf"ticks\.csv.*{message}"):
        load(content)


def test_missing_file_and_folder(load, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        load(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a file"):
        load(tmp_path)


def test_member_of_an_archive(load):
    assert load(zipped({"a.csv": "x", "in/b.csv": TEXT}), member="b.*").prices == [10.5, 10.75]


def test_archive_that_unpacks_too_far(load, monkeypatch):
    monkeypatch.setattr(unpack, "RATIO_GRACE_BYTES", 1000)
    with pytest.raises(InputError, match="times its size"):
        load(gzip.compress(b"\n" * 10**6))


def test_histdata_is_recognized_beside_its_report(load):
    archive = zipped({"DAT_ASCII_EURUSD_M1_2019.csv": HISTDATA, "DAT_ASCII_EURUSD_M1_2019.txt": "Gap of 60s"})
    for content in (archive, HISTDATA):
        result = load(content, timezone="Europe/London-5h")
        assert result.layout.format == "histdata"
        assert result.timestamps == ["2019-03-11 17:00:00", "2019-03-11 17:05:00"]
        assert result.rows.drop("ts").row(0) == (1, "bar", 1.1245, 1.124, 1.125, 1.123, 60)
    with pytest.raises(InputError, match="Europe/London-5h"):
        load(archive, timezone=None)


@pytest.mark.parametrize("seed", range(15))
def test_every_line_is_kept_rejected_or_ignored(load, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", rng.choice([300, 10**6]))
    strays = ["", ",,", "time,price,size", "# note", "2024-01-15 10:00,x,1", "soon,1.5,1", "2024-01-15 10:00,1,2,3"]
    lines, expected = ["time,price,size"], []
    for i in range(40):
        lines.append(f"2024-01-15 09:30:{i:02},{i}.25,7")
        expected.append((len(lines), i + 0.25))
        lines.extend(rng.sample(strays, rng.random() < 0.4))
    result = load(rng.choice(["\n", "\r\n"]).join([*lines, ""]))
    assert result.rows.select("line", "price").rows() == expected
    assert result.rows.height + result.n_rejected + result.ignored.total() == len(lines)


FUZZ_SEEDS = [
    *(content if isinstance(content, bytes) else content.encode() for content in (PACKED | SAVED).values()),
    HISTDATA.encode(),
    b"date;time;A;B\n15/01/2024;93000;1,5;2\n15/01/2024;100000;1,6;3\n",
    b"1705311000.5,10.5,3\n1705311001,10.6,4\n1705311002,10.6,4",
    b"time,open,high,low,close\n2024-11-03 01:00,2,4,1,3\n2024-11-03 01:30,2,4,1,3\n2024-11-03 01:00,2,4,1,3\n",
]


def damaged(rng):
    content = bytearray(rng.choice(FUZZ_SEEDS))
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 0, 1, 1, 5, 40])] = rng.choice(STRAY_BYTES)
    return bytes(content)


def test_damaged_files_end_in_rows_or_a_message(load, read_damaged):
    rng = random.Random(0)
    readings = (partial(load, damaged(rng), timezone="America/New_York") for _ in range(150))
    assert all(rows["price"].count() == rows.height > 0 for rows in read_damaged(readings))


@pytest.mark.parametrize(
    ("name", "count", "kind"),
    [
        ("histdata/HISTDATA_COM_ASCII_EURUSD_M12018.zip", 372_607, "bar"),
        ("taq/trades_raw.csv.gz", 77_263, "trade"),
        ("taq/one_minute.csv.gz", 17_204, "trade"),
        ("gain/200801/EUR_USD_Week3.csv.gz", 52_020, "quote"),
        ("formats/metatrader/EURUSD_H1.csv", 7_728, "bar"),
        ("formats/tardis/tardis_quotes.csv", 9_999, "quote"),
        ("formats/kraken/BCHEUR.csv", 148, "trade"),
    ],
)
def test_real_files_need_only_their_zone(load, shared, name, count, kind):
    result = load(shared / "data" / name, timezone="America/New_York")
    assert (result.rows.height, result.rejected, set(result.rows["kind"])) == (count, {}, {kind})


@pytest.mark.parametrize("name", ["lean/spy/20131007_trade.zip", "lean/ibm/20131007_quote.zip"])
def test_real_files_without_full_timestamps_are_not_misread(load, shared, name):
    assert (shared / "data" / name).is_file()
    with pytest.raises(InputError):
        load(shared / "data" / name, format="delimited")


def test_a_stray_byte_does_not_change_the_encoding(load):
    content = (TEXT + "2024-01-15 09:30:02,Nestlé,10.5\n" * 4).encode() + b"end \xff\n"
    assert set(load(content).rows["label"]) == {"Nestlé"}


def test_a_code_page_is_declared_or_guessed_with_a_warning(load):
    content = TEXT.replace("Nestlé", "Сбер").encode("cp1251")
    assert "`encoding`" in load(content).warnings[0]
    assert set(load(content, encoding="cp1251").rows["label"]) == {"Сбер"}
