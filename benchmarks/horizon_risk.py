"""Ten-day VaR and ES against the square-root rule, on real symbols and books; and the size and power of their tests.

PANELS is as in panels.py, and BOOKS as in portfolio_risk.py. Without either, it tries the tests on simulated returns.
Exits with 1 if a half's or the books' 1% VaR is violated outside 0.7 to 1.4% of its origins, if its fz0 is over 0.02
above the rule's, or if a correct VaR is rejected over 7% of the time.
"""

import argparse
import runpy
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from panels import cached, forecasts_of, load, names, outside_of
from portfolio_risk import books

from hfvol_dagster.outside import Outside
from hfvol_dagster.portfolio import forecast_book_horizon_risk, forecast_book_risk, roll_covariance
from hfvol_dagster.portfolio.horizons import book_horizon_returns
from hfvol_dagster.risk import (
    RiskOptions,
    backtest_horizon,
    binomial_test,
    forecast_horizon_risk,
    forecast_risk,
    forecasts_for_every_day,
    horizon_outcomes,
)
from hfvol_dagster.schema import Floats

DAYS = 10
OPTIONS = RiskOptions(methods=("filtered",), levels=(0.01, 0.025))
SAMPLES, LENGTHS = 2000, (250, 1000, 4000)
# The innovations' degrees of freedom, and a GJR-GARCH's weights on any shock, on a fall, and on the last variance.
PROCESSES = {
    "Normal": (1000, 0.0, 0.0, 0.0),
    "t(3)": (3, 0.0, 0.0, 0.0),
    "GARCH, normal": (1000, 0.09, 0.0, 0.89),
    "GJR-GARCH, t(4)": (4, 0.02, 0.14, 0.89),
}


def scores(outcomes: pl.DataFrame, one_day: pl.DataFrame) -> dict[str, Any]:
    """Of one series' ten-day figures, and of √10 times its one-day figures from the same origins."""
    rows = outcomes.join(one_day, on=["origin", "level"], suffix="_1", maintain_order="left")

    def test(level: float, suffix: str, factor: float) -> dict[str, Any]:
        own = rows.filter(level=level)
        figures = (factor * own[name + suffix].to_numpy() for name in ("value_at_risk", "expected_shortfall"))
        return backtest_horizon(own["return_cc"].to_numpy(), *figures, level, DAYS)

    row = {}
    for prefix, how in (("", ("", 1.0)), ("rule_", ("_1", DAYS**0.5))):
        var, es = test(0.01, *how), test(0.025, *how)
        values = {"violations": var["violations"], "fz0": var["fz0"], "rejected": var["coverage_p"] < 0.05}
        values |= {"es_z": es["acerbi_szekely_z"], "es_rejected": es["acerbi_szekely_p"] < 0.05}
        row |= {"n": var["n"]} | {prefix + name: value for name, value in values.items()}
    return row


def symbol_scores(folder: Path, name: str, cache: Path | None) -> Iterator[dict[str, Any]]:
    """Without and with outside inputs. The rule has none: √10 times a report day's VaR would be a straw man."""
    symbol = load(folder, name)
    if "close" not in symbol.days:
        return
    calendar, closes = symbol.calendar, symbol.days.drop_nulls("close").drop("return_cc")
    trading = pl.Series(calendar.trading_days(closes["date"][0], closes["date"][-1]))
    days = closes.with_columns(
        status=pl.lit("ok"),
        return_since_close=pl.col("close").log().diff(),
        days_since_close=trading.search_sorted(closes["date"]).diff(),
    )
    one_day = {}
    for inputs, outside in (("plain", Outside()), ("all", outside_of(folder, name))):
        forecasts = cached(cache and cache / f"{name}.{inputs}.parquet", partial(forecasts_of, symbol, outside))
        paired = forecasts_for_every_day(forecasts, days, calendar)
        one_day[inputs] = forecast_risk(paired, OPTIONS, events=outside.events, calendar=calendar)
        risk = forecast_horizon_risk(one_day[inputs], forecasts, days, calendar, [DAYS], outside.events)
        yield {"inputs": inputs} | scores(horizon_outcomes(risk, days, calendar), one_day["plain"])


def real_symbols(folder: Path, cache: Path | None) -> Iterator[dict[str, Any]]:
    for group in ("stocks", "indices"):
        for place, name in enumerate(names(folder, group)):
            half = "held out" if place % 2 else "design"
            for row in symbol_scores(folder, name, cache):
                yield row | {"group": f"{half}, {row['inputs']}", "kind": f"{group}, {row['inputs']}"}


def real_books(folder: Path) -> Iterator[dict[str, Any]]:
    for name, load_panel in runpy.run_path(str(folder / "panels.py"))["PANELS"].items():
        panel = load_panel()
        covariances, spans = roll_covariance(panel.rc, panel.r), np.ones(len(panel.r), dtype=np.int64)
        for weights in books(panel.r.shape[1]).values():
            one_day = forecast_book_risk(covariances, panel.r, weights, OPTIONS)
            risk = forecast_book_horizon_risk(one_day, covariances, panel.r, weights, [DAYS])
            held = np.broadcast_to(weights, panel.r.shape)
            returns = book_horizon_returns(panel.r, held, spans, risk["origin"].to_numpy(), risk["horizon"].to_numpy())
            yield scores(risk.with_columns(return_cc=returns), one_day) | {"group": "books", "kind": name}


