"""Whether VaR and ES held their level: all the tests, as rows of a table."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.risk import coverage, shortfall
from hfvol_dagster.risk.coverage import Undefined
from hfvol_dagster.risk.forecast import RISK_COLUMNS
from hfvol_dagster.schema import Bools, Column, Floats, frame_of

RECENT_DAYS = 250
BACKTEST_COLUMNS = (
    Column("n", "Target days with a forecast and a return.", "INTEGER"),
    Column("first_date", "The first of those days.", "DATE"),
    Column("last_date", "The last of those days.", "DATE"),
    Column("violations", "Days whose return fell below the value at risk.", "INTEGER"),
    Column("expected_violations", "n times the level."),
    Column("binomial_p", "p-value of the exact two-sided binomial test of the number of violations."),
    Column("kupiec_lr", "Kupiec's likelihood ratio for the share of violations."),
    Column("kupiec_p", "Its p-value from χ² with one degree of freedom: too small where few violations are expected."),
    Column("kupiec_exact_p", "Its exact p-value."),
    Column("independence_lr", "Christoffersen's likelihood ratio for a violation's dependence on the day before."),
    Column("independence_p", "Its exact p-value, given the number of violations."),
    Column("conditional_coverage_p", "Exact p-value of kupiec_lr + independence_lr."),
    Column("dynamic_quantile_p", "Monte Carlo p-value of the test that VaR and the last four days foretell nothing."),
    Column("es_residual_mean", "Mean of (return - ES) / volatility on violation days. Negative: ES is too mild."),
    Column("es_residual_p", "Two-sided p-value of a zero mean, from a seeded bootstrap."),
    Column("acerbi_szekely_z", "Acerbi and Székely's second statistic: 0 if right, negative if risk is understated."),
    Column("acerbi_szekely_p", "Its one-sided p-value, against understated risk."),
    Column(
        "traffic_light",
        "green; yellow where the binomial probability of at most this many violations reaches 95%; red at 99.99%.",
        "VARCHAR",
    ),
    Column("quantile_loss", "Mean quantile (pinball) loss of VaR, on decimal returns. Lower is better."),
    Column("fz0", "Mean Fissler-Ziegel loss of VaR and ES together, on decimal returns. Lower is better."),
    Column("n_shared", "Days that all of the symbol's backtests at this level share.", "INTEGER"),
    Column("fz0_shared", "fz0 on those days: the one to rank models and methods by."),
    Column("null_reasons", "Which columns are NULL and why; NULL if none is.", "VARCHAR"),
    Column("n_across_gaps", "Those of the n returns that span a hole, and are tested as several days'.", "INTEGER"),
)
SERIES_COLUMNS = (Column("model", "The model whose variance forecast is used.", "VARCHAR"), *RISK_COLUMNS[:2])


@takes_pandas
def backtest(
    returns: Floats,
    value_at_risk: Floats,
    expected_shortfall: Floats,
    level: float,
    volatility: Floats | None = None,
    shared: Bools | None = None,
) -> dict[str, Any]:
    """Backtest a series of VaR and ES forecasts against the returns that followed.

    The forecasts may come from anywhere. The arrays have one length, are in order of time, and hold no NaN.

    Args:
        returns: Each day's decimal log return.
        value_at_risk: The VaR of each return, negative for a loss.
        expected_shortfall: The ES of each.
        level: The tail probability: 0.01 for the loss that is exceeded on 1% of days.
        volatility: Each day's forecast volatility, which the test of the ES residuals needs.
        shared: The days for `fz0_shared`. Unset, all.

    Returns:
        The `BACKTEST_COLUMNS` but for the dates, by name. An undefined value is None.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.risk import backtest
        >>> returns = np.random.default_rng(1).normal(0, 0.01, 250)
        >>> tests = backtest(returns, np.full(250, -0.0233), np.full(250, -0.0267), level=0.01)
        >>> tests["violations"], tests["traffic_light"]
        (3, 'green')
    """
    forecasts = (returns, value_at_risk, expected_shortfall)
    given = forecasts if volatility is None else (*forecasts, volatility)
    if not len(returns) or any(len(values) != len(returns) or not np.isfinite(values).all() for values in given):
        raise ValueError("A backtest needs arrays of one length, with at least one day. Drop the days that hold NaN.")
    violated = returns < value_at_risk
    n, violations = len(returns), int(violated.sum())
    common = np.ones(n, dtype=bool) if shared is None else shared

    def es_residuals() -> Floats:
        if volatility is None or not violations:
            raise Undefined("no volatility given" if violations else "no violations")
        return ((returns - expected_shortfall) / volatility)[violated]

    def shared_fz0() -> float:
        if not common.any():
            raise Undefined("the models and methods share no day")
        losses = shortfall.fz0_loss(returns[common], value_at_risk[common], expected_shortfall[common], level)
        return float(losses.mean())

    tests: dict[str, Callable[[], Any]] = {
        "binomial_p": lambda: coverage.binomial_test(violations, n, level),
        "kupiec_lr kupiec_p": lambda: coverage.kupiec_test(violations, n, level),
        "kupiec_exact_p": lambda: coverage.exact_kupiec_test(violations, n, level),
        "independence_lr independence_p": lambda: coverage.independence_test(violated),
        "conditional_coverage_p": lambda: coverage.conditional_coverage_test(violated, level),
        "dynamic_quantile_p": lambda: coverage.dynamic_quantile_test(violated, value_at_risk, level)[1],
        "es_residual_mean": lambda: float(es_residuals().mean()),
        "es_residual_p": lambda: shortfall.es_residual_test(es_residuals()),
        "acerbi_szekely_z acerbi_szekely_p": lambda: shortfall.acerbi_szekely_test(*forecasts, level),
        "traffic_light": lambda: coverage.traffic_light(violations, n, level),
        "quantile_loss": lambda: float(shortfall.quantile_loss(returns, value_at_risk, level).mean()),
        "fz0": lambda: float(shortfall.fz0_loss(*forecasts, level).mean()),
        "fz0_shared": shared_fz0,
    }
    counts = {"n": n, "violations": violations, "expected_violations": n * level, "n_shared": int(common.sum())}
    return counts | _results(tests) | {"n_across_gaps": 0}


def _results(tests: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    undefined: dict[str, list[str]] = defaultdict(list)
    for columns, test in tests.items():
        names = columns.split()
        try:
            row |= zip(names, test() if len(names) > 1 else [test()], strict=True)
        except Undefined as reason:
            row |= dict.fromkeys(names)
            undefined[str(reason)] += names
    reasons = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in undefined.items())
    return row | {"null_reasons": reasons or None}


@takes_pandas
def backtest_all(outcomes: pl.DataFrame, last_days: int | None = None) -> pl.DataFrame:
    """Backtest every model, method and level of one symbol.

    Args:
        outcomes: The rows of `risk_outcomes`, each series in order.
        last_days: Only so many of each series' latest days. Unset, all.

    Returns:
        A polars frame with a row for each model, method and level, and the `BACKTEST_COLUMNS`.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.risk import backtest_all
        >>> dates = [dt.date(2024, 1, day) for day in (2, 3, 4)]
        >>> outcomes = pl.DataFrame({"target": dates, "return_cc": [0.01, -0.03, 0.0]}).with_columns(
        ...     model=pl.lit("mine"), method=pl.lit("normal"), level=0.05,
        ...     volatility=0.01, value_at_risk=-0.016, expected_shortfall=-0.021,
        ... )
        >>> backtest_all(outcomes).select("model", "n", "violations").rows()
        [('mine', 3, 1)]
    """
    groups = outcomes.with_row_index().group_by("model", "method", "level", maintain_order=True).agg("index")
    series = {
        key: positions.to_numpy()[-last_days if last_days else 0 :]
        for key, positions in zip(groups["model", "method", "level"].rows(), groups["index"], strict=True)
    }
    values = [outcomes[name].to_numpy() for name in ("return_cc", "value_at_risk", "expected_shortfall", "volatility")]
    targets = outcomes["target"].to_numpy()
    day = (targets - targets.min()).astype(np.int64) if series else np.zeros(0, np.int64)
    days = int(day.max(initial=0)) + 1
    shared: dict[float, Bools] = defaultdict(lambda: np.ones(days, dtype=bool))
    for (_, _, level), own in series.items():
        shared[level] &= np.bincount(day[own], minlength=days) > 0
    rows = []
    spans = outcomes.get_column("days_since_close", default=pl.ones(outcomes.height, eager=True)).to_numpy()
    for (model, method, level), own in series.items():
        returns, var, es, volatility = (column[own] for column in values)
        row = {"model": model, "method": method, "level": level}
        row |= {"first_date": targets[own[0]].item(), "last_date": targets[own[-1]].item()}
        row |= backtest(returns, var, es, level, volatility, shared[level][day[own]])
        rows.append(row | {"n_across_gaps": int(np.sum(spans[own] > 1))})
    return frame_of(rows, (*SERIES_COLUMNS, *BACKTEST_COLUMNS))
