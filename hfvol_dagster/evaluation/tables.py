"""All evaluation tables of one symbol."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from hfvol_dagster.evaluation.content import CONTENT_COLUMNS, CONTENT_HORIZON_COLUMNS, add_content
from hfvol_dagster.evaluation.corrected_scores import CORRECTED_SCORE_COLUMNS, add_corrected_scores
from hfvol_dagster.evaluation.options import EvaluationOptions
from hfvol_dagster.evaluation.pairs import (
    DIEBOLD_MARIANO_COLUMNS,
    LATENT_COLUMNS,
    add_diebold_mariano,
    add_latent_tests,
)
from hfvol_dagster.evaluation.panel import Panel, panel_of
from hfvol_dagster.evaluation.proxies import grids, quarticity_name
from hfvol_dagster.evaluation.regressions import REGRESSION_COLUMNS, add_regressions
from hfvol_dagster.evaluation.return_content import RETURN_CONTENT_COLUMNS, add_return_content, unconditional_variance
from hfvol_dagster.evaluation.rows import Rows
from hfvol_dagster.evaluation.scores import SCORE_COLUMNS, add_scores
from hfvol_dagster.frames import fields_take_pandas, takes_pandas
from hfvol_dagster.models.columns import MEASURE, MODEL
from hfvol_dagster.models.days import usable_days
from hfvol_dagster.schema import Column

COVERAGE_COLUMNS = (
    MEASURE,
    MODEL,
    Column("kind", "The model in the registry that it is an instance of, or module:Class.", "VARCHAR"),
    Column("days_forecast", "The ok days that it has a one-day forecast for.", "INTEGER"),
    Column("days_shared", "Those of them on which it is compared.", "INTEGER"),
    Column("left_out", "Why it is in no other evaluation table. NULL if it is compared.", "VARCHAR"),
)
INPUTS = ("date", "status", "return_oc", "return_cc", "return_overnight", "n_returns", "trading_minutes")


@fields_take_pandas
@dataclass(frozen=True)
class Candidate:
    """One model's forecasts of one measure, as `evaluate` takes them.

    Attributes:
        measure: The column of `realized_measures` that it forecasts.
        kind: The kind of model, such as "har", if it goes by another name.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.evaluation import Candidate
        >>> row = {"origin": dt.date(2024, 1, 2), "horizon": 1, "target": dt.date(2024, 1, 3), "variance": 1e-4}
        >>> Candidate("rv5", pl.DataFrame([row])).forecasts.height
        1
    """

    measure: str
    forecasts: pl.DataFrame
    """origin, horizon, target, variance."""
    in_sample: pl.DataFrame | None = None
    """The same columns, for paths within a fit's own days, each with its start as `origin`."""
    kind: str | None = None


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`: a polars frame for each table of the evaluation.

    Attributes:
        scores: Each model's losses, rank and place in the confidence set, by horizon.
        coverage: The days on which each model was scored, or why it was left out.
        diebold_mariano: The tests of each pair of models.
        latent_tests: Those of `latent_variance_test`.
        content: The `forecast_content` by horizon.
        content_horizons: How far ahead there is any.
        regressions: Those of `mincer_zarnowitz`.
        return_content: The content against the unconditional variance of daily returns.
        corrected_scores: The `corrected_mse`.

    Example:
        >>> from hfvol_dagster.evaluation import Candidate, evaluate
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> evaluate({"har": Candidate("rv5", rolled.forecasts)}, days).coverage["model"].to_list()
        ['har']
    """

    scores: pl.DataFrame
    coverage: pl.DataFrame
    diebold_mariano: pl.DataFrame
    latent_tests: pl.DataFrame
    content: pl.DataFrame
    content_horizons: pl.DataFrame
    regressions: pl.DataFrame
    return_content: pl.DataFrame = field(default_factory=pl.DataFrame)
    corrected_scores: pl.DataFrame = field(default_factory=pl.DataFrame)


def columns_read(days: pl.DataFrame, measures: Collection[str]) -> pl.DataFrame:
    """All that `evaluate` takes from `realized_measures`."""
    wanted = {*INPUTS, *grids(days.columns), *measures, *map(quarticity_name, measures)}
    return days[[name for name in days.columns if name in wanted]]


@takes_pandas
def evaluate(
    candidates: Mapping[str, Candidate],
    days: pl.DataFrame,
    options: EvaluationOptions | None = None,
    returns_per_day: int | None = None,
) -> Evaluation:
    """Score and compare the models of each measure, on the days that they share.

    Args:
        candidates: Each model's forecasts, by its name.
        days: Rows of `realized_measures`, with a date, a status and the measures. Returns, further grids and
            quarticities are used where present.
        options: The settings of `[evaluation]`. Unset, the defaults.
        returns_per_day: The five-minute returns in a day, where `trading_minutes` and `n_returns` are absent.

    Returns:
        The evaluation's tables for one symbol.

    Example:
        >>> from hfvol_dagster.evaluation import Candidate, evaluate
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> evaluate({"har": Candidate("rv5", rolled.forecasts)}, days).scores["horizon"].to_list()
        [1, 2, 3, 4, 5]
    """
    options = options or EvaluationOptions()
    scores, corrected, coverage = Rows(SCORE_COLUMNS), Rows(CORRECTED_SCORE_COLUMNS), Rows(COVERAGE_COLUMNS)
    pairs, latent, regressions = Rows(DIEBOLD_MARIANO_COLUMNS), Rows(LATENT_COLUMNS), Rows(REGRESSION_COLUMNS)
    content, reach, against_returns = Rows(CONTENT_COLUMNS), Rows(CONTENT_HORIZON_COLUMNS), Rows(RETURN_CONTENT_COLUMNS)
    days = days.sort("date")
    for measure in sorted({candidate.measure for candidate in candidates.values()}):
        group = {name: candidate for name, candidate in candidates.items() if candidate.measure == measure}
        usable = usable_days(days, measure)
        panel = panel_of({name: c.forecasts for name, c in group.items()}, usable, measure, options.min_shared_days)
        _add_coverage(coverage, panel, group)
        if not panel.models:
            continue
        add_scores(scores, panel, options)
        add_corrected_scores(corrected, panel, returns_per_day)
        add_diebold_mariano(pairs, panel)
        add_latent_tests(latent, panel)
        add_content(content, reach, panel)
        add_return_content(against_returns, panel, panel.column(measure), unconditional_variance(panel, days))
        fitted = {name: paths for name in panel.models if (paths := group[name].in_sample) is not None}
        in_sample = panel_of(fitted, usable, measure, options.min_shared_days)
        add_regressions(regressions, panel, "out_of_sample", panel.models, returns_per_day)
        add_regressions(regressions, in_sample, "in_sample", panel.models, returns_per_day)
    return Evaluation(
        scores.frame().sort("model", "horizon"),
        coverage.frame(),
        pairs.frame().sort("measure", "model", "benchmark", "loss", "horizon"),
        latent.frame().sort("measure", "model", "benchmark"),
        content.frame().sort("measure", "model", "proxy", "horizon"),
        reach.frame().sort("measure", "model", "proxy"),
        regressions.frame().sort("measure", "model", "sample", "days", maintain_order=True),
        against_returns.frame().sort("measure", "model", "horizon"),
        corrected.frame().sort("measure", "model", "horizon"),
    )


def _add_coverage(rows: Rows, panel: Panel, group: Mapping[str, Candidate]) -> None:
    shared = len(panel.slices[0].targets) if panel.slices else 0
    for name, count in panel.coverage.items():
        variances = group[name].forecasts["variance"]
        if name in panel.models:
            reason = None
        elif count:
            reason = "it shares too few days with the other models; see min_shared_days"
        elif variances.count():
            reason = "no ok day has followed its forecasts yet"
        else:
            reason = "every fit failed" if len(variances) else "it has no forecasts; `hfvol status` says why"
        days = {"days_forecast": count, "days_shared": 0 if reason else shared}
        rows.add(1, measure=panel.measure, model=name, kind=group[name].kind, left_out=reason, **days)
