"""The days that a covariance model learns from, with what is missing in them filled by stated rules."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from hfvol_dagster.schema import Floats

MONTH, YEAR = 22, 250
LEAST_SHARE_OF_USUAL = 0.01


@dataclass(frozen=True)
class Days:
    """Consecutive days with known returns, oldest first."""

    returns: Floats
    """Days × n, close to close."""
    realized: Floats
    """Days × n × n."""
    variances: Floats
    """Days × n: the realized variances, made fit for a logarithm. NaN before a member's first move."""
    usual: Floats
    """Days × n: the mean of those over the month before."""

    def __len__(self) -> int:
        return len(self.returns)

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.returns[rows], self.realized[rows], self.variances[rows], self.usual[rows])

    def of_members(self, members: np.ndarray) -> Self:
        if len(members) == self.returns.shape[1]:
            return self
        return type(self)(
            self.returns[:, members],
            self.realized[:, members][:, :, members],
            self.variances[:, members],
            self.usual[:, members],
        )


class Fitted(Protocol):
    """A model that was fitted to a window, and stands at its last close."""

    def forecast(self) -> Floats:
        """The covariance matrix of the next day's returns."""

    def update(self, day: Days) -> None:
        """Move on by one day, with the same parameters."""


def lacks_matrix(realized: Floats) -> np.ndarray:
    """For each day, whether its realized matrix has a value that is missing or impossible."""
    return ~np.isfinite(realized).all(axis=(1, 2)) | (np.einsum("tii->ti", realized) < 0).any(axis=1)


def prepare(realized: Floats, returns: Floats, rows: np.ndarray, skip: int = 0) -> Days:
    """The days `rows[skip:]`. Each is filled from itself and the rows before it, whatever `skip` is.

    A day without a realized matrix gets the mean of r r' and the month before. A member whose price moved only
    outside the hours measured gets r² for its variance. For logarithms, a day without any move repeats the last
    variance, and none is below 1% of the month before.
    """
    lacking, returns = lacks_matrix(realized)[rows], returns[rows]
    measured = np.einsum("tii->ti", realized)[rows]
    stand_ins = _in_measured_hours(returns, measured, lacking)
    measured = np.where(lacking[:, None] | (measured == 0), stand_ins**2, measured)
    usual = _month_before(measured)
    variances = np.where(lacking[:, None], (measured + usual) / 2, measured)

    matrices = realized[rows[skip:]]
    for day in (np.flatnonzero(lacking[skip:]) + skip).tolist():
        month = np.arange(max(day - MONTH, 0), max(day, 1))
        known, unknown = realized[rows[month[~lacking[month]]]], stand_ins[month[lacking[month]]]
        before = (known.sum(axis=0) + unknown.T @ unknown) / len(month)
        matrices[day - skip] = (np.outer(stand_ins[day], stand_ins[day]) + before) / 2
    np.einsum("tii->ti", matrices)[:] = variances[skip:]

    floored = np.where(variances > 0, np.maximum(variances, LEAST_SHARE_OF_USUAL * usual), 0.0)
    held = held_over_gaps(floored, 0.0, np.full(returns.shape[1], np.nan))
    return Days(returns[skip:], matrices, held[skip:], _month_before(held)[skip:])


def _in_measured_hours(returns: Floats, measured: Floats, lacking: np.ndarray) -> Floats:
    """The returns, with those of a day that lacks its matrix scaled to the hours that the matrices before it cover."""
    scaled, known = returns.copy(), np.flatnonzero(~lacking)
    for day in np.flatnonzero(lacking):
        if len(year := known[: np.searchsorted(known, day)][-YEAR:]) >= MONTH:
            part, whole = measured[year].sum(axis=0), (returns[year] ** 2).sum(axis=0)
            scaled[day] *= np.sqrt(np.divide(part, whole, out=np.ones_like(part), where=(part > 0) & (whole > 0)))
    return scaled


def held_over_gaps(values: Floats, least: float, start: Floats) -> Floats:
    """In each column, a value of `least` or less gives way to the last one above it, or else to `start`."""
    last = np.maximum.accumulate(np.where(values > least, np.arange(1, len(values) + 1)[:, None], 0))
    return np.take_along_axis(np.vstack([start, values]), last, axis=0)


def _month_before(values: Floats) -> Floats:
    """The mean of up to 22 rows before each. The first has only itself."""
    sums = np.zeros_like(values)
    for lag in range(1, MONTH + 1):
        sums[lag:] += values[:-lag]
    sums[:1] = values[:1]
    return sums / np.clip(np.arange(len(values)), 1, MONTH)[:, None]


def log_variances(window: Days) -> Floats:
    """The log variances of a window in which every member moves. Days before a member's first move get its median."""
    logs = np.log(window.variances)
    return np.where(np.isnan(logs), np.nanmedian(logs, axis=0), logs) if np.isnan(logs[0]).any() else logs
