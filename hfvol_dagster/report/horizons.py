"""What the pages and `hfvol show` say of VaR and ES for several days."""

from collections.abc import Callable

import polars as pl

from hfvol_dagster.report.blocks import Listing, Section
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import (
    MOST_NAMED,
    NOTHING,
    counted,
    level_name,
    listed,
    number,
    p_cell,
    p_value,
    rejects,
    some_of,
)
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.table import Table

BASEL_DAYS, BASEL_LEVEL = 10, 0.025
BASEL = "Basel's ten-day ES at 2.5%"
Figures = Callable[[Row, str], str]
"""Writes one of a row's figures."""


def in_percent(row: Row, name: str) -> str:
    return number(row[name], ".2%")


def horizon_rows(store: SymbolStore, risk: Table, backtests: Table, tails: list[Row]) -> list[Row]:
    """The figures that go with these rows of the next day's VaR, each with its backtest, by horizon and level."""
    if not tails or not (shards := store.shards(risk, model=tails[0]["model"])):
        return []
    rows = store.read(risk, shards[-1:]).filter(method=tails[0]["method"], origin=tails[0]["origin"])
    tests = store.read(backtests).drop(backtests.columns[0].name)
    rows = rows.join(tests, on=["model", "method", "level", "horizon"], how="left")
    return rows.filter(pl.col("value_at_risk").is_not_null()).sort("horizon", "level").to_dicts()


def is_basel(row: Row) -> bool:
    return bool(row["horizon"] == BASEL_DAYS and row["level"] == BASEL_LEVEL)


def leading(rows: list[Row]) -> Row:
    """The lowest level's row for ten days or, without those, for the longest horizon."""
    return min(rows, key=lambda row: (row["horizon"] != BASEL_DAYS, -row["horizon"], row["level"]))


def backtest_sentence(row: Row) -> str:
    title = f"The {row['horizon']}-day {level_name(row['level'])} VaR"
    if not row["n"]:
        return f"{title} has not met an outcome yet by its present method."
    p, expected = row["coverage_p"], row["expected_violations"]
    side = "many" if row["violations"] > expected else "few"
    verdict = f"that is too {side}" if rejects(p) else "the difference may be chance"
    # Overlapping periods tell about as much as the separate ones among them.
    weak = " So short a past is weak evidence." * (expected < row["horizon"] and not rejects(p))
    counts = f"{row['violations']:,} of {counted(row['n'], 'overlapping period')}, against {expected:,.1f} expected"
    return f"{title} was violated in {counts}; {verdict} (p {'= ' * (p >= 0.001)}{p_value(p)}).{weak}"


def event_sentence(row: Row) -> str:
    """What events do to a row's VaR and ES, for one day or several, unless that is nothing to speak of."""
    if not row.get("event") or abs((scale := row["event_scale"]) - 1) < 0.005:
        return ""
    names, figures = row["event"].split(", "), f"{row['horizon']}-day" if "horizon" in row else "next day's"
    cause = listed(names) if len(names) <= MOST_NAMED else some_of(names)
    effect = f"Because of {cause}, the {figures} VaR and ES are {scale:.2f} times as large"
    # A shock sets a floor, which would hold without the events too.
    if (row.get("shock_scale") or 1) > 1:
        return f"{effect}, before a recent shock raises them further."
    return f"{effect}: the VaR would otherwise be {row['value_at_risk'] / scale:.2%}."


def summary(rows: list[Row], written: Figures = in_percent) -> str:
    """The paragraph on several days, for the first screen."""
    if not rows:
        return ""
    row = leading(rows)
    span = f"Over {counted(row['horizon'], 'day')}" + (f", to {row['target']}" if row["target"] else "")
    var, es = written(row, "value_at_risk"), written(row, "expected_shortfall")
    sentences = [f"{span}, the VaR at {level_name(row['level'])} is {var} and the ES {es}."]
    sentences += [f"{BASEL} is {written(own, 'expected_shortfall')}." for own in rows if is_basel(own)]
    return " ".join(filter(None, [*sentences, event_sentence(row), backtest_sentence(row)]))


def horizon_columns(rows: list[Row]) -> Row:
    """The columns on several days of `reports` and `portfolio_reports`."""
    if not rows:
        return {}
    row = leading(rows)
    return {
        "horizon": row["horizon"],
        "horizon_value_at_risk": row["value_at_risk"],
        "horizon_expected_shortfall": row["expected_shortfall"],
        "basel_expected_shortfall": next((own["expected_shortfall"] for own in rows if is_basel(own)), None),
        "horizon_backtest_text": backtest_sentence(row),
    }


def several_days(rows: list[Row], written: Figures = in_percent) -> list[Section]:
    """The section, if there are such figures."""
    if not rows:
        return []
    cells = [
        (
            str(row["horizon"]),
            level_name(row["level"]) + " (Basel's ES)" * is_basel(row),
            written(row, "value_at_risk"),
            written(row, "expected_shortfall"),
            number(row["event_scale"] if row["event"] else None, ".2f"),
            f"{row['violations']:,} / {row['expected_violations']:,.1f}" if row["n"] else NOTHING,
            p_cell(row["coverage_p"]),
            p_cell(row["acerbi_szekely_p"]),
        )
        for row in rows
    ]
    header = ("Days", "Level", "VaR", "ES", "Factor for events", "Violations / expected", "VaR p", "ES p")
    lead = f"VaR and ES of the return from the close of {rows[0]['origin']} to that so many trading days later."
    caption = (
        "The periods of the backtest overlap, so one fall can count many times. The p-values allow for that, "
        "and a test rejects below 0.05."
    )
    title, basel = f"By {rows[0]['model']} ({rows[0]['method']})", [at for at, row in enumerate(rows) if is_basel(row)]
    return [Section("several-days", "Several days", lead, [Listing(title, caption, header, cells, (0, 1), basel)])]
