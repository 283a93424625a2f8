"""A symbol's results under the paper's settings, and why there may be none."""

import polars as pl

from hfvol_dagster.papers.paper import NoData, too_short
from hfvol_dagster.papers.sample import Fit, Sample
from hfvol_dagster.report.figures import BLUE, ORANGE
from hfvol_dagster.store.tables.forecasts import FORECASTS

NAMES = {
    "es_ar": "ES & AR",
    "es_ppr": "ES & PPR",
    "es_dcm": "ES & DCM",
    "arfima": "ARFIMA",
    "ppr": "PPR",
    "ar_log": "AR",
    "garch": "GARCH",
}
"""The paper's names, in its order."""
RIVALS = {"es_ar": (BLUE, "solid"), "garch": (ORANGE, "dash")}
"""Its best forecast and its benchmark, with their colours and dashes."""


def fit_of(sample: Sample) -> Fit:
    return sample.fit(risk={"methods": ["student_t"], "levels": [0.01, 0.05]})


def forecasts_of(sample: Sample) -> pl.DataFrame:
    """The forecasts that have a variance."""
    if sample.days.height <= sample.learning_days:
        raise too_short(sample)
    if (rows := fit_of(sample).read(FORECASTS).drop_nulls("variance")).is_empty():
        raise NoData("no model could be fitted on its learning set")
    return rows


def named(rows: pl.DataFrame, models: list[str]) -> pl.DataFrame:
    """The rows of these models in their order, with the paper's `name`."""
    order = pl.DataFrame({"model": models, "name": [NAMES[model] for model in models]})
    return order.join(rows, on="model", maintain_order="left_right")
