"""What stands between the efficient price and a tick file: tick times, noise, bad prints and the price grid."""

from decimal import Decimal

import numpy as np
from numpy.random import Generator

from hfvol_dagster.calendars import Session
from hfvol_dagster.schema import Floats, Ints


def tick_clock(length: int, count: int, irregular: bool, rng: Generator) -> Ints:
    """Distinct microseconds of trading time, from 0 to `length`."""
    rank = np.arange(count)
    if not irregular:
        return rank * length // (count - 1)
    arrivals = np.cumsum(rng.standard_exponential(count))
    arrivals -= arrivals[0]
    # Two microseconds apart at least, to stay distinct when the ends move inwards.
    return (arrivals / arrivals[-1] * (length - 2 * (count - 1))).astype(np.int64) + 2 * rank


def instants(clock: Ints, session: Session) -> Ints:
    """Trading times as timestamps. The ends move a microsecond inwards, as a boundary may belong to another day."""
    ts = session.open + np.clip(clock, 1, session.length - 1)
    for start, end in session.breaks:
        ts = np.where(ts > start, ts + end - start, ts)
    return ts


def noise(count: int, variance: float, autocorrelation: float, rng: Generator) -> Floats:
    """A stationary Gaussian AR(1) with this variance."""
    shocks = variance**0.5 * rng.standard_normal(count)
    if not autocorrelation:
        return shocks
    from scipy.signal import lfilter

    shocks[1:] *= (1 - autocorrelation**2) ** 0.5
    return lfilter([1.0], [1.0, -autocorrelation], shocks)


def print_errors(count: int, rate: float, size: float, rng: Generator) -> Floats:
    """The error in each tick's log price: 0, but for a Poisson number of bad prints."""
    errors, bad = np.zeros(count), min(rng.poisson(rate), count)
    if bad:
        errors[rng.choice(count, bad, replace=False)] = size * rng.uniform(1, 2, bad) * rng.choice([-1, 1], bad)
    return errors


def on_price_grid(price: Floats, tick_size: float) -> Floats:
    """The nearest positive multiple of the tick size, as the float that its decimal digits would be read as."""
    if not tick_size:
        return price
    numerator, denominator = Decimal(repr(tick_size)).as_integer_ratio()
    return np.maximum(np.rint(price / tick_size), 1) * float(numerator) / float(denominator)
