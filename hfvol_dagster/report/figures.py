"""Plotly traces as plain JSON. templates/charts.js adds the look that all charts share."""

import html
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.schema import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and shapes do that in grey print.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2430", "#98a2af", "#cfe3f1"
DAYS = "days"
"""In place of a trace's x: the symbol's days, which the page holds once."""
VOLATILITY = "annualized volatility"
PERCENT = {"ticksuffix": "%", "rangemode": "tozero"}
BENCHMARKS = {"har": (ORANGE, "dash"), "garch": (GREEN, "dot")}
SPARE_COLOURS, SPARE_DASHES = (PURPLE, INK, RED, SKY), ("solid", "dashdot", "longdash")
SHORT_SPAN, LONG_SPAN = 40, 1500
EXACT_POWERS = np.array([float(10**power) for power in range(23)])
"""The powers of ten that a float holds exactly."""

Trace = dict[str, Any]


def label(text: str) -> str:
    """Plotly reads tags in its labels."""
    return html.escape(text, quote=False)


def compact(values: pl.Series, digits: int = 4) -> list[Any]:
    """The values for JSON: dates as text, floats to so many significant digits, and None for what is not finite."""
    if values.dtype == pl.Date:
        return values.cast(pl.String).to_list()
    if not values.dtype.is_float():
        return values.to_list()
    return pl.Series(_rounded(values.cast(pl.Float64).to_numpy(), digits), nan_to_null=True).to_list()


def _rounded(values: Floats, digits: int) -> Floats:
    """To significant digits, as formatting each value would, which takes ten times as long. NaN if not finite."""
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        scale = EXACT_POWERS[np.nan_to_num(decimals).clip(0, len(EXACT_POWERS) - 1).astype(np.int64)]
        whole = np.rint(values * scale)
        # Next to a tie, the product's own rounding could decide.
        clear = (np.abs(values * scale - whole) < 0.499) & (decimals >= 0) & (decimals < len(EXACT_POWERS))
    rounded = np.where(clear, whole / scale, np.nan)
    doubtful = np.isfinite(values) & ~clear
    rounded[doubtful] = [float(f"{value:.{digits}g}") for value in values[doubtful].tolist()]
    return rounded


def _trace(name: str, x: pl.Series | str, y: pl.Series, **more: Any) -> Trace:
    return {"name": label(name), "x": x if isinstance(x, str) else compact(x), "y": compact(y), **more}


def line(
    name: str, x: pl.Series | str, y: pl.Series, colour: str, dash: str = "solid", width: float = 1.5, **more: Any
) -> Trace:
    # A lone point has no line.
    mode = "lines+markers" if y.count() <= SHORT_SPAN else "lines"
    width *= 0.65 if y.count() > LONG_SPAN else 1
    look = {"mode": mode, "line": {"color": colour, "dash": dash, "width": width}, "marker": {"size": 4}}
    return _trace(name, x, y, **(look | more))


def points(
    name: str, x: pl.Series | str, y: pl.Series, colour: str, symbol: str = "circle", size: float = 6, **more: Any
) -> Trace:
    return _trace(name, x, y, mode="markers", marker={"color": colour, "symbol": symbol, "size": size}, **more)


def band(name: str, x: pl.Series, low: pl.Series, high: pl.Series) -> Trace:
    """One polygon for each run of days with both ends, as plotly would fill across a gap."""
    ends = pl.DataFrame({"x": x, "low": low, "high": high})
    ends = ends.with_columns(run=(pl.col("low") + pl.col("high")).is_null().cum_sum()).drop_nulls()
    runs = ends.group_by("run", maintain_order=True).agg(
        x=pl.col("x").append(pl.col("x").reverse()).extend_constant(None, 1),
        y=pl.col("high").append(pl.col("low").reverse()).extend_constant(None, 1),
    )
    outline = runs.explode("x", "y")
    look = {"mode": "lines", "line": {"width": 0, "color": PALE}, "fill": "toself", "fillcolor": PALE}
    return _trace(name, outline["x"], outline["y"], hoverinfo="skip", **look)


def model_looks(models: Sequence[str], shown: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each model's arguments to `line`. The first is the headline, and is drawn on top."""
    for index, model in reversed(list(enumerate(models))):
        spare = SPARE_COLOURS[index % len(SPARE_COLOURS)], SPARE_DASHES[index // len(SPARE_COLOURS) % len(SPARE_DASHES)]
        colour, dash = BENCHMARKS.get(model, spare) if index else (BLUE, "solid")
        look = {"colour": colour, "dash": dash, "width": 1.3 if index else 1.8, "legendrank": index}
        yield model, look | {"visible": model in shown}


def axes(x: str | None, y: str | None, xaxis: Trace | None = None, yaxis: Trace | None = None, **more: Any) -> Trace:
    def titled(title: str | None, axis: Trace | None) -> Trace:
        return ({"title": {"text": label(title), "standoff": 8}} if title else {}) | (axis or {})

    return {"xaxis": titled(x, xaxis), "yaxis": titled(y, yaxis), **more}


def over_time(y: str, yaxis: Trace, dates: pl.Series) -> Trace:
    """A layout whose dates run from the first to the last of `dates`."""
    first, last = dates.dt.offset_by("-1d").min(), dates.dt.offset_by("1d").max()
    ticks = {"tickformat": "%Y-%m-%d", "dtick": 86_400_000} if dates.len() < 4 else {}
    xaxis = {"type": "date", "hoverformat": "%a %Y-%m-%d", "range": [str(first), str(last)], **ticks}
    return axes(None, y, xaxis, yaxis)


def rule(y: float) -> Trace:
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": {"color": INK, "width": 1}}
