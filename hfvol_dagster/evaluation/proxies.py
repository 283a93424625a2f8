"""Other measurements of a day's variance than the one that was forecast."""

from collections.abc import Iterable

import numpy as np

from hfvol_dagster.evaluation.inference import MIN_DAYS
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.measures.daily import is_plain_variance
from hfvol_dagster.models.rolling import WHOLE_DAY_TARGETS
from hfvol_dagster.schema import Floats

SQUARED_RETURN = "squared_return"


def grids(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if is_plain_variance(name)]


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
