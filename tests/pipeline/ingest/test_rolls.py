"""The names of futures contracts, and the choice among them."""

import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hfvol_dagster.pipeline.ingest.contracts import (
    contract_in_path,
    expiry,
    is_contract,
    pattern_for,
    pattern_for_paths,
)
from hfvol_dagster.pipeline.ingest.rolls import Trading, choose_contracts

START = dt.date(2024, 3, 4)


def chosen(volumes, dates=None, closed=()):
    """The month code of each day's contract, from each day's volumes by month code."""
    days = [
        (START + dt.timedelta(n), n not in closed, {f"ES{code}4": Trading(1, 1, v) for code, v in own.items()})
        for n, own in enumerate(volumes)
    ]
    return "".join((choice.contract or "---")[2] for choice in choose_contracts(days, dates or {}))


@pytest.mark.parametrize(
    ("volumes", "expected"),
    [
        ([{"H": 9, "M": 1}, {"H": 4, "M": 5}, {"H": 9, "M": 1}, {"H": 9, "M": 1}], "HHMM"),
        ([{"H": 5, "M": 5}] * 3, "HHH"),
        ([{"H": 1, "M": 2}, {"H": 9, "M": 1}, {"H": 9, "M": 1}], "MMM"),
        ([{"H": 9}, {}, {"M": 1, "U": 0.5}], "HHM"),
        ([{"H": 9, "M": 3, "U": 2}, {"M": 1, "U": 9}], "HM"),
        ([{"H": 99, "M": 1}, {"M": 1}, {"H": 99, "M": 1}, {"H": 99, "M": 1}], "HHHH"),
        ([{"H": 99, "M": 1}, {"M": 1}, {"M": 1}], "HHM"),
        ([{"H": 1, "M": 0}, {"H": 1, "M": 9}, {"H": 1}, {"H": 1, "M": 9}, {"H": 1, "M": 9}], "HHHHM"),
    ],
    ids=[
        "never back",
        "tie",
        "no earlier expiry",
        "no overlap",
        "expiry",
        "hole",
        "thin successor",
        "successor has a hole",
    ],
)
def test_volume_chooses(volumes, expected):
    assert chosen(volumes) == expected


def test_closed_days_and_given_dates():
    assert chosen([{"H": 9, "M": 1}, {"H": 1, "M": 9}, {"H": 9, "M": 1}], closed=[1]) == "HHH"
    assert chosen([{"H": 1, "M": 9}] * 2 + [{"H": 1}] * 2, {START + dt.timedelta(2): "ESM4"}) == "HHMM"


def test_without_sizes_rows_count_and_any_names_roll_one_way():
    rows = [(9, 1), (1, 9), (9, 1), (9, 1)]
    days = [(START, True, {"b": Trading(b, b, None), "a": Trading(a, a, None)}) for b, a in rows]
    assert [choice.contract for choice in choose_contracts(days, {})] == ["b", "b", "a", "a"]


@settings(max_examples=60)
@given(st.lists(st.tuples(*[st.integers(1, 5)] * 3), min_size=2, max_size=8), st.tuples(*[st.integers(1, 50)] * 3))
def test_a_days_volume_does_not_choose_its_own_contract_or_an_earlier_days(volumes, other):
    days = [dict(zip("HMU", own, strict=True)) for own in (*volumes, other)]
    codes = chosen(days)
    assert chosen([*days[:-2], days[-1]]) == codes[:-1]
    assert list(codes) == sorted(codes)


@pytest.mark.parametrize(
    "name",
    [
        "ESH4",
        "esh24",
        "ESH2024",
        "@ESH24",
        "CME:ESH2024",
        "ESH4 Index",
        "M2KH4",
        "6EH4",
        "IF2403",
        "IF2403.CFE",
        "SR403",
        "ES_202403",
        "ES 03-24",
        "BTC-29MAR24",
        "BTCUSDT_240329",
        "NIFTY24MARFUT",
        "2024-03-15",
    ],
)
def test_names_tell_the_expiry(name):
    assert (is_contract(name, ["*"]), expiry(name, START)) == (True, (2024, 3))


def test_a_year_of_one_digit_is_the_next_that_ends_so():
    assert [expiry(name, dt.date(2029, 12, 3)) for name in ("ESZ9", "ESH0", "FUT04")] == [(2029, 12), (2030, 3), None]


@pytest.mark.parametrize(
    "name",
    [
        "ESH4-ESM4",
        "ES:BF H4-M4-U4",
        "CL:C1 HO-CL H4",
        "SP rb2405&rb2410",
        "ESH4 C5000",
        "IO2403-C-3500",
        "BTC-29MAR24-50000-P",
        "BTC-FS-29MAR24_PERP",
        "ES.c.0",
        "ES1!",
        "IF8888",
    ],
)
def test_spreads_options_and_continuous_series_are_no_contracts_unless_listed(name):
    assert (is_contract(name, ["*"]), is_contract(name, [name])) == (False, True)


@pytest.mark.parametrize(
    ("file", "contract"),
    [
        ("ES/esh4.csv.gz", "ESH4"),
        ("glbx_ESH4_2024-03-01_trades.csv", "ESH4"),
        ("ESH4_20240301-20240315.csv", "ESH4"),
        ("ESH4/20240301.csv", "ESH4"),
        ("ESH4/ES_20240301.csv", "ESH4"),
        ("ES 03-24.Last.txt", "ES 03-24"),
        ("ES_front.csv", "ES_FRONT"),
        ("ESH4-ESM4.csv", None),
        ("ESH4_ESM4.csv", None),
        ("ES/NQH4.csv", None),
    ],
)
def test_paths_tell_the_contract(file, contract):
    assert contract_in_path(file, ["ES*"]) == contract


def test_contracts_of_one_product_suggest_a_pattern():
    assert [pattern_for(names.split()) for names in ("ESH4 ESM4 NQH4", "IBM MSFT", "ESH4 NQH4")] == ["ES*", None, None]


@pytest.mark.parametrize(
    ("files", "pattern"),
    [
        ("in/ESH4.csv,in/esm4_trades.csv", "ES*"),
        ("rb2405/1.csv,rb2410/1.csv", "RB*"),
        ("ES 03-24.Last.txt,ES 06-24.Last.txt", "ES*"),
        ("AMZN2023.csv,AMZN2024.csv,KO2011.csv,KO2012.csv", None),
        ("IBM_202401.csv,IBM_202402.csv,EURUSD_H4.csv,EURUSD_M5.csv", None),
    ],
)
def test_only_plain_names_of_files_suggest_contracts(files, pattern):
    assert pattern_for_paths(files.split(",")) == pattern
