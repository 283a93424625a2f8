"""Renders a symbol's page and the index."""

from functools import cache
from pathlib import PurePosixPath
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from hfvol_dagster import __version__
from hfvol_dagster.report.study import Study, headline

REPORT_VERSION = 1


@cache
def _templates() -> Environment:
    environment = Environment(loader=PackageLoader("hfvol_dagster.report"), autoescape=True, undefined=StrictUndefined)
    environment.filters["number"] = lambda value, form: "–" if value is None else format(value, form)
    environment.filters["file_name"] = lambda path: PurePosixPath(path).name
    environment.globals["version"] = __version__
    return environment


def _forecast_chart(study: Study) -> str:
    import plotly.graph_objects as go

    def annualized(variance: pl.Series) -> list[float | None]:
        return (variance * study.days_per_year).sqrt().round(5).to_list()

    target = study.settings.forecast.target
    days = study.measures.select("date", realized=pl.when(pl.col("status") == "ok").then(pl.col(target)))
    figure = go.Figure(
        go.Scatter(x=days["date"].to_list(), y=annualized(days["realized"]), name=f"realized ({target})")
    )
    figure.update_traces(line={"color": "#9aa4b1", "width": 1})
    for (model,), rows in study.forecasts.filter(horizon=1).group_by("model", maintain_order=True):
        figure.add_scatter(x=rows["target"].to_list(), y=annualized(rows["variance"]), name=model, line={"width": 1.5})
    figure.update_layout(
        template="plotly_white",
        height=380,
        margin={"l": 50, "r": 10, "t": 10, "b": 30},
        legend={"orientation": "h", "y": 1.1},
        yaxis={"tickformat": ".0%", "title": "annualized volatility", "rangemode": "tozero"},
    )
    return figure.to_html(full_html=False, include_plotlyjs=True, div_id="forecasts", config={"displaylogo": False})


def render_report(study: Study) -> str:
    scores = study.scores.filter(pl.col("horizon").is_in([1, 5, 22])).sort("horizon", "qlike")
    page = _templates().get_template("symbol.html")
    return page.render(
        symbol=study.store.symbol,
        headline=headline(study),
        notices=study.notices,
        chart=_forecast_chart(study),
        scores=scores.to_dicts(),
        backtests=study.backtests.sort("level", "model", "method").to_dicts(),
    )


def render_index(headlines: list[dict[str, Any]]) -> str:
    return _templates().get_template("index.html").render(rows=headlines)
