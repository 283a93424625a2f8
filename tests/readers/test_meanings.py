import pytest

from hfvol_dagster.readers.meanings import doubts_about


@pytest.mark.parametrize(
    ("format", "columns", "kind", "calendar", "doubted"),
    [
        ("delimited", "price = PRICE, size = SIZE", "trade", "XNYS", [False, False]),
        ("delimited", "price = Mid, size = SIZE", "trade", "XNYS", [True, False]),
        ("delimited", "price = 2", "trade", "fx", [True, False]),
        ("delimited", "price = close, size = tick_volume", "bar", "XNYS", [False, True]),
        ("delimited", "price = close, size = volume", "bar", "fx", [False, True]),
        ("metatrader", "price = 6, size = 7", "bar", "XNYS", [False, True]),
        ("metatrader", "price = <CLOSE>, size = <VOL>", "bar", "XNYS", [False, False]),
    ],
)
def test_layouts_that_have_no_trades_or_volumes(format, columns, kind, calendar, doubted):
    assert list(map(bool, doubts_about({"format": format, "details": {"columns": columns}}, kind, calendar))) == doubted
