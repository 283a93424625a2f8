import datetime as dt
import decimal
import zipfile

import fastexcel
import pytest

from hfvol_dagster.cli import workbook
from hfvol_dagster.errors import HfvolError

TEXTS = [
    "=1+1",
    "{=A1}",
    "+1",
    "-1",
    "@A",
    "https://example.org",
    "007",
    "1e3",
    " a ",
    "2024-01-02",
    "<r>&</r>",
    "é\n€",
]


def written(file, columns, rows, name="sheet"):
    with workbook.writing_workbook(file) as book:
        book.add_sheet(name, columns, rows)
    return fastexcel.read_excel(file).load_sheet(name).to_polars()


def test_text_stays_text(tmp_path):
    assert written(tmp_path / "a.xlsx", ["=x"], zip(TEXTS)).to_dict(as_series=False) == {"=x": TEXTS}
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml").decode()
    assert [tag for tag in ("<f", "<v>", "<hyperlink") if tag in sheet] == []


def test_values_keep_their_type_unless_excel_would_change_them(tmp_path):
    moment = dt.datetime(2024, 3, 1, 14, 30, 0, 250_000)
    cells = [
        (-0.0125, -0.0125),
        (decimal.Decimal("1.50"), 1.5),
        (True, True),
        (moment.date(), dt.datetime(2024, 3, 1)),
        (moment, moment),
        (moment.replace(tzinfo=dt.timezone(dt.timedelta(hours=1))), moment.replace(hour=13)),
        (2**60, "1152921504606846976"),
        (float("-inf"), "-inf"),
        (dt.date(1885, 2, 16), "1885-02-16"),
        (["har", "garch"], "har, garch"),
    ]
    given, expected = zip(*cells, strict=True)
    assert written(tmp_path / "a.xlsx", list("abcdefghij"), [given]).row(0) == expected


@pytest.mark.parametrize(
    ("name", "columns", "rows", "words"),
    [
        ("s" * 32, ["a"], [], "31 characters"),
        ("s", ["a"] * 16_385, [], "16,385 columns"),
        ("s", ["a"], [[1]] * 4, "more rows"),
        ("s", ["a"], [["x"], ["\N{GRINNING FACE}" * 16_384]], "row 2, column a: a text of 32,768"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, monkeypatch, name, columns, rows, words):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    with pytest.raises(HfvolError, match=words):
        written(tmp_path / "a.xlsx", columns, rows, name)
