"""A home that the release built opens whole, and comes to equal a fresh build. Its prices are simulated."""

import json
import math
import statistics

import pytest

from tests.compatibility import prices
from tests.compatibility.make_release import CONTENTS, NAMES
from tests.compatibility.surfaces import columns, hfvol, history, summary, warehouse

STORED = json.loads(CONTENTS.read_text(encoding="utf-8"))


def test_every_stored_row_is_there(opened):
    released = json.loads(NAMES.read_text(encoding="utf-8"))
    tables = {key: stored for key, stored in STORED.items() if key.startswith("table ")}
    with warehouse(opened) as connection:
        found = {
            key: summary(connection, key.split()[1], [column.split()[0] for column in released[f"{key} columns"]])
            for key in tables
        }
        for view in columns(connection):
            connection.table(view).fetchall()
    assert found == tables
    assert found["table raw_ticks"][0] == sum(
        text.count("\n") - 1 for path, text in prices.source_files().items() if prices.NEW_DAY not in path
    )


def test_the_history_and_the_answers_are_there(opened):
    assert history(opened) == STORED["history"]
    assert {entry.split()[0] for entry in STORED["history"]} == {"run", "symbol", "materialization"}
    hfvol(opened, "verify")
    assert prices.STOCK in hfvol(opened, "status")
    assert prices.LAST_DAY in hfvol(opened, "show", prices.STOCK, "--json")


@pytest.fixture(scope="module")
def updated(unpack):
    """The released home after one plain run, which finds a new day."""
    home = unpack()
    prices.write(home, lambda path: prices.NEW_DAY in path and prices.is_there_on_the_new_day(path))
    hfvol(home, "run")
    return home


def test_a_run_takes_the_new_day_recomputes_what_was_corrected_and_equals_a_fresh_build(opened, updated, tmp_path):
    assert not any((updated / path).exists() for path in prices.GONE)
    assert abs(stored_return(opened, prices.STOCK, prices.WIDE_SPREADS)) < 0.03  # the release removed the fall
    for symbol, folder, date in ((prices.STOCK, "stock", prices.WIDE_SPREADS), (prices.INDEX, "index", prices.NEW_DAY)):
        assert stored_return(updated, symbol, date) == pytest.approx(true_return(folder, date))
    # The release lost the missing day's fall, and saw the removed one a day late.
    assert violations(opened) == [prices.LATE_OPEN, "2024-05-24"]
    assert violations(updated) == [prices.LATE_OPEN, "2024-05-16", prices.WIDE_SPREADS]
    assert set(history(updated)) > set(STORED["history"])

    (tmp_path / "hfvol.toml").write_text(prices.SETTINGS, encoding="utf-8")
    prices.write(tmp_path, prices.is_there_on_the_new_day)
    hfvol(tmp_path, "run")
    assert differences(updated, tmp_path) == {}


def stored_return(home, symbol, date):
    with warehouse(home) as connection:
        query = "select return_cc from realized_measures where symbol = ? and date = ?"
        return connection.execute(query, [symbol, date]).fetchone()[0]


def violations(home):
    """The days on which the backtest saw the stock fall through its VaR by far. A missing day's fall is in the next."""
    with warehouse(home) as connection:
        query = """select distinct target::varchar from risk_outcomes
            where symbol = ? and return_cc < least(value_at_risk, -0.08) order by all"""
        return [date for (date,) in connection.execute(query, [prices.STOCK]).fetchall()]


def true_return(folder, date):
    """From the last price or mid of the day before to the day's last."""
    texts = [text for path, text in prices.source_files().items() if folder in path]
    rows = (line.split(",") for text in texts for line in text.splitlines()[1:])
    closes = {time[:10]: statistics.fmean(map(float, sides)) for time, *sides in rows}
    return math.log(closes[date] / closes[max(day for day in closes if day < date)])


def differences(home, fresh):
    """The columns that differ, by table."""
    found = {}
    with warehouse(home) as ours, warehouse(fresh) as theirs:
        assert columns(ours) == columns(theirs)
        for table in columns(ours).keys() - {"store_info"}:
            one, other = (connection.table(table).order("all").pl() for connection in (ours, theirs))
            if different := [name for name in one.columns if not one[name].equals(other[name])]:
                found[table] = different
    return found
