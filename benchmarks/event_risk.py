"""Backtests of one-day VaR and ES on 24 stocks and a book of them, with and without their scheduled events.

PANELS is as in panels.py. Exits with 1 if, in either half of the stocks, the 1% VaR of `blend` with `filtered` is
violated on over 2% of report days and the days after, or outside 0.7 to 1.3% of the other days.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from panels import Symbol, cached, forecasts_of, load, names, outside_of

from hfvol_dagster.calendars import as_days
from hfvol_dagster.models.har import Har
from hfvol_dagster.outside import Outside
from hfvol_dagster.portfolio import event_risk, forecast_book_risk, next_day_marks, roll_covariance
from hfvol_dagster.risk import RiskOptions, forecast_risk, forecasts_for_every_day, risk_outcomes
from hfvol_dagster.risk.events import marks_of
from hfvol_dagster.risk.shortfall import fz0_loss

BOOKS = {
    "Three stocks": dict.fromkeys(("AMZN", "CSCO", "INTC"), 1 / 3),
    "Eight stocks": dict.fromkeys(("AAPL", "AMZN", "BA", "GS", "HD", "INTC", "JNJ", "WMT"), 1 / 8),
    "Long and short": {"AAPL": 0.5, "INTC": -0.5, "GS": 0.5, "AXP": -0.5},
}
REPORT, FOMC = pl.col("report"), pl.col("fomc") & ~pl.col("report")


def scored(outcomes: pl.DataFrame, report: np.ndarray, fomc: np.ndarray) -> pl.DataFrame:
    returns, var, es, level = outcomes["return_cc", "value_at_risk", "expected_shortfall", "level"].to_numpy().T
    return outcomes.select(
        "method", "level", "target", "event_scale", report=report, fomc=fomc, violated=returns < var
    ).with_columns(fz0=fz0_loss(returns, var, es, level))


def stock_outcomes(symbol: Symbol, forecasts: pl.DataFrame, outside: Outside, known: bool) -> pl.DataFrame:
    days = symbol.days.with_columns(status=pl.lit("ok"))
    paired = forecasts_for_every_day(forecasts, days, symbol.calendar)
    risk = forecast_risk(paired, RiskOptions(), events=outside.events if known else None, calendar=symbol.calendar)
    outcomes = risk_outcomes(risk.with_columns(model=pl.lit("")), days)
    marks = marks_of(outside.events, outcomes["target"].to_numpy(), symbol.calendar)
    years = (outcomes["target"] - paired["target"][0]).dt.total_days() // 365
    rows = scored(outcomes, marks["earnings"][:, 1:3].any(axis=1), marks["FOMC"][:, 1])
    return rows.with_columns(year=years + 1)


def stocks(folder: Path, cache: Path | None) -> pl.DataFrame:
    frames = []
    for place, name in enumerate(names(folder, "stocks")):
        symbol, outside = load(folder, name), outside_of(folder, name)
        for model, variant, make in (
            ("`blend` with all inputs", "all", partial(forecasts_of, symbol, outside)),
            ("`blend`", "plain", partial(forecasts_of, symbol, Outside())),
            ("`har`", "har", partial(forecasts_of, symbol, Outside(), Har())),
        ):
            forecasts = cached(cache and cache / f"{name}.{variant}.parquet", make)
            labels = {"model": pl.lit(model), "half": pl.lit("held out" if place % 2 else "design")}
            for known in (False, True):
                frames.append(stock_outcomes(symbol, forecasts, outside, known).with_columns(known=known, **labels))
    return pl.concat(frames)


def book_outcomes(folder: Path, book: str) -> pl.DataFrame:
    """By `riskmetrics`, as the panel has no realized covariances. Report days are those of any member."""
    members = {name: load(folder, name) for name in BOOKS[book]}
    closes = pl.concat(
        [own.days.select("date", pl.col("close").alias(name)) for name, own in members.items()], how="align"
    )
    closes, calendar = closes.drop_nulls(), next(iter(members.values())).calendar
    returns, dates = np.diff(np.log(closes.drop("date").to_numpy()), axis=0), closes["date"][1:].to_list()
    covariances = roll_covariance(returns[:, :, None] * returns[:, None, :], returns, "riskmetrics")
    days = np.append(as_days(dates), calendar.following(dates[-1:], 1))
    marks = {name: next_day_marks(outside_of(folder, name).events, days, calendar) for name in members}
    report = np.any([own["earnings"][:, 1:3] for own in marks.values()], axis=(0, 2))
    fomc, weights, frames = next(iter(marks.values()))["FOMC"][:, 1], list(BOOKS[book].values()), []
    for events in (None, event_risk(covariances, returns, marks)):
        risk = forecast_book_risk(covariances, returns, weights, origins=range(len(dates) - 1), events=events)
        at = risk["origin"].to_numpy()
        outcomes = risk.with_columns(target=days[at + 1], return_cc=returns[at + 1] @ weights)
        frames.append(scored(outcomes, report[at], fomc[at]).with_columns(book=pl.lit(book), known=events is not None))
    return pl.concat(frames)


def print_table(rows: pl.DataFrame, *keys: str) -> None:
    """Each cell has the figure without the events, and then with them."""
    violated, fz0 = 100 * pl.col("violated"), pl.col("fz0")
    cells = {
        "Report days, %": violated.filter(REPORT),
        "Other days, %": violated.filter(~REPORT),
        "FOMC days, %": violated.filter(FOMC),
        "`fz0`": fz0,
        "`fz0`, FOMC days": fz0.filter(FOMC),
    }
    print(f"\n| {' | '.join([*(key.capitalize() for key in keys), *cells])} |\n{'|---' * (len(keys) + len(cells))}|")
    for labels, own in rows.group_by(keys, maintain_order=True):
        means = {name: cell.mean() for name, cell in cells.items()}
        before, after = (own.filter(known=known).select(**means).row(0) for known in (False, True))
        digits = [3 if "fz0" in name else 2 for name in cells]
        figures = [f"{one:.{n}f} → {other:.{n}f}" for one, other, n in zip(before, after, digits, strict=True)]
        print(f"| {' | '.join([*map(str, labels), *figures])} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="PANELS")
    parser.add_argument("--cache", type=Path, help="A folder that keeps the rolled forecasts between runs.")
    arguments = parser.parse_args()
    rows = stocks(arguments.folder, arguments.cache)
    full = rows.filter(model=rows["model"][0])
    print_table(rows.filter(method="filtered", level=0.01).sort("half", maintain_order=True), "model", "half")
    print_table(full.sort("method", "level"), "method", "level")
    books = pl.concat(book_outcomes(arguments.folder, book) for book in BOOKS)
    print_table(books.filter(method="filtered", level=0.01), "book")

    scales = full.filter(FOMC, known=True, method="normal", level=0.01).group_by(pl.col("year").clip(1, 4))
    by_year = scales.agg(pl.col("event_scale").mean()).sort("year")["event_scale"].round(2).to_list()
    print(f"\nMean event_scale on FOMC days in years 1, 2, 3 and later: {by_year}")
    headline = full.filter(known=True, method="filtered", level=0.01)
    rates = headline.group_by("half").agg(
        report=pl.col("violated").filter(REPORT).mean(), other=pl.col("violated").filter(~REPORT).mean()
    )
    return int(not ((rates["report"] <= 0.02) & rates["other"].is_between(0.007, 0.013)).all())


if __name__ == "__main__":
    sys.exit(main())
