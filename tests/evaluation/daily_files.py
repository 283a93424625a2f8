"""Simulated daily measures, as a symbol's file."""

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tests.studies import trading_days


def simulated_days(count, seed):
    rng = np.random.default_rng(seed)
    variance = 1e-4 * np.exp(lfilter([0.2], [1, -0.95], rng.standard_normal(count)))
    returns = np.sqrt(variance / 78)[:, None] * rng.standard_normal((count, 78))
    columns = {"rv5": (returns**2).sum(axis=1), "rq5": 26 * (returns**4).sum(axis=1), "return_oc": returns.sum(axis=1)}
    return pl.DataFrame({"date": trading_days(count, "2015-01-02")} | columns)


def add(study, symbol, days):
    return study.add(symbol, days, format="daily", timezone=None, units="decimal")
