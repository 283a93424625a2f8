"""Other measurements of a day's variance than the one that was forecast, and how precise that one is."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hfvol_dagster.evaluation.inference import MIN_DAYS
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.measures.daily import is_plain_variance
from hfvol_dagster.models.days import WHOLE_DAY_TARGETS
from hfvol_dagster.schema import Floats

SQUARED_RETURN = "squared_return"


def grids(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if is_plain_variance(name)]


def quarticity_name(measure: str) -> str | None:
    """The column with the quarticity of a grid's realized variance. None for any other measure."""
    return f"rq{measure[2:]}" if is_plain_variance(measure) else None


class Precision(NamedTuple):
    """What the correction for measurement error needs of each day. NaN where a day lacks it."""

    quarticity: Floats
    n_returns: Floats
    why_not: str
    """The reason to give then."""

    @property
    def error_variance(self) -> Floats:
        return 2 * self.quarticity / self.n_returns


def precision_of(panel: Panel, returns_per_day: int | None) -> Precision:
    """The measure's precision. `returns_per_day` counts five-minute returns, for days that give no length."""
    if (name := quarticity_name(panel.measure)) is None:
        nothing = np.full(panel.days.height, np.nan)
        return Precision(nothing, nothing, "the correction is for the realized variance of a grid, such as rv5")
    minutes = panel.column("trading_minutes")
    stand_in = 5 * np.nan_to_num(panel.column("n_returns"), nan=returns_per_day or 0)
    counts = np.ceil(np.where(np.isnan(minutes), stand_in, minutes) / int(name[2:]))
    why_not = f"needs {name}" if counts.any() else "needs the number of returns in a day"
    return Precision(panel.column(name), np.where(counts > 0, counts, np.nan), why_not)


def why_uncorrected(error_variance: Floats, why_not: str) -> str | None:
    """The reason, with a count, if any outcome lacks its error variance."""
    missing, days = int(np.isnan(error_variance).sum()), len(error_variance)
    return why_not + ("" if missing == days else f", which {missing} of {days} outcomes lack") if missing else None


def past_mean(values: Floats) -> Floats:
    """The mean of the known values up to each day. NaN until there are enough of them."""
    counts = np.cumsum(~np.isnan(values))
    return np.nancumsum(values) / np.where(counts >= MIN_DAYS, counts, np.nan)


def past_ratio(proxy: Floats, variance: Floats) -> Floats:
    """The proxy's level over the measure's, up to each day, on the days that have both."""
    return past_mean(proxy) / past_mean(np.where(np.isnan(proxy), np.nan, variance))


def return_name(panel: Panel) -> tuple[str | None, bool]:
    """The return that most days have, and whether it spans the measure's hours; that one is preferred."""
    names = ("return_cc",) if panel.measure in WHOLE_DAY_TARGETS else ("return_oc", "return_cc")
    present = [name for name in names if 2 * np.isnan(panel.column(name)).sum() < panel.days.height]
    return (present[0], present[0] == names[0]) if present else (None, False)


def proxies_of(panel: Panel) -> dict[str, Floats]:
    """The measure, each RV grid over the same hours and the squared return, as far as the days have them."""
    found = {name: panel.column(name) for name in grids(panel.days.columns)}
    if panel.measure in WHOLE_DAY_TARGETS:
        found = {f"{name}_overnight": rv + panel.column("return_overnight") ** 2 for name, rv in found.items()}
    found[panel.measure] = panel.column(panel.measure)
    if name := return_name(panel)[0]:
        found[SQUARED_RETURN] = panel.column(name) ** 2
    return {name: values for name, values in found.items() if not np.isnan(values).all()}
