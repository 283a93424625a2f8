"""Whether the residuals behind VaR and ES look independent (Dettling and Bühlmann 2002, 6.2 and 6.3).

Read `permutation_p`, which ranks the statistic among 999 seeded shuffles. It has the right size for independent
residuals of one distribution, whatever its tails; `chi_squared_p` does not. Few violations give little power.

Simulated series that it rejects at 5%, with `chi_squared_p` in brackets: 4.0% (5.3%) of 400 runs of the squares of
500 independent t(5); 3.3% (1.0%) of 600 runs of the squares of 16 exponentials; 69% (71%) of 100 AR(1) series of 80
values with the coefficient 0.4; and 83% (83%) of 40 with 1,600 values and 0.1.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.risk.backtests import SERIES_COLUMNS
from hfvol_dagster.risk.coverage import Undefined
from hfvol_dagster.risk.days import SERIES, VIOLATED
from hfvol_dagster.schema import Column, Floats, frame_of

MOST_LAGS, VALUES_PER_LAG, FEWEST_VALUES = 10, 5, 10
SHUFFLES, SHUFFLES_AT_ONCE = 999, 37
ES_RESIDUAL = (pl.col("return_cc") - pl.col("expected_shortfall")) / pl.col("volatility")
RESIDUAL_TEST_COLUMNS = (
    *SERIES_COLUMNS[:2],
    Column("level", "The tail probability of ES residuals; NULL for forecast residuals."),
    Column(
        "residuals",
        "forecast: return / volatility, on every tested day. es: (return - ES) / volatility, on violation days.",
        "VARCHAR",
    ),
    Column("squared", "Whether their squares are tested.", "BOOLEAN"),
    Column("n", "The number of residuals.", "INTEGER"),
    Column("lags", f"The autocorrelations tested: {MOST_LAGS}, or n / {VALUES_PER_LAG} if that is less.", "INTEGER"),
    Column("first_autocorrelation", "The sample autocorrelation at lag 1."),
    Column("ljung_box", "Ljung and Box's statistic."),
    Column("chi_squared_p", "Its p-value from χ², which is unreliable for heavy tails and few residuals."),
    Column("permutation_p", f"Its p-value among {SHUFFLES} seeded shuffles of the residuals: the one to read."),
    Column("null_reason", "Why there is no test.", "VARCHAR"),
)


class AutocorrelationTest(NamedTuple):
    lags: int
    first_autocorrelation: float
    ljung_box: float
    chi_squared_p: float
    permutation_p: float


@takes_pandas
def autocorrelation_test(values: Floats, lags: int | None = None) -> AutocorrelationTest:
    """Test that a series is independent, by its autocorrelations.

    The statistic is Q = n (n+2) Σ ρ_k² / (n-k) (Ljung and Box 1978). Its χ² limit is poor for squares of heavy-tailed
    values. Every order of iid values is as likely as any other, so the p-value among shuffles holds for any tails.

    Args:
        values: In order of time, without NaN.
        lags: The longest lag. Unset, 10, or n / 5 if that is less.

    Returns:
        A result with `lags`, `first_autocorrelation`, `ljung_box`, `chi_squared_p` and `permutation_p`.

    Raises:
        Undefined: For fewer than 10 values, or constant ones.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.risk import autocorrelation_test
        >>> autocorrelation_test(np.arange(50.0)).permutation_p < 0.01
        True
    """
    values, n = np.asarray(values, dtype=np.float64), len(values)
    if not np.isfinite(values).all():
        raise ValueError("An autocorrelation test needs finite values. Drop those that are NaN.")
    if n < FEWEST_VALUES:
        raise Undefined(f"fewer than {FEWEST_VALUES} residuals")
    if np.ptp(values) == 0:
        raise Undefined("the residuals are constant")
    lags = min(MOST_LAGS, n // VALUES_PER_LAG) if lags is None else lags
    if not 0 < lags < n:
        raise ValueError(f"lags must be from 1 to {n - 1}, not {lags}.")
    from statsmodels.tsa.stattools import acf, q_stat

    correlations = acf(values, nlags=lags)[1:]
    statistic, p = (float(own[-1]) for own in q_stat(correlations, n))
    # Shuffles that tie with the series must count, however they are rounded.
    beyond = sum(int(np.sum(block >= statistic * (1 - 1e-9))) for block in _shuffled_statistics(values, lags))
    return AutocorrelationTest(lags, float(correlations[0]), statistic, p, (1 + beyond) / (1 + SHUFFLES))


def _shuffled_statistics(values: Floats, lags: int) -> Iterator[Floats]:
    centred, n, rng = values - values.mean(), len(values), np.random.default_rng(0)
    rows = np.tile(centred / np.linalg.norm(centred), (SHUFFLES_AT_ONCE, 1))
    for _ in range(SHUFFLES // SHUFFLES_AT_ONCE):
        rng.permuted(rows, axis=1, out=rows)
        terms = [np.einsum("ij,ij->i", rows[:, lag:], rows[:, :-lag]) ** 2 / (n - lag) for lag in range(1, lags + 1)]
        yield n * (n + 2) * np.sum(terms, axis=0)


@takes_pandas
def es_residuals(outcomes: pl.DataFrame) -> Floats:
    """Measure how far the returns that violated a VaR lay from the ES.

    (return - ES) / volatility (Dettling and Bühlmann 2002, 36).

    Args:
        outcomes: The rows of `risk_outcomes` for one model, method and level.

    Returns:
        A value for each violation, in volatilities. Their mean is 0 if the ES is right, and negative if it is too mild.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.risk import es_residuals
        >>> dates = [dt.date(2024, 1, day) for day in (2, 3, 4)]
        >>> outcomes = pl.DataFrame({"target": dates, "return_cc": [0.01, -0.03, 0.0]}).with_columns(
        ...     model=pl.lit("mine"), method=pl.lit("normal"), level=0.05,
        ...     volatility=0.01, value_at_risk=-0.016, expected_shortfall=-0.021,
        ... )
        >>> es_residuals(outcomes).round(2).tolist()
        [-0.9]
    """
    return outcomes.filter(VIOLATED).select(ES_RESIDUAL).to_series().to_numpy()


@takes_pandas
def residual_tests(outcomes: pl.DataFrame) -> pl.DataFrame:
    """Test forecast residuals, ES residuals and the squares of both for autocorrelation.

    Args:
        outcomes: One symbol's rows of `risk_outcomes`, each series in order.

    Returns:
        A polars frame with a row for each `autocorrelation_test`. There are two for each model and method, and two
        more for each of its levels.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.risk import residual_tests
        >>> dates = [dt.date(2024, 1, day) for day in (2, 3, 4)]
        >>> outcomes = pl.DataFrame({"target": dates, "return_cc": [0.01, -0.03, 0.0]}).with_columns(
        ...     model=pl.lit("mine"), method=pl.lit("normal"), level=0.05,
        ...     volatility=0.01, value_at_risk=-0.016, expected_shortfall=-0.021,
        ... )
        >>> residual_tests(outcomes)["residuals"].to_list()
        ['forecast', 'forecast', 'es', 'es']
    """
    rows: list[dict[str, Any]] = []
    for (model, method), own in outcomes.group_by(SERIES[:2], maintain_order=True):
        # The levels share a volatility, but a small one may start later.
        days = own.unique("target", keep="first").sort("target")
        names = {"model": model, "method": method}
        rows += _tested(names | {"residuals": "forecast"}, (days["return_cc"] / days["volatility"]).to_numpy())
        for level in own["level"].unique().sort():
            rows += _tested(names | {"residuals": "es", "level": level}, es_residuals(own.filter(level=level)))
    return frame_of(rows, RESIDUAL_TEST_COLUMNS)


def _tested(names: dict[str, Any], residuals: Floats) -> Iterator[dict[str, Any]]:
    for squared, values in ((False, residuals), (True, np.square(residuals))):
        try:
            result = autocorrelation_test(values)._asdict()
        except Undefined as reason:
            result = {"null_reason": str(reason)}
        yield names | {"squared": squared, "n": len(values)} | result
