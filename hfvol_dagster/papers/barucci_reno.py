"""The tables, figures and methods of Barucci and Renò."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from hfvol_dagster.papers.listings import PERCENT_SQUARED, TEXT, listing
from hfvol_dagster.papers.paper import Item, Paper, too_short
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing
from hfvol_dagster.report.figures import BLUE, INK, ORANGE, line, over_time
from hfvol_dagster.report.words import number
from hfvol_dagster.store.tables.evaluation import FORECAST_COVERAGE
from hfvol_dagster.store.tables.forecasts import FORECASTS

LAGS = range(1, 6)
MODELS = {
    "garch": "GARCH(1,1), the paper's parameters",
    "garch_fitted": "GARCH(1,1), fitted",
    "riskmetrics": "RiskMetrics",
    **{f"ar{order}": f"AR({order})" for order in range(1, 8)},
}


def _table_1(sample: Sample) -> list[Block]:
    def pair(value: float | None, beside: float | None) -> str:
        return "" if value is None else f"{number(value, '.3f')} ({number(beside, '.3f')})"

    def cells(row: dict[str, Any]) -> list[str]:
        estimates = (pair(row[name], row[f"{name}_se"]) for name in ("constant", *(f"lag_{lag}" for lag in LAGS)))
        return [MODELS[row["model"]], *estimates, pair(row["r_squared"], row["r_squared_adjusted"])]

    if not (rows := sample.fit().query("br_table_1").to_dicts()):
        raise too_short(sample)
    header = ["Model", "σ₀²", *(f"α{lag}" for lag in "₁₂₃₄₅"), "R² (adjusted)"]
    return [Listing("", "", header, list(map(cells, rows)))]


def _table_2(sample: Sample) -> list[Block]:
    fit = sample.fit()
    rows = fit.query("br_table_2").sort(pl.col("model").cast(pl.Enum(list(MODELS))))
    if rows.is_empty():
        raise too_short(sample)
    columns = {"model": ("Model", TEXT), "n": ("Days", ","), "rmse": ("RMSE", ".3f"), "mae": ("MAE", ".3f")}
    left_out = fit.read(FORECAST_COVERAGE).drop_nulls("left_out").select("model", "left_out").rows()
    absent = (Absent(MODELS[model], f"Left out: {reason}.") for model, reason in left_out)
    return [listing(rows.with_columns(pl.col("model").replace(MODELS)), columns), *absent]


def _panels(sample: Sample, panels: dict[str, Sequence[str]]) -> list[Block]:
    """A chart for each panel, with the measured variance and the one-day forecasts of its models."""
    forecasts = sample.fit().read(FORECASTS).filter(horizon=1).drop_nulls("variance")
    days = sample.days.select("date", measured=sample.target).filter(
        pl.col("date").is_in(forecasts["target"].implode())
    )
    if days.is_empty():
        raise too_short(sample)
    measured = line(sample.target, days["date"], PERCENT_SQUARED * days["measured"], INK, width=1)
    layout = over_time("daily variance, %²", {"rangemode": "tozero", "hoverformat": ".3f"}, days["date"])
    blocks: list[Block] = []
    for title, models in panels.items():
        traces = []
        for model, colour in zip(models, (ORANGE, BLUE), strict=False):
            own = days.join(forecasts.filter(model=model), left_on="date", right_on="target", how="left").sort("date")
            if own["variance"].count():
                traces.append(line(MODELS[model], own["date"], PERCENT_SQUARED * own["variance"], colour, "dash"))
        none = Absent(title, "It has no forecast. Table 2 says why.")
        blocks.append(Chart(title, "", [measured, *traces], layout, height=220) if traces else none)
    return blocks


def _figure_1(sample: Sample) -> list[Block]:
    return _panels(sample, {"GARCH(1,1)": ["garch", "garch_fitted"], "RiskMetrics": ["riskmetrics"], "AR(1)": ["ar1"]})


def _figure_2(sample: Sample) -> list[Block]:
    return _panels(sample, {"AR(2)": ["ar2"]})


BARUCCI_RENO = Paper(
    "BR",
    "Barucci and Renò",
    "Value at risk with high frequency data",
    "barucci_reno",
    (
        Item(
            "Equations 3, 4 and 8 to 10",
            "The Fourier estimate of integrated variance",
            "`realized_measures.fourier`, from n₀ = `fourier_lowest` to n = `fourier_cutoff`; `signatures` by n",
        ),
        Item("Equations 5 to 7", "Spot variance by Fejér inversion", "`spot_variance`"),
        Item("Section 2", "Gaussian VaR from the forecast variance", "The method `normal`, with `rescale = false`"),
        Item("Equation 11", "An autoregression on the variance", "The model `ar`"),
        Item("Equation 12", "GARCH(1,1) with given parameters", "The model `garch`, with `omega`, `alpha` and `beta`"),
        Item("Equation 13", "RiskMetrics", "The model `riskmetrics`, with `demeaned_days`"),
        Item(
            "Table 1",
            "The autoregressions' estimates",
            "`model_parameters`; `br_table_1`",
            "Least squares on the learning days, with standard errors in brackets. The variance is in percent squared. "
            "Its frequencies are those of your [measures] settings; the paper goes up to 500 for the mark and 160 for "
            "the yen, and finds an R² of 0.15 to 0.25.",
            _table_1,
        ),
        Item(
            "Table 2",
            "One-day errors of the variance",
            "`forecast_scores`; `br_table_2`",
            "In percent squared; lower is better. In the paper the autoregressions win, on about 100 days. Here all "
            "days after the learning days count, and a model fitted once suffers if the level moves on. "
            "The paper's GARCH has parameters from another study of the mark, with a long-run variance "
            "of 0.65, which may be far from your symbol's. So one fitted on the learning days stands beside it.",
            _table_2,
        ),
        Item(
            "Figure 1",
            "Measured variance and its forecasts, with AR(1)",
            "`forecasts` at horizon 1, beside `realized_measures`",
            "The measured variance is solid, and the forecasts from the day before dashed. The paper shows the mark.",
            _figure_1,
        ),
        Item(
            "Figure 2",
            "The same with AR(2)",
            "`forecasts` of the model `ar2`",
            "The paper shows the yen. For your symbols its two upper panels are those of figure 1.",
            _figure_2,
        ),
    ),
)
