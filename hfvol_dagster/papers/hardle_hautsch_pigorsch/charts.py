"""What several of the paper's figures share."""

import polars as pl

from hfvol_dagster.report.blocks import Chart
from hfvol_dagster.report.figures import BLUE, INK, axes, line, rule


def correlogram_chart(title: str, caption: str, unit: str, rows: pl.DataFrame) -> Chart:
    """Draw the columns lag, autocorrelation and band."""
    lags, band = rows["lag"], rows["band"]
    limits = pl.concat([lags.extend_constant(None, 1), lags]), pl.concat([band.extend_constant(None, 1), -band])
    traces = [
        line("autocorrelation", lags, rows["autocorrelation"], BLUE, width=2),
        line("95% Bartlett band", *limits, INK, "dash", 1, mode="lines"),
    ]
    whole_lags = {"dtick": 1} if len(lags) < 12 else {}
    layout = axes(f"lag in {unit}s", "autocorrelation", whole_lags, shapes=[rule(0)])
    return Chart(title, caption, traces, layout, height=240, half=True)
