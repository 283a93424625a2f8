"""How well the provisional VaR holds, on histories that start on many dates of the daily panels.

python benchmarks/provisional.py PANELS
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from panels import load, names, outside_of

from hfvol_dagster.portfolio.provisional import provisional_book_risk
from hfvol_dagster.risk import RiskOptions, risk_outcomes
from hfvol_dagster.risk.provisional import provisional_risk

DAYS, EVERY, EARLY = 310, 250, 100
HALVES = ("design", "held out")


def outcomes(folder: Path, name: str, with_events: bool) -> Iterator[pl.DataFrame]:
    """Of each history, up to the day on which the full VaR starts by default."""
    symbol = load(folder, name)
    if "return_cc" not in symbol.days:
        return
    days = symbol.days.with_columns(status=pl.lit("ok"))
    events = outside_of(folder, name).events if with_events else {}
    # Each symbol starts in another season.
    for start in range(sum(name.encode()) * 37 % EVERY, days.height - DAYS, EVERY):
        young = days.slice(start, DAYS)
        risk = provisional_risk(young, symbol.calendar, events=events).with_columns(model=pl.lit(name))
        yield risk_outcomes(risk, young).with_columns(early=pl.col("origin") < young["date"][EARLY], start=start)


def cells(rows: pl.DataFrame) -> list[str]:
    violated = pl.col("return_cc") < pl.col("value_at_risk")
    shares = rows.group_by("level").agg(violated.mean()).sort("level")["return_cc"]
    beyond = rows.filter(violated, level=0.025)
    counts = rows.n_unique(["model", "start"]), rows.height // len(shares)
    shortfall = (beyond["return_cc"] / beyond["expected_shortfall"]).mean()
    return [*(f"{count:,}" for count in counts), *(f"{share:.2%}" for share in shares), f"{shortfall:.2f}"]


def book_outcomes(folder: Path, members: list[str], weights: list[float]) -> Iterator[pl.DataFrame]:
    """The same for a book of stocks, without events."""
    own = (load(folder, name).days.select("date", pl.col("return_cc").alias(name)) for name in members)
    returns = pl.concat(own, how="align_inner").drop("date").to_numpy()
    for start in range(0, len(returns) - DAYS, EVERY):
        young = returns[start : start + DAYS]
        risk = provisional_book_risk(young, np.array(weights), np.ones(DAYS, dtype=int), RiskOptions())
        risk = risk.filter(pl.col("origin") < DAYS - 1).with_columns(early=pl.col("origin") < EARLY, start=start)
        yield risk.with_columns(return_cc=(young @ weights)[risk["origin"].to_numpy() + 1], model=pl.lit(members[0]))


def print_rows(title: str, half: str, rows: pl.DataFrame) -> None:
    for age, early in ((f"40 to {EARLY}", True), (f"{EARLY + 1} to {DAYS - 1}", False)):
        print(f"| {title} | {half} | {age} | {' | '.join(cells(rows.filter(early=early)))} |")


def symbols(folder: Path) -> None:
    for group, with_events in (("stocks", False), ("stocks", True), ("indices", False)):
        for place, half in enumerate(HALVES):
            own = names(folder, group)[place::2]
            rows = pl.concat(history for name in own for history in outcomes(folder, name, with_events))
            print_rows(group + ", with events" * with_events, half, rows)


def books(folder: Path) -> None:
    for title, weights in (("books of four", [0.25] * 4), ("books, long and short", [0.5, 0.5, -0.5, -0.5])):
        for place, half in enumerate(HALVES):
            own = names(folder, "stocks")[place::2]
            histories = (book_outcomes(folder, own[at : at + 4], weights) for at in range(0, len(own), 4))
            print_rows(title, half, pl.concat(history for book in histories for history in book))


if __name__ == "__main__":
    print("| Symbols | Half | Age, days | Histories | Days | 1% | 2.5% | 5% | Loss / ES |")
    symbols(Path(sys.argv[1]))
    books(Path(sys.argv[1]))
