"""The forecast correlations of a portfolio's members, as a heat map."""

import numpy as np
import polars as pl

from hfvol_dagster.portfolio.realized import psd
from hfvol_dagster.report.blocks import Chart, Section
from hfvol_dagster.report.figures import BLUE, RED, axes, label
from hfvol_dagster.report.portfolio.results import BookResults
from hfvol_dagster.report.words import number
from hfvol_dagster.schema import Floats
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS

MOST_WITH_NUMBERS = 15


def correlations(results: BookResults) -> Section:
    names, pairs = list(results.members), results.latest(COVARIANCE_FORECASTS).drop_nulls("covariance")
    if len(names) == 1:
        return Section("correlations", "Correlations", "The portfolio has one member.")
    if set(pairs["a"]) != set(names):
        return Section("correlations", "Correlations", "There is no forecast of the next day's matrix.")
    matrix = _correlation_matrix(pairs, names)
    upper = np.triu_indices(len(names), 1)
    values = matrix[upper]
    high, low = (
        f"{names[upper[0][k]]} and {names[upper[1][k]]} at {number(values[k], '.2f')}"
        for k in (values.argmax(), values.argmin())
    )
    extremes = f"The mean is {number(values.mean(), '.2f')}. The highest is {high}, and the lowest {low}."
    lead = f"As {results.model} forecasts them at the close of {pairs['origin'][0]}, for returns from close to close."
    caption = f"Members that move together stand side by side. {extremes}" if len(names) > 2 else ""
    return Section("correlations", "Correlations", lead, [_heat_map(matrix, names, caption)])


def _correlation_matrix(pairs: pl.DataFrame, names: list[str]) -> Floats:
    a, b = (pairs[side].cast(pl.Enum(names)).to_physical().to_numpy() for side in "ab")
    matrix = np.zeros((len(names), len(names)))
    matrix[a, b] = matrix[b, a] = pairs["covariance"].to_numpy()
    return psd.correlations(matrix)


def _alike_side_by_side(matrix: Floats) -> list[int]:
    from scipy.cluster.hierarchy import leaves_list, linkage

    distances = (1 - matrix[np.triu_indices(len(matrix), 1)].round(6)).clip(0)
    return leaves_list(linkage(distances, "average", optimal_ordering=True)).tolist()


def _heat_map(matrix: Floats, names: list[str], caption: str) -> Chart:
    count = len(names)
    order = _alike_side_by_side(matrix) if count > 2 else [0, 1]
    labels, cell = [label(names[place]) for place in order], int(np.clip(800 // count, 9, 64))
    trace = {
        "type": "heatmap",
        "name": "correlation",
        "x": labels,
        "y": labels,
        "z": matrix[np.ix_(order, order)].round(2).tolist(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": [[0, RED], [0.5, "#fff"], [1, BLUE]],
        "colorbar": {"orientation": "h", "lenmode": "pixels", "len": 220, "thickness": 10, "outlinewidth": 0},
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "%{y} and %{x}: %{z:.2f}<extra></extra>",
        "texttemplate": "%{z:.2f}" if count <= MOST_WITH_NUMBERS else "",
        "showlegend": False,
    }
    axis = {"type": "category", "dtick": 1, "tickfont": {"size": min(12, cell - 2)}, "constrain": "domain"}
    axis |= {"showgrid": False, "showline": False, "ticks": "", "fixedrange": True}
    layout = axes(
        None, None, axis | {"autotickangles": [0, -90]}, axis | {"autorange": "reversed"}, hovermode="closest"
    )
    layout["yaxis"]["scaleanchor"] = "x"
    return Chart("Forecast correlations", caption, [trace], layout, height=count * cell + 150)
