"""Which model and method the headline figures come from."""

from dataclasses import dataclass, field

import polars as pl

from hfvol_dagster.report.figures import YARDSTICKS
from hfvol_dagster.report.horizons import horizon_rows
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.verdict import Row, Verdict, judge
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.horizon_tables import HORIZON_BACKTESTS, HORIZON_RISK
from hfvol_dagster.store.tables import RECENT_RISK_BACKTESTS, UNTESTED_DAYS

RECOMMENDED = "blend"
METHODS = ("filtered", "student_t", "normal")
MODELS_DRAWN = 24
"""Each adds about 70 KB to a page of 20 years."""


@dataclass(frozen=True)
class Choice:
    ranking: list[Row] = field(default_factory=list)
    """The one-day scores of the models that forecast the headline's measure, best first."""
    forecast: Row | None = None
    models: list[str] = field(default_factory=list)
    """Those that the charts offer, the headline model first."""
    method: str | None = None
    tails: list[Row] = field(default_factory=list)
    """The next day's VaR and ES. These and the tests are sorted by level."""
    tests: list[Row] = field(default_factory=list)
    recent: list[Row] = field(default_factory=list)
    untested: Untested | None = None
    horizons: list[Row] = field(default_factory=list)
    """The VaR and ES for several days with their backtests, by horizon and level."""

    @property
    def model(self) -> str | None:
        return self.forecast["model"] if self.forecast else None

    @property
    def shown(self) -> list[str]:
        """The models that the charts open with."""
        return [model for model in self.models if model == self.model or model in YARDSTICKS]

    @property
    def why_no_risk(self) -> str:
        if self.forecast is None:
            return "There is no VaR, as there is no forecast."
        return "There is no VaR, which needs enough past forecasts and their close-to-close returns."

    @property
    def verdict(self) -> Verdict:
        if self.tails or self.tests:
            return judge(self.tests, self.recent, self.untested)
        return Verdict("not tested", [self.why_no_risk])


def is_rejected(score: Row) -> bool:
    """By the model confidence set."""
    return score["in_mcs"] is False


def choose(results: Results) -> Choice:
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
    ranking = scores.sort("qlike", "model").to_dicts()

    in_order = list(dict.fromkeys([*(score["model"] for score in ranking), *rivals]))
    rejected = {score["model"] for score in ranking if is_rejected(score)}
    model = next(model for model in in_order if model in latest)
    if RECOMMENDED in latest and RECOMMENDED not in rejected:
        model = RECOMMENDED
    models = list(dict.fromkeys([model, *(name for name in YARDSTICKS if name in rivals), *in_order]))

    risk = results.risk.filter(model=model).drop_nulls("value_at_risk")
    tails = risk.filter(pl.col("origin") == pl.col("origin").max(), pl.col("origin") >= latest[model]["origin"])
    method = next((method for method in METHODS if method in tails["method"]), None)

    def rows(table: pl.DataFrame) -> list[Row]:
        return table.filter(model=model, method=method).sort("level").to_dicts() if method else []

    tests, recent = (
        rows(table.filter(pl.col("n") > 0)) for table in (results.backtests, results.read(RECENT_RISK_BACKTESTS))
    )
    forecast, untested = latest[model], None
    if method:
        # After a day that gave no forecast, the VaR rests on a longer horizon of the last one.
        path = results.forecasts.filter(model=model, origin=forecast["origin"]).to_dicts()
        forecast = next((row for row in path if row["target"] == tails["target"][0]), path[-1])
        untested = _untested(results, risk.filter(method=method, level=rows(tails)[0]["level"]), tests)
    horizons = horizon_rows(results.store, HORIZON_RISK, HORIZON_BACKTESTS, rows(tails))
    return Choice(ranking, forecast, models[:MODELS_DRAWN], method, rows(tails), tests, recent, untested, horizons)


def _untested(results: Results, risk: pl.DataFrame, tests: list[Row]) -> Untested:
    """What the backtest of one series of VaR leaves out."""
    days = results.read(UNTESTED_DAYS).join(
        risk.select("value_at_risk", "event_scale", date="target"), on="date", how="left", maintain_order="left"
    )
    since_first = pl.col("date") > risk["origin"][0]
    moves = pl.concat([known_returns(results.measures).select(date="target", move="return_cc"), days["date", "move"]])
    losses = moves.filter(~since_first, pl.col("move") < 0).sort("move", "date")
    across_gaps = (tests[0]["n_across_gaps"] or 0) if tests else 0
    return Untested(days.filter(since_first).to_dicts(), across_gaps, losses.row(0) if losses.height else None)