def print_groups(rows: pl.DataFrame) -> bool:
    """Each cell has the rule's figure in brackets. Returns whether the halves and the books hold."""
    print("| Group | Series | Violated, % | Rejected | `fz0` less the rule's | ES: Z | ES: rejected |")
    print("|---" * 7 + "|")
    holds = True
    for column in ("group", "kind"):
        for (label,), own in rows.sort(column).group_by(column, maintain_order=True):
            total = own.select(pl.selectors.numeric().sum(), pl.selectors.boolean().sum()).row(0, named=True)
            rate, rule_rate = (100 * total[name] / total["n"] for name in ("violations", "rule_violations"))
            loss = (total["fz0"] - total["rule_fz0"]) / own.height
            print(
                f"| {label} | {own.height} | {rate:.2f} ({rule_rate:.2f}) "
                f"| {total['rejected']} ({total['rule_rejected']}) | {loss:+.3f} "
                f"| {total['es_z'] / own.height:+.2f} ({total['rule_es_z'] / own.height:+.2f}) "
                f"| {total['es_rejected']} ({total['rule_es_rejected']}) |"
            )
            holds &= column == "kind" or (0.7 <= rate <= 1.4 and loss <= 0.02)
    return holds


def simulate(process: tuple[float, ...], variance: Floats, days: int, seed: int) -> tuple[Floats, Floats]:
    """Days × samples of returns and of their variances, from these first ones. The long-run variance is 1."""
    (nu, shock, fall, memory), rng = process, np.random.default_rng(seed)
    returns = rng.standard_t(nu, (days, len(variance))) * np.sqrt(1 - 2 / nu)
    variances = np.empty(returns.shape)
    for day, moves in enumerate(returns):
        variances[day] = variance
        moves *= np.sqrt(variance)
        variance = 1 - shock - fall / 2 - memory + (shock + fall * (moves < 0)) * moves**2 + memory * variance
    return returns, variances


def true_figures(process: tuple[float, ...], variances: Floats) -> list[Floats]:
    """The 1% VaR, the 2.5% VaR and the 2.5% ES after these variances, from paths that start on a grid of them."""
    grid, figures = np.geomspace(variances.min(), variances.max(), 12 if any(process[1:]) else 1), []
    for variance in grid:
        sums = simulate(process, np.full(400_000, variance), DAYS, seed=1)[0].sum(axis=0)
        quantiles = np.quantile(sums, OPTIONS.levels)
        figures.append(np.log(-np.append(quantiles, sums[sums < quantiles[1]].mean())))
    return [-np.exp(np.interp(np.log(variances), np.log(grid), own)) for own in np.transpose(figures)]


def print_tests() -> bool:
    """The shares of samples in which a test rejects at 5%. Returns whether a correct VaR's stay within 7%."""
    print("| Returns | Origins | Correct VaR | Binomial test | Correct ES | VaR 20% short | ES 20% short |")
    print("|---" * 7 + "|")
    holds = True
    for name, process in PROCESSES.items():
        returns, variances = (own[500:] for own in simulate(process, np.ones(SAMPLES), 500 + LENGTHS[-1] + DAYS, 0))
        sums = np.lib.stride_tricks.sliding_window_view(returns, DAYS, axis=0).sum(axis=2)
        figures = true_figures(process, variances)
        for n in LENGTHS:
            p_values = []
            for moves, *true in zip(*(np.ascontiguousarray(own[:n].T) for own in (sums, *figures)), strict=True):
                for var, wider_var, es in (true, 0.8 * np.array(true)):
                    test = backtest_horizon(moves, var, var, 0.01, DAYS)
                    shortfall = backtest_horizon(moves, wider_var, es, 0.025, DAYS)
                    naive = binomial_test(test["violations"], n, 0.01)
                    p_values.append((test["coverage_p"], naive, shortfall["acerbi_szekely_p"]))
            shares = 100 * (np.reshape(p_values, (SAMPLES, -1)) < 0.05).mean(axis=0)[[0, 1, 2, 3, 5]]
            print(f"| {name} | {n:,} | {' | '.join(f'{share:.1f}' for share in shares)} |", flush=True)
            holds &= shares[0] <= 7
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=Path, metavar="PANELS")
    parser.add_argument("--books", type=Path, metavar="BOOKS")
    parser.add_argument("--cache", type=Path, help="A folder that keeps the rolled forecasts between runs.")
    arguments = parser.parse_args()
    rows = [
        *(real_symbols(arguments.panels, arguments.cache) if arguments.panels else ()),
        *(real_books(arguments.books) if arguments.books else ()),
    ]
    return int(not (print_groups(pl.DataFrame(rows)) if rows else print_tests()))


if __name__ == "__main__":
    sys.exit(main())
