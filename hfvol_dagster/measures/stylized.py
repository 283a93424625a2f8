"""Facts about a whole sample of days (Härdle, Hautsch and Pigorsch 2008, 13.3). None of it may feed a forecast."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.autocorrelation import FEWEST_DAYS, autocorrelations, ljung_box, require_varying, usual_lags
from hfvol_dagster.measures.long_memory import gph, scaling_d, scaling_law
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Column, Floats, conform, frame_of

SERIES = Column(
    "series", "rv, log_rv, standardized_return (return_oc / √rv), or shrunk_rv as in shrunk_variance.", "VARCHAR"
)
FACT_COLUMNS = (
    SERIES,
    Column(
        "statistic",
        "n, mean, median, variance, skewness, kurtosis (3 for a Gaussian), quantile_01, _05, _95 and _99, "
        "ljung_box_40 and its _p, gph_d and its _se, scaling_d, or shrinkage_weight.",
        "VARCHAR",
    ),
    Column("value", "Its value over the ok days, in decimal units."),
    Column("null_reason", "Why it is NULL.", "VARCHAR"),
)
AUTOCORRELATION_COLUMNS = (
    SERIES,
    Column("lag", "In ok days.", "INTEGER"),
    Column("autocorrelation", "The sample autocorrelation."),
)
DENSITY_COLUMNS = (
    SERIES,
    Column("value", "A value of the series."),
    Column("density", "The Gaussian kernel density there."),
    Column("normal_density", "The density there of a Gaussian with the series' mean and variance."),
)
SHRUNK_COLUMNS = (
    Column("date", "The trading day.", "DATE"),
    Column("rv5", "The day's realized variance."),
    Column("shrunk_rv", "Meddahi's estimate of its integrated variance. It uses the whole sample, later days too."),
)
SCALING_COLUMNS = (
    SERIES,
    Column("days", "h, the number of ok days in a sum.", "INTEGER"),
    Column("variance", "The variance of all sums of h consecutive values."),
    Column("fitted_variance", "c h^(2d+1), the straight line in logs whose d is scaling_d in stylized_facts."),
)
DENSITY_POINTS = 200
CELLS_AT_ONCE = 16_384
NEGLIGIBLE_EXPONENT = 40
QUANTILES = (1, 5, 95, 99)


def standardized_moment(series: Floats, order: int) -> float:
    """m_order / m_2^(order/2), of central moments: 3 gives the skewness and 4 the kurtosis."""
    require_varying(series, order)
    centred = series - series.mean()
    return float(np.mean(math.prod([centred] * order)) / np.mean(centred**2) ** (order / 2))


def shrinkage_weight(rv: Floats, rq: Floats, n_returns: Floats) -> float:
    """w = 1 - E[2 rq/M] / Var(rv), the signal's share in RV's variance. w rv + (1-w) E[rv] is Meddahi's estimate.

    Andersen, Bollerslev and Meddahi (2002), note 5.
    """
    require_varying(rv, FEWEST_DAYS)
    errors = (2 * rq / n_returns)[np.isfinite(rq / n_returns)]
    if 2 * len(errors) < len(rv):
        raise Unavailable("no quarticity")
    weight = 1 - errors.mean() / rv.var(ddof=1)
    if weight <= 0:
        raise Unavailable("the measurement error exceeds the variance of rv")
    return float(weight)


def _sample(statistic: Callable[[Floats], Any], fewest: int = 1) -> Callable[[Floats], tuple[float, ...]]:
    def values(series: Floats) -> tuple[float, ...]:
        if len(series) < fewest:
            raise Unavailable(f"fewer than {fewest} days" if len(series) else "no day has this series")
        return tuple(np.atleast_1d(statistic(series)).tolist())

    return values


STATISTICS = {
    ("n",): _sample(len, 0),
    ("mean",): _sample(np.mean),
    ("median",): _sample(np.median),
    ("variance",): _sample(lambda series: series.var(ddof=1), 2),
    ("skewness",): _sample(lambda series: standardized_moment(series, 3)),
    ("kurtosis",): _sample(lambda series: standardized_moment(series, 4)),
    tuple(f"quantile_{percent:02}" for percent in QUANTILES): _sample(lambda series: np.percentile(series, QUANTILES)),
    ("ljung_box_40", "ljung_box_40_p"): _sample(ljung_box),
    ("gph_d", "gph_d_se"): _sample(gph),
    ("scaling_d",): _sample(scaling_d),
}


@dataclass(frozen=True)
class StylizedFacts:
    facts: pl.DataFrame
    autocorrelations: pl.DataFrame
    densities: pl.DataFrame
    shrunk: pl.DataFrame
    scaling: pl.DataFrame = field(default_factory=pl.DataFrame)


@takes_pandas
def stylized_facts(days: pl.DataFrame, measure: str = "rv5", returns_per_day: int | None = None) -> StylizedFacts:
    """Describe a sample of days: the moments, memory and densities of variance and of standardized returns.

    After Härdle, Hautsch and Pigorsch (2008), 13.3. It uses the whole sample, so none of it may feed a forecast.

    Args:
        days: The ok rows of `realized_measures`, in order.
        measure: The column of daily variance.
        returns_per_day: It stands in where a daily file has no `n_returns`.

    Returns:
        A result with the polars frames `facts`, `autocorrelations`, `densities`, `shrunk` and `scaling`.

    Example:
        >>> from hfvol_dagster.measures import stylized_facts
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> stylized_facts(simulate_measures(60)).facts["series"].unique(maintain_order=True).to_list()
        ['rv', 'log_rv', 'standardized_return', 'shrunk_rv']
    """
    days = days.with_columns(pl.selectors.float().fill_nan(None)).drop_nulls(measure)
    moving, rv = days.filter(pl.col(measure) > 0), days[measure].to_numpy()
    series = {
        "rv": rv,
        "log_rv": np.log(moving[measure].to_numpy()),
        "standardized_return": (moving["return_oc"] / moving[measure].sqrt()).drop_nulls().to_numpy(),
    }
    facts = [row for name, values in series.items() for row in _facts(name, values)]
    shrunk, weight_row = pl.DataFrame(), {"series": "shrunk_rv", "statistic": "shrinkage_weight"}
    try:
        counts = days["n_returns"].cast(pl.Float64).fill_null(returns_per_day or np.nan).to_numpy()
        weight = shrinkage_weight(rv, days["rq5"].to_numpy() if measure == "rv5" else np.nan * rv, counts)
        shrunk = days.select("date", "rv5", shrunk_rv=weight * rv + (1 - weight) * rv.mean())
        facts += [weight_row | {"value": weight}, *_facts("shrunk_rv", shrunk["shrunk_rv"].to_numpy())]
    except Unavailable as reason:
        facts.append(weight_row | {"null_reason": str(reason)})
    varying = {name: values for name, values in series.items() if len(values) >= FEWEST_DAYS and np.ptp(values)}
    memory = (
        {"series": name, "lag": lag, "autocorrelation": value}
        for name, values in varying.items()
        for lag, value in enumerate(autocorrelations(values, usual_lags(len(values))).tolist(), 1)
    )
    return StylizedFacts(
        frame_of(facts, FACT_COLUMNS),
        frame_of(memory, AUTOCORRELATION_COLUMNS),
        frame_of((row for name, values in varying.items() for row in _density(name, values)), DENSITY_COLUMNS),
        conform(shrunk, SHRUNK_COLUMNS),
        frame_of((row for name, values in varying.items() for row in _scaling(name, values)), SCALING_COLUMNS),
    )


def _scaling(name: str, series: Floats) -> Iterator[dict[str, Any]]:
    try:
        law = scaling_law(series)
    except Unavailable:
        return  # The row of scaling_d has the reason.
    for days, (variance, fitted) in enumerate(zip(law.variances.tolist(), law.fitted.tolist(), strict=True), 1):
        yield {"series": name, "days": days, "variance": variance, "fitted_variance": fitted}


def _facts(name: str, series: Floats) -> Iterator[dict[str, Any]]:
    for statistics, compute in STATISTICS.items():
        try:
            results: list[dict[str, Any]] = [{"value": float(value)} for value in compute(series)]
        except Unavailable as reason:
            results = [{"null_reason": str(reason)}] * len(statistics)
        yield from ({"series": name, "statistic": key} | row for key, row in zip(statistics, results, strict=True))


def kernel_density(series: Floats, points: Floats, bandwidth: float) -> Floats:
    """The mean over the series of φ((point - value) / bandwidth) / bandwidth, at each point."""
    unit = bandwidth * np.sqrt(2)
    values, centres = (np.sort(series) - points[0]) / unit, (points - points[0]) / unit
    above = values.searchsorted(centres)
    nearest = np.abs(values.take([above - 1, above], mode="clip") - centres).min(axis=0)
    # A term counts only if it is not lost in rounding beside that of the nearest value.
    reach = np.sqrt(nearest**2 + NEGLIGIBLE_EXPONENT)
    starts, ends = values.searchsorted(centres - reach), values.searchsorted(centres + reach, side="right")
    rows, sums = max(CELLS_AT_ONCE // len(series), 1), []
    for some in (slice(at, at + rows) for at in range(0, len(points), rows)):
        distances = centres[some, None] - values[starts[some].min() : ends[some].max()]
        sums.append(np.exp(-np.square(distances)).sum(axis=1))
    return np.concatenate(sums) / (len(series) * bandwidth * np.sqrt(2 * np.pi))


def _density(name: str, series: Floats) -> Iterator[dict[str, Any]]:
    # Silverman's bandwidth, by the quartiles where they are narrower: RV's tail would smooth its peak away.
    low, lower, upper, high = np.percentile(series, (0.5, 25, 75, 99.5))
    deviation = float(series.std(ddof=1))
    bandwidth = 0.9 * min(deviation, (upper - lower) / 1.34 or deviation) * len(series) ** -0.2
    points = np.linspace(low - 2 * bandwidth, high + 2 * bandwidth, DENSITY_POINTS)
    normals = np.exp(-(((points - series.mean()) / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    densities = kernel_density(series, points, bandwidth), normals
    for point, density, normal in zip(points.tolist(), *(values.tolist() for values in densities), strict=True):
        yield {"series": name, "value": point, "density": density, "normal_density": normal}
