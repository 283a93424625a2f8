"""Section 13.4: the ARFIMA and HAR models, as last fitted, and how well they forecast."""

import polars as pl

from hfvol_dagster.papers.listings import P_VALUE, PERCENT_SQUARED, TEXT, listing
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Absent, Block
from hfvol_dagster.report.words import number
from hfvol_dagster.store.tables.evaluation import FORECAST_COVERAGE, FORECAST_SCORES
from hfvol_dagster.store.tables.forecasts import MODEL_PARAMETERS

HORIZONS = (1, 5, 22)
HAR_TERMS = {"constant": "Constant", "mean_1": "Day", "mean_5": "Week", "mean_21": "Month"}


def _last_fits(sample: Sample, *models: str) -> list[pl.DataFrame]:
    """The parameters of each model that has a fit."""
    stored = sample.fit().read(MODEL_PARAMETERS).filter(pl.col("origin") == pl.col("origin").max().over("model"))
    if fits := [rows for model in models if (rows := stored.filter(model=model)).height]:
        return fits
    raise NoData(f"it needs {sample.learning_days:,} usable days whose variance differs")


def arfima(sample: Sample) -> list[Block]:
    rows = []
    for fit in _last_fits(sample, "arfima_levels", "arfima"):
        model, values = fit["model"][0], dict(zip(fit["parameter"], fit["value"], strict=True))
        lags = ", ".join(number(values[f"lag_{lag + 1}"], ".2f") for lag in range(int(values["order"])))
        series = "RV" if model == "arfima_levels" else "ln RV"
        rows.append(values | {"model": model, "series": series, "origin": fit["origin"][0], "lags": lags or None})
    columns = {
        "model": ("Model", TEXT),
        "series": ("y", TEXT),
        "origin": ("Last day", TEXT),
        "n": ("Days fitted", ",.0f"),
        "d": ("d", ".3f"),
        "order": ("p", ".0f"),
        "lags": ("φ", TEXT),
    }
    return [listing(pl.DataFrame(rows), columns)]


def har(sample: Sample) -> list[Block]:
    rows = []
    for fit in _last_fits(sample, "log_har", "har"):
        model, terms = fit["model"][0], {}
        for term, value, error in fit.select("parameter", "value", "standard_error").rows():
            # In logs, the constant in percent would mix in the slopes, and its standard error their covariances.
            unit = PERCENT_SQUARED if (model, term) == ("har", "constant") else 1
            if term in HAR_TERMS:
                terms[term] = f"{number(value * unit, '.3f')} ({number(error and error * unit, '.3f')})"
        rows.append({"model": model, "origin": fit["origin"][0]} | terms)
    columns = {"model": "Model", "origin": "Last day"} | HAR_TERMS
    return [listing(pl.DataFrame(rows), {name: (heading, TEXT) for name, heading in columns.items()})]


def forecasts(sample: Sample) -> list[Block]:
    scores = sample.fit().read(FORECAST_SCORES).filter(pl.col("horizon").is_in(HORIZONS)).drop_nulls("qlike")
    if scores.is_empty():
        raise NoData(f"it needs more than {sample.learning_days:,} usable days whose variance differs")
    columns = {
        "horizon": ("Days ahead", ","),
        "model": ("Model", TEXT),
        "n": ("Days scored", ","),
        "qlike": ("QLIKE", ".4f"),
        "qlike_percent_behind": ("Behind the best, %", ".1f"),
        "rmse": ("RMSE, %²", ".3f"),
        "mcs_p": ("Confidence set's p", P_VALUE),
    }
    rows = scores.sort("horizon", "qlike", "model").with_columns(pl.col("rmse") * PERCENT_SQUARED)
    left_out = sample.fit().read(FORECAST_COVERAGE).select("model", "left_out").drop_nulls()
    return [listing(rows, columns), *(Absent(model, f"Left out: {reason}.") for model, reason in left_out.rows())]
