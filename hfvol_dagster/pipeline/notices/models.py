"""Notices on betas, forecasts and VaR that are missing, or are not what they seem."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator

import polars as pl

from hfvol_dagster.measures.options import EXTRA_VARIANCES
from hfvol_dagster.models import usable_days
from hfvol_dagster.models.days import takes_presample
from hfvol_dagster.models.presample import presample
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices.bars import remedy_for_null
from hfvol_dagster.readers.notation.names import is_variance
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.shards import Entry, Ledger
from hfvol_dagster.store.tables.betas_and_facts import REALIZED_BETAS
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES


def about_market(context: Context) -> Iterator[Notice]:
    if (market := context.settings.market or "") in context.home_settings.symbols and context.store.shards(
        REALIZED_MEASURES
    ):
        betas = context.store.read(REALIZED_BETAS)
        if not betas["beta"].count():
            reason = betas["null_reason"][0] if betas.height else "the two have no intraday prices in the same hours"
            if not context.of(market).store.shards(CLEAN_PRICES):
                reason = "it has no clean prices, as it was not run yet or has only daily files"
            yield Notice(f"No beta against {market}: {reason}.", kind="no_beta")


def about_targets(context: Context) -> Iterator[Notice]:
    targets = {spec.target for spec in context.settings.forecast.specs()}.difference(EXTRA_VARIANCES)
    for target in sorted(target for target in targets if not is_variance(target)):
        yield Notice(
            f"The forecast target {target} is not the day's whole variance, so the volatility shown for its "
            "forecasts is not the asset's.",
            Severity.SERIOUS,
            kind="target_not_variance",
        )


def _awaited_risk(context: Context, shard: str) -> Iterator[str]:
    """Say why a model's latest origin lacks a VaR. The words must also hold beside a provisional one."""
    options, origins = context.settings.risk, context.store.ledger(RISK_FORECASTS, shard)
    wanted = {(method, level) for method in options.methods for level in options.levels}
    if not origins or origins[max(origins)]["rows"] >= len(wanted):
        return
    if not known_returns(context.measures).height:
        yield "no VaR, as the data has no close-to-close returns"
        return
    latest = context.store.read(RISK_FORECASTS, [shard]).filter(pl.col("origin") == dt.date.fromisoformat(max(origins)))
    made = set(latest["method", "level"].rows())
    needs = {(method, options.residuals_needed(method, level)) for method, level in wanted - made}
    listed = ", ".join(f"{method} needs {count}" for method, count in sorted(needs, key=lambda need: need[::-1]))
    which = "the VaR by some methods or at some levels" if made else "the full VaR"
    yield f"{which} still waits for past forecasts with a close-to-close return ({listed})"


def _failures(forecasts: Ledger) -> Entry:
    """At how many origins the model failed, why it last did, and why it was skipped at the last origin, if it was."""
    failed = [entry["failed"] for entry in forecasts.values() if "failed" in entry]
    skipped = forecasts[max(forecasts)].get("skipped") if forecasts else None
    return {"failures": len(failed), "failed": failed[-1] if failed else None, "skipped": skipped}


def about_models(context: Context, measures: pl.DataFrame) -> Iterator[Notice]:
    models_by_finding = defaultdict(list)
    ok = measures.filter(pl.col("status") == "ok")
    specs = context.settings.forecast.specs() if measures.height else []
    usable_by_target = {target: usable_days(measures, target).height for target in {spec.target for spec in specs}}
    earlier_by_target = {target: presample(measures, target).height for target in usable_by_target}
    for spec in specs:
        usable, absent = usable_by_target[spec.target], ok[spec.target].null_count()
        years = context.store.by_shard(FORECASTS, _failures, spec.name)
        findings = []
        if flat := ok.height - usable - absent:
            why = f"{spec.target} is 0 (constant prices, or a zero in a file)"
            findings.append(("zero_variance", f"{counted(flat, 'day')} left out, as {why}"))
        if absent:
            remedy = f"; {remedy_for_null(context, spec.target)}" if absent == ok.height else ""
            findings.append(("no_target", f"{counted(absent, 'ok day')} left out, as {spec.target} is NULL{remedy}"))
        if usable + earlier_by_target[spec.target] * takes_presample(spec) < spec.min_history:
            history = f"{counted(usable, 'usable day')} and min_history = {spec.min_history}"
            findings.append(("short_history", f"not fitted yet, with {history}"))
        elif years and years[-1]["skipped"]:
            findings.append(("model_skipped", f"skipped, {years[-1]['skipped']}"))
        elif shards := context.store.shards(RISK_FORECASTS, model=spec.name):
            findings += [("no_risk", text) for text in _awaited_risk(context, shards[-1])]
        if failed := [year for year in years if year["failures"]]:
            origins = counted(sum(year["failures"] for year in failed), "origin")
            findings.append(("fit_failed", f"no forecast at {origins} ({failed[-1]['failed']})"))
        for kind, item in findings:
            models_by_finding[kind, item].append((spec.name, spec.target))
    left_out: dict[str, Callable[[pl.Expr], pl.Expr]] = {
        "zero_variance": lambda own: own <= 0,
        "no_target": pl.Expr.is_null,
    }
    for (kind, item), named in models_by_finding.items():
        models, targets = zip(*named, strict=True)
        days = ok.filter(pl.any_horizontal(left_out[kind](pl.col(set(targets)))))["date"] if kind in left_out else ()
        severity = Severity.SERIOUS if kind == "zero_variance" else Severity.MINOR
        who = "All models" if len(models) == len(specs) > 1 else ", ".join(models)
        yield Notice(f"{who}: {item}.", severity, kind=kind).on(days)
