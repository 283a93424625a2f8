"""Which model and method the headline figures come from."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import polars as pl

from hfvol_dagster.evaluation.scores import days_to_rank
from hfvol_dagster.report.figures import BENCHMARKS
from hfvol_dagster.report.horizons import horizon_rows
from hfvol_dagster.report.record import METHODS, Record
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.short_history import Wait, has_risk, provisional_forecast, provisional_rows, wait_for
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.verdict import Row, Verdict
from hfvol_dagster.report.words import counted
from hfvol_dagster.risk.days import known_returns, untested_days
from hfvol_dagster.risk.filtered import WARM_UP
from hfvol_dagster.risk.provisional import FIRST_DAYS, PROVISIONAL
from hfvol_dagster.store.tables.horizons import HORIZON_BACKTESTS, HORIZON_RISK
from hfvol_dagster.store.tables.risk import RECENT_RISK_BACKTESTS, UNTESTED_DAYS

RECOMMENDED = "blend"
MODELS_DRAWN = 24
"""The most models in a chart. Each adds about 70 KB to a page of 20 years."""


@dataclass(frozen=True)
class Choice:
    """The headline's model and method, with their figures and backtests."""

    ranking: list[Row] = field(default_factory=list)
    """The one-day scores of the models that forecast the headline's measure, best first; none on too few days."""
    forecast: Row | None = None
    models: list[str] = field(default_factory=list)
    """The models that the charts offer, the headline model first."""
    method: str | None = None
    tails: list[Row] = field(default_factory=list)
    """The next day's VaR and ES, which may be provisional. These and the tests are sorted by level."""
    tests: list[Row] = field(default_factory=list)
    """The stored backtests of the model and method. The verdict rests on those of `record`."""
    recent: list[Row] = field(default_factory=list)
    untested: Untested | None = None
    horizons: list[Row] = field(default_factory=list)
    """The VaR and ES for several days with their backtests, by horizon and level."""
    record: Record | None = None
    """The past of the headline's VaR, if it has one for the next day."""
    wait: Wait | None = None
    """The wait for the full figures, while the history is too short for them."""
    stand_in: Row | None = None
    """The provisional forecast of the measure, while no model has one."""
    days_scored: int = 0
    why_no_risk: str = "There is no VaR, as there is no forecast."

    @property
    def provisional(self) -> bool:
        return self.method == PROVISIONAL or self.stand_in is not None

    @property
    def why_unranked(self) -> str:
        if not self.days_scored:
            return "No forecast has been scored yet."
        scored = counted(self.days_scored, "day")
        return f"No model is ranked yet: that needs {days_to_rank(1)} scored days, and the forecasts have {scored}."

    @property
    def model(self) -> str | None:
        return self.forecast["model"] if self.forecast else None

    @property
    def shown(self) -> list[str]:
        """The models that the charts open with."""
        return [model for model in self.models if model == self.model or model in BENCHMARKS]

    @cached_property
    def verdict(self) -> Verdict:
        return self.record.verdict(self.untested) if self.record else Verdict("not tested", [self.why_no_risk])


def is_rejected(score: Row) -> bool:
    """Whether the model confidence set rejects this model."""
    return score["in_mcs"] is False


def choose(results: Results) -> Choice:
    """Choose the headline's model, method and figures: the full ones, or else the provisional ones."""
    choice = choose_stored(results)
    if choice.record and (forecast := choice.forecast):
        earlier = partial(provisional_rows, results, forecast["measure"], choice.model)
        return replace(choice, record=choice.record.after(earlier))
    if results.measures.is_empty():
        return choice
    wait, measure = wait_for(results, choice.forecast["measure"] if choice.forecast else None)
    if not results.settings.risk.methods:
        choice = replace(choice, why_no_risk="There is no VaR, as the settings list no method under `risk`.")
    elif not has_risk(results):
        choice = replace(choice, why_no_risk="There is no VaR, as the data has no close-to-close returns.")
    elif wait:
        needs = f"{FIRST_DAYS} usable days, and {WARM_UP} close-to-close returns that are not zero"
        choice = replace(choice, why_no_risk=f"There is no VaR yet: a provisional one needs {needs}.")
    if wait is None or (choice.forecast and not has_risk(results)):
        return choice
    choice = replace(choice, wait=wait, stand_in=None if choice.forecast else provisional_forecast(results, measure))
    if (risk := provisional_rows(results, measure, choice.model)).is_empty():
        return choice
    record, tails = Record(risk, results.measures, PROVISIONAL), risk.filter(origin=risk["origin"][-1]).to_dicts()
    forecast = choice.forecast and _carried_on(results, choice.forecast, tails[0]["target"])
    untested = _untested(results, record)
    return replace(choice, forecast=forecast, method=PROVISIONAL, tails=tails, record=record, untested=untested)


