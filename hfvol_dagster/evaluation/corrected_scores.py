"""Each model's mean squared error against the latent integrated variance."""

import numpy as np

from hfvol_dagster.evaluation.inference import MIN_DAYS, TOO_FEW
from hfvol_dagster.evaluation.losses import squared_error
from hfvol_dagster.evaluation.measurement_error import corrected_mse
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.proxies import precision_of, why_uncorrected
from hfvol_dagster.evaluation.rows import DAYS, NULL_REASON, Rows
from hfvol_dagster.models.columns import HORIZON, MEASURE, MODEL
from hfvol_dagster.schema import Column

CORRECTED_SCORE_COLUMNS = (
    MEASURE,
    MODEL,
    HORIZON,
    DAYS,
    Column("mse", "Against the realized measure, as in forecast_scores."),
    Column("mse_corrected", "Against the integrated variance: mse less the mean variance of the measure's error."),
    NULL_REASON,
)


def add_corrected_scores(rows: Rows, panel: Panel, returns_per_day: int | None) -> None:
    variance, precision = panel.column(panel.measure), precision_of(panel, returns_per_day)
    errors = precision.error_variance
    for horizon, _, targets, forecasts in panel.slices:
        realized, corrected = variance[targets], np.full(len(forecasts), np.nan)
        why = why_uncorrected(errors[targets], precision.why_not) or (TOO_FEW if len(targets) < MIN_DAYS else None)
        if not why:
            corrected = corrected_mse(realized, precision.quarticity[targets], precision.n_returns[targets], forecasts)
        why = why or "the measurement error exceeds mse"
        rows.add(
            len(forecasts),
            measure=panel.measure,
            model=panel.models,
            horizon=horizon,
            n=len(targets),
            mse=squared_error(realized, forecasts).mean(axis=1),
            mse_corrected=corrected,
            null_reason=[why if absent else None for absent in np.isnan(corrected).tolist()],
        )
