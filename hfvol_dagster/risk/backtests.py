"""Whether VaR and ES held their level."""

import numpy as np

from hfvol_dagster.schema import Column, Floats

BACKTEST_COLUMNS = (
    Column("n", "Target days with a forecast and a return.", "INTEGER"),
    Column("violations", "Days whose return fell below the value at risk.", "INTEGER"),
    Column("expected_violations", "n times the level."),
    Column("binomial_p", "p-value of the exact two-sided binomial test of the number of violations."),
    Column("kupiec_lr", "Kupiec's likelihood ratio for the share of violations."),
    Column("kupiec_p", "Its p-value, from χ² with one degree of freedom."),
    Column("fz0", "Mean Fissler-Ziegel loss of VaR and ES together, on decimal returns. Lower is better."),
)


def binomial_test(violations: int, n: int, level: float) -> float:
    """The probability of a count no likelier than this one under Bin(n, level) (Dettling and Bühlmann 2002, 35)."""
    from scipy.stats import binomtest

    return float(binomtest(violations, n, level).pvalue)


def kupiec_test(violations: int, n: int, level: float) -> tuple[float, float]:
    """LR = 2 [x log(x/(nα)) + (n-x) log((n-x)/(n(1-α)))] and its p-value (Kupiec 1995)."""
    from scipy.special import chdtrc, rel_entr

    ratio = max(0.0, 2 * float(rel_entr(violations, n * level) + rel_entr(n - violations, n * (1 - level))))
    return ratio, float(chdtrc(1, ratio))


def fz0_loss(returns: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float) -> Floats:
    """-1{r < v} (v - r)/(α e) + v/e + log(-e) - 1, for VaR v and ES e < 0 (Patton, Ziegel and Chen 2019)."""
    excess = np.maximum(value_at_risk - returns, 0)
    return (value_at_risk - excess / level) / expected_shortfall + np.log(-expected_shortfall) - 1


def backtest(returns: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float) -> dict[str, float]:
    """The values of BACKTEST_COLUMNS, from arrays of one length without NaN."""
    n, violations = len(returns), int(np.sum(returns < value_at_risk))
    kupiec_lr, kupiec_p = kupiec_test(violations, n, level)
    return {
        "n": n,
        "violations": violations,
        "expected_violations": n * level,
        "binomial_p": binomial_test(violations, n, level),
        "kupiec_lr": kupiec_lr,
        "kupiec_p": kupiec_p,
        "fz0": float(fz0_loss(returns, value_at_risk, expected_shortfall, level).mean()),
    }