def choose_stored(results: Results) -> Choice:
    """The headline among the stored forecasts and VaRs."""
    forecasts = results.next_day_forecasts
    if forecasts.is_empty():
        return Choice()
    latest = {row["model"]: row for row in forecasts.filter(pl.col("origin") == pl.col("origin").max()).to_dicts()}
    measure_of = dict(forecasts.select("model", "measure").unique().rows())
    # Losses on different measures cannot be compared.
    offered = [latest[model]["measure"] for model in results.listed_models if model in latest]
    wanted = latest[RECOMMENDED]["measure"] if RECOMMENDED in latest else results.settings.forecast.target
    measure = wanted if wanted in offered else next(iter(offered or measure_of.values()))
    rivals = [model for model in dict.fromkeys([*results.listed_models, *latest]) if measure_of.get(model) == measure]
    scores = results.scores.filter(pl.col("model").is_in(rivals), horizon=1).drop_nulls("qlike")
    ranking = scores.drop_nulls("rank").sort("qlike", "model").to_dicts()

    in_order = list(dict.fromkeys([*(score["model"] for score in ranking), *rivals]))
    rejected = {score["model"] for score in ranking if is_rejected(score)}
    first = [RECOMMENDED] if RECOMMENDED not in rejected else []
    current = [model for model in (*first, *in_order) if model in latest]
    # A model that started late does not take the headline from one that has a VaR.
    ready = set(results.risk.filter(pl.col("origin") >= latest[current[0]]["origin"])["model"])
    model = next((model for model in current if model in ready), current[0])
    models = list(dict.fromkeys([model, *(name for name in BENCHMARKS if name in rivals), *in_order]))

    risk = results.risk.filter(model=model).drop_nulls("value_at_risk")
    tails = risk.filter(pl.col("origin") == pl.col("origin").max(), pl.col("origin") >= latest[model]["origin"])
    method = next((method for method in METHODS if method in tails["method"]), None)

    def rows(table: pl.DataFrame) -> list[Row]:
        return table.filter(model=model, method=method).sort("level").to_dicts() if method else []

    tests, recent = (
        rows(table.filter(pl.col("n") > 0)) for table in (results.backtests, results.read(RECENT_RISK_BACKTESTS))
    )
    choice = Choice(ranking, latest[model], models[:MODELS_DRAWN], days_scored=max(scores["n"].drop_nulls(), default=0))
    if method is None:
        return replace(choice, why_no_risk="There is no VaR, which needs enough past forecasts and returns that moved.")
    record = Record(risk, results.measures, method, tests, recent)
    return replace(
        choice,
        forecast=_carried_on(results, latest[model], tails["target"][0]),
        method=method,
        tails=rows(tails),
        tests=tests,
        recent=recent,
        untested=_untested(results, record),
        horizons=horizon_rows(results.store, HORIZON_RISK, HORIZON_BACKTESTS, rows(tails)),
        record=record,
    )


def _carried_on(results: Results, forecast: Row, target: dt.date | None) -> Row:
    """After a day that gave no forecast, a longer horizon of the last one stands for the next day."""
    path = results.forecasts.filter(model=forecast["model"], origin=forecast["origin"]).to_dicts()
    return next((row for row in path if row["target"] == target), path[-1])


def _untested(results: Results, record: Record) -> Untested:
    """What the backtest of the headline's VaR leaves out."""
    risk = record.series
    days = results.read(UNTESTED_DAYS) if record.method != PROVISIONAL else untested_days(results.measures)
    days = days.join(
        risk.select("value_at_risk", "event_scale", date="target"), on="date", how="left", maintain_order="left"
    )
    since_first = pl.col("date") > risk["origin"][0]
    moves = pl.concat([known_returns(results.measures).select(date="target", move="return_cc"), days["date", "move"]])
    losses = moves.filter(~since_first, pl.col("move") < 0).sort("move", "date")
    return Untested(days.filter(since_first).to_dicts(), record.across_gaps, losses.row(0) if losses.height else None)
