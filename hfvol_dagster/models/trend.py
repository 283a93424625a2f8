"""The trend of log volatility, and whether what it leaves is a Gaussian of short memory (Dettling and Bühlmann, 3)."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.autocorrelation import correlogram, usual_lags
from hfvol_dagster.models.days import usable_days
from hfvol_dagster.models.smoothing import smoothed_trend
from hfvol_dagster.schema import Column, Floats, conform, frame_of

FEWEST_DAYS, LJUNG_BOX_LAGS = 40, 10
SERIES = Column("series", "log_volatility or rest, as in volatility_trend.", "VARCHAR")
TREND_COLUMNS = (
    Column("date", "The usable day.", "DATE"),
    Column("log_volatility", "X, the log of the day's decimal realized volatility."),
    Column("trend", "m, the exponentially weighted mean of X up to and including the day."),
    Column("rest", "Z = X - m."),
)
TREND_DIAGNOSTIC_COLUMNS = (
    SERIES,
    Column("n", "Usable days.", "INTEGER"),
    Column("mean", "The series' mean."),
    Column("standard_deviation", "Its sample standard deviation."),
    Column("skewness", "0 for a symmetric distribution."),
    Column("kurtosis", "3 for a Gaussian."),
    Column("jarque_bera_p", "p-value of a Gaussian's skewness and kurtosis: too small for an autocorrelated series."),
    Column("ljung_box_p", f"p-value of no autocorrelation up to lag {LJUNG_BOX_LAGS}. If small, an AR has work to do."),
    Column("unit_root_p", "p-value of the augmented Dickey-Fuller test, with lags by AIC. Small: no unit root."),
    Column("kpss", "The KPSS statistic. Above 0.463, stationarity around a level is rejected at 5%."),
    Column("null_reason", "Why the statistics are NULL.", "VARCHAR"),
)
TREND_AUTOCORRELATION_COLUMNS = (
    SERIES,
    Column("lag", "In usable days.", "INTEGER"),
    Column("autocorrelation", "The sample autocorrelation."),
    Column("band", "Bartlett's 95% limit, either side of 0, if the autocorrelations end before this lag."),
    Column("partial_autocorrelation", "By Yule-Walker. Those of an AR(p) end at lag p."),
)


@dataclass(frozen=True)
class Decomposition:
    """Frames of the TREND_COLUMNS, TREND_DIAGNOSTIC_COLUMNS and TREND_AUTOCORRELATION_COLUMNS."""

    days: pl.DataFrame
    diagnostics: pl.DataFrame
    autocorrelations: pl.DataFrame


@takes_pandas
def decompose(days: pl.DataFrame, measure: str = "rv5", alpha: float = 0.05) -> Decomposition:
    """Split log volatility into a smooth trend and the rest, and describe both.

    X = log √RV is the trend m plus the rest Z (Dettling and Bühlmann 2002, 3 to 6). A day's trend uses no later day;
    the diagnostics are of the whole sample.

    Args:
        days: Rows of `realized_measures` in order, of which the usable ones count.
        measure: The column of daily variance.
        alpha: The weight of the newest day in the trend.

    Returns:
        A result with the polars frames `days`, `diagnostics` and `autocorrelations`.

    Example:
        >>> from hfvol_dagster.models import decompose
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> decompose(simulate_measures(60)).days.columns
        ['date', 'log_volatility', 'trend', 'rest']
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha}.")
    usable = usable_days(days, measure)
    whole = 0.5 * np.log(usable[measure].to_numpy())
    trend = smoothed_trend(whole, alpha)
    series = {"log_volatility": whole, "rest": whole - trend}
    diagnostics, memory = [], [pl.DataFrame()]
    for name, values in series.items():
        found: dict[str, Any]
        if len(whole) < FEWEST_DAYS:
            found = {"null_reason": f"fewer than {FEWEST_DAYS} usable days"}
        elif np.ptp(whole) < 1e-9:
            found = {"null_reason": "the volatility is constant"}
        else:
            found = _described(values)
            memory.append(_autocorrelations(values).with_columns(series=pl.lit(name)))
        diagnostics.append({"series": name, "n": len(values)} | found)
    return Decomposition(
        conform(pl.DataFrame({"date": usable["date"], "trend": trend} | series), TREND_COLUMNS),
        frame_of(diagnostics, TREND_DIAGNOSTIC_COLUMNS),
        pl.concat(conform(rows, TREND_AUTOCORRELATION_COLUMNS) for rows in memory),
    )


def _described(values: Floats) -> dict[str, Any]:
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.stattools import acf, adfuller, kpss, q_stat

    _, normal_p, skewness, kurtosis = jarque_bera(values)
    # KPSS warns where its p-value, which is not kept, leaves its table.
    with warnings.catch_warnings(action="ignore"):
        stationarity = {
            "unit_root_p": adfuller(values, result_object=False)[1],
            "kpss": kpss(values, result_object=False)[0],
        }
    moments = {"mean": values.mean(), "standard_deviation": values.std(ddof=1), "skewness": skewness}
    memory_p = q_stat(acf(values, nlags=LJUNG_BOX_LAGS)[1:], len(values))[1][-1]
    found = moments | {"kurtosis": kurtosis, "jarque_bera_p": normal_p, "ljung_box_p": memory_p} | stationarity
    return {name: float(value) for name, value in found.items()}


def _autocorrelations(values: Floats) -> pl.DataFrame:
    from statsmodels.tsa.stattools import pacf

    lags = usual_lags(len(values))
    found, partial = correlogram(values, lags), pacf(values, lags, method="ldb")[1:]
    columns = {"autocorrelation": found.autocorrelations, "band": found.band, "partial_autocorrelation": partial}
    return pl.DataFrame(columns).with_row_index("lag", offset=1)
