"""A simulated pair of contracts that follow one price, 50% apart: a gap that would pass for a 3:2 split."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.risk.days import untested_days
from hfvol_dagster.store.tables import TABLES
from tests.studies import assert_same_tables, ticks, trading_days

DAYS = trading_days(6, "2024-02-26")
BASIS = 1.5
UNTIL = "realized_measures"
CLOSES = ticks(DAYS)["price"].to_numpy()[78::79]
TRUE_RETURNS = np.diff(np.log(CLOSES))


def contract(name, sizes):
    """Its ticks on the days whose size is not 0."""
    rows = pl.concat(
        ticks([day]).with_columns(size=float(size)) for day, size in zip(DAYS, sizes, strict=False) if size
    )
    return rows.with_columns(pl.col("price") * (1 if name == "ESH4" else BASIS), symbol=pl.lit(name))


def stored(study, table):
    return study.context("ES").store.read(next(own for own in TABLES if own.name == table))


def months(study):
    return "".join(name[2] for name in stored(study, "contract_days").filter("used")["contract"])


def test_no_return_spans_two_contracts(study):
    back = contract("ESM4", [1, 2, 6, 9, 2, 9])
    # A bad print after the last good one of the day before the roll.
    bad = back[3 * 79 - 1].with_columns(price=0.0)
    rows = pl.concat([contract("ESH4", [9, 8, 5, 1, 9, 1]), back, bad, contract("ESH4-ESM4", [99] * 6)])
    study.write("inbox/all.csv", rows.sort("time", maintain_order=True))
    options = ("add", "ES", "inbox", "--timezone", "UTC", "--calendar", "XNYS")
    assert 'contracts = "ES*"' in study.hfvol(*options).stderr
    assert study.hfvol(*options, "--set", "contracts=ES*").exit_code == 0
    notices = " ".join(study.build(UNTIL).notices("ES"))
    days = study.sql("from realized_measures join contract_days using (symbol, date) where used order by date")
    assert days["contract"].to_list() == ["ESH4"] * 3 + ["ESM4"] * 3
    assert days["close"].to_numpy() == pytest.approx(CLOSES * np.repeat([1, BASIS], 3))
    for returns in (days["return_cc"], days["return_since_close"], days["return_overnight"] + days["return_oc"]):
        assert returns[1:].to_numpy() == pytest.approx(TRUE_RETURNS)
    assert days["flag"].count() == 0
    assert "1 roll: 2024-02-29 ESH4 to ESM4. Not used: 475 rows" in notices
    counts = "select sum(n_rows), sum(n_rows) filter (used) from contract_days"
    assert study.sql(counts).row(0) == (
        study.sql("select rows_kept from source_files").item(),
        study.sql("select count(*) from raw_ticks").item(),
    )


def test_without_the_new_contracts_close_the_return_is_null(study):
    study.write("inbox/ESH4.csv", contract("ESH4", [1] * 3).drop("symbol", "size"))
    study.write("inbox/ESM4.csv", contract("ESM4", [0] * 3 + [1] * 3).drop("symbol", "size"))
    assert (
        'set contracts = "ES*"' in study.hfvol("add", "ES", "inbox", "--timezone", "UTC", "--calendar", "XNYS").stdout
    )
    study.add("ES", files=["inbox"], contracts="ES*")
    assert "No close-to-close return at 1 roll" in " ".join(study.build(UNTIL, publish=False).notices("ES"))
    days = stored(study, "realized_measures")
    roll = days.row(3, named=True)
    assert {roll[name] for name in ("return_cc", "return_overnight", "return_since_close", "suspect_return")} == {None}
    assert (roll["status"], roll["flag"], "a roll" in roll["null_reasons"]) == ("ok", None, True)
    assert untested_days(days)["date"].to_list() == [DAYS[0], DAYS[3]]


@pytest.mark.parametrize(("sizes", "days_spanned"), [([1, 1, 1], 1), ([1, 0, 1], 2)])
def test_a_roll_after_a_hole_starts_from_the_new_contracts_last_close(study, sizes, days_spanned):
    rows = pl.concat([contract("ESH4", [9]), contract("ESM4", sizes)])
    study.add("ES", rows, contracts="ES*", roll={str(DAYS[2]): "ESM4"}).build(UNTIL, publish=False)
    days = stored(study, "realized_measures")
    assert (days["status"].to_list(), days["days_since_close"][2]) == (["ok", "missing", "ok"], days_spanned)
    assert days["return_since_close"][2] == pytest.approx(TRUE_RETURNS[2 - days_spanned : 2].sum())


def test_incremental_equals_fresh_as_the_roll_moves(study, tmp_path):
    def build(expected):
        study.build(UNTIL, publish=False)
        assert months(study) == expected
        assert stored(study, "realized_measures")["return_cc"][1:].to_numpy() == pytest.approx(
            TRUE_RETURNS[: len(expected) - 1]
        )

    study.write("inbox/ESH4.csv", contract("ESH4", [5] * 5).drop("symbol"))
    study.add("ES", contract("ESM4", [1, 1, 1, 3, 9]).drop("symbol"), "inbox/ESM4.csv", contracts=["ESH4", "ESM4"])
    # A copy doubles no volume.
    study.write("inbox/ESM4_copy.csv", contract("ESM4", [0, 0, 0, 3]).drop("symbol"))
    build("HHHHH")
    study.write("inbox/ESM4_new.csv", contract("ESM4", [0] * 5 + [9]).drop("symbol"))
    build("HHHHHM")
    study.write("inbox/ESH4.csv", contract("ESH4", [5, 0.5, 5, 5, 5]).drop("symbol"))
    build("HHMMMM")
    # The close that the roll starts from is in no stored day.
    moved = pl.when(pl.col("time").dt.date() == DAYS[1]).then(1.01).otherwise(1) * pl.col("price")
    study.write("inbox/ESM4.csv", contract("ESM4", [1, 1, 1, 3, 9]).with_columns(price=moved).drop("symbol"))
    study.build(UNTIL, publish=False)
    assert stored(study, "realized_measures")["return_cc"][2] == pytest.approx(TRUE_RETURNS[1] - np.log(1.01))
    fresh = study.copy(tmp_path / "fresh")
    fresh.build(UNTIL, publish=False)
    assert_same_tables(study, fresh)
    assert stored(study, "contract_days").equals(stored(fresh, "contract_days"))
    for file in study.path.glob("inbox/*"):
        file.unlink()
    study.settings["symbols"]["ES"]["roll"] = {"2024-03-01": "esm4"}
    study.save()
    build("HHHHMM")


def test_a_mistyped_pattern_loses_nothing_and_contracts_can_be_given_up(study):
    study.add("ES", pl.concat([contract("ESH4", [1, 1]), contract("ESM4", [2, 2])]), contracts="ES*")
    study.build("raw_ticks", publish=False)
    for settings, complaint in (({"contracts": "NQ*"}, "none is a contract of NQ*"), ({}, "none is named")):
        errors = study.add("ES", **settings).build("raw_ticks", publish=False, errors=True).errors
        assert (complaint in errors["ES"][0], months(study), stored(study, "raw_ticks").height) == (True, "MM", 158)
    study.add("ES", label="ESH4").build("raw_ticks", publish=False)
    assert (months(study), stored(study, "raw_ticks")["price"].to_list()) == ("", ticks(DAYS[:2])["price"].to_list())


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"roll": "volume"}, "needs the contracts"),
        ({"contracts": "ES*", "roll": {"March": "ESM4"}}, "first date of each contract"),
        ({"contracts": "ES*", "label": "ESH4"}, "Remove one"),
    ],
)
def test_bad_settings(study, settings, complaint):
    assert complaint in str(load_settings(study.add("ES", **settings).home).broken["ES"])
