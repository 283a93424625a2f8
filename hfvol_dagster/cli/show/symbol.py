"""A symbol's figures and lines in `hfvol show`."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import duckdb

from hfvol_dagster.cli.show.parts import (
    caveat_lines,
    columns_of,
    first_row,
    horizon_lines,
    horizons_of,
    in_percent_and_money,
    notice_lines,
    outside_lines,
    paragraph,
    plain_money,
    provisional_rows,
    risk_lines,
    rows_of,
)
from hfvol_dagster.report.answers import hours_of
from hfvol_dagster.report.arithmetic import TAILS, Position
from hfvol_dagster.report.untested import Untested

# The report's model, while it still has the newest forecast; the report may be older than the forecasts.
FORECAST = """
select model, origin, target, variance, annualized_volatility, status
from latest_forecasts
where symbol = $symbol and horizon = 1 and variance is not null and model = coalesce($model, model)
order by origin desc, model in (select model from reports where symbol = $symbol) desc, model = 'blend' desc, model
limit 1
"""
# After a day that gave no forecast, the latest VaR is for a longer horizon of the last one.
RISK = """
with latest as (
    select * from risk_forecasts where symbol = $symbol and model = $model and origin >= $origin
    qualify origin = max(origin) over ()
)
select method, level, value_at_risk, expected_shortfall, n, violations, binomial_p, origin, target, volatility,
       columns('^(shock_scale|event|event_scale)$')
from latest left join risk_backtests using (symbol, model, method, level)
qualify dense_rank() over (order by list_position(['filtered', 'student_t', 'normal'], method)) = 1
order by level
"""
CARRIED = """
select $target as target, variance, annualized_volatility, status from latest_forecasts
where symbol = $symbol and model = $model and target <= $target order by horizon desc limit 1
"""
UNTESTED = """
with risk as (
    select * from risk_forecasts where symbol = $symbol and model = $model and method = $method and level = $level
)
select date, reason, move, value_at_risk from untested_days as day left join risk on target = date
where day.symbol = $symbol and date > (select min(origin) from risk) order by date
"""
AHEAD = """
select count(*) as days, max(target) as target, sum(variance) as variance,
       sqrt(avg(annualized_volatility ** 2)) as annualized_volatility
from (
    select * from latest_forecasts
    where symbol = $symbol and model = $model and target >= $target order by horizon limit 10
) having count(*) > 1 and count(variance) = count(*)
"""
FACTS = """
select days_per_year, (select any_value(measure) from forecasts where symbol = $symbol and model = $model) as measure
from symbols where symbol = $symbol
"""
REPORT = "select * from reports where symbol = $symbol"
LATER_DAYS = "select date, status from realized_measures where symbol = $symbol and date > $origin order by date"


def latest_of_symbol(connection: duckdb.DuckDBPyConnection, symbol: str, model: str | None) -> dict[str, Any] | None:
    """The figures of `hfvol show --json`, by this model or else the report's. None without a forecast."""
    report = first_row(connection, REPORT, symbol=symbol)
    forecast = first_row(connection, FORECAST, symbol=symbol, model=model) or None
    if not (forecast or (report.get("provisional") and model is None)):
        return None
    own = {"symbol": symbol, "model": forecast and forecast["model"]}
    (facts,) = rows_of(connection, FACTS, **own)
    if forecast:
        found = forecast | _full_risk(connection, own, forecast["origin"])
    else:
        found = columns_of(report, "model", "origin", "target", "annualized_volatility", "measure")
        variance = report["annualized_volatility"] ** 2 / facts["days_per_year"]
        found |= {"variance": variance, "status": "ok", "risk": []}
    found = facts | found | {name: report.get(name) for name in ("value", "currency", "serious_notices")}
    found["later_days"] = rows_of(connection, LATER_DAYS, symbol=symbol, origin=found["origin"])
    is_headline = report.get("model") == found["model"]
    if not found["risk"] and is_headline and report.get("provisional") and report["origin"] >= found["origin"]:
        found["risk"] = provisional_rows(connection, "symbol", symbol)
        found |= columns_of(report, "target", "provisional", "full_from")
        found |= first_row(connection, CARRIED, **own, target=report["target"])
    found["next_days"] = first_row(connection, AHEAD, **own, target=found["target"]) or None
    if report.get("origin") == (found["risk"][0] if found["risk"] else found)["origin"]:
        found |= columns_of(report, "next_event", "next_event_date", "events_text")
        if is_headline:
            found |= columns_of(report, "outside_text", *(("verdict", "verdict_text") if found["risk"] else ()))
            if not (found["risk"] or report["method"]):
                found["why_no_risk"] = report.get("verdict_text")
    for row in (*found["risk"], *found.get("horizons", [])):
        row |= {f"{name}_money": Position(found["value"], None).amount(row[name]) for name in TAILS}
    daily = found["risk"][0]["volatility"] if found["risk"] else None
    whole_day = {"volatility": daily, "annualized_volatility_cc": daily and daily * facts["days_per_year"] ** 0.5}
    return found | whole_day | {"provisional": found.get("provisional", False), "full_from": found.get("full_from")}


def _full_risk(connection: duckdb.DuckDBPyConnection, own: dict[str, Any], origin: dt.date) -> dict[str, Any]:
    """The latest VaR and ES of a symbol and model, and what goes with them."""
    found: dict[str, Any] = {"risk": rows_of(connection, RISK, **own, origin=origin)}
    for tail in found["risk"][:1]:
        found["untested_days"] = rows_of(connection, UNTESTED, **own, method=tail["method"], level=tail["level"])
        found |= first_row(connection, CARRIED, **own, target=tail["target"])
        same = {"model": own["model"], "method": tail["method"], "origin": tail["origin"]}
        found["horizons"] = horizons_of(connection, "symbol", name=own["symbol"], **same)
    return found


def _forecast_lines(latest: dict[str, Any]) -> Iterator[str]:
    """The forecast of the realized measure, for the next day and the next ten."""
    marked = "" if latest["status"] == "ok" else f" ({latest['status']})"
    daily, hours = latest["variance"] ** 0.5, hours_of(latest["measure"])
    yield f"  Next day    {daily:.2%} for the day, {latest['annualized_volatility']:.1%} annualized, {hours}{marked}"
    if ahead := latest["next_days"]:
        figures = f"{ahead['variance'] ** 0.5:.2%} in all, to {ahead['target']}"
        label = f"Days 1-{ahead['days']}"
        yield f"  {label:<12}{figures}, {ahead['annualized_volatility']:.1%} annualized, {hours}"


def symbol_lines(symbol: str, latest: dict[str, Any] | None, stale: str | None) -> Iterator[str]:
    if latest is None:
        yield f"{symbol}: no forecast. `hfvol status` says why."
        return
    worth = "" if latest["value"] is None else f"a position of {plain_money(latest['value'], latest['currency'])}, "
    dates = f"for {latest['target']}, from data through {latest['origin']}"
    yield f"{symbol}: {worth}{dates}, by {latest['model'] or 'the provisional rule'}"
    yield from caveat_lines(latest, stale)
    if latest["risk"]:
        annualized = f"{latest['annualized_volatility_cc']:.1%} annualized"
        yield f"  Volatility  {latest['volatility']:.2%} for the day, {annualized}, from close to close"
        yield from risk_lines(latest)
    yield from _forecast_lines(latest)
    if not latest["risk"]:
        yield "  " + (latest.get("why_no_risk") or "No VaR or ES. `hfvol status` says why.")
    elif latest.get("verdict_text"):
        yield paragraph("Backtest", f"{latest['verdict'].capitalize()}. {latest['verdict_text']}")
    else:
        yield paragraph("Backtest", " ".join(Untested(latest["untested_days"]).sentences))
    yield from outside_lines(latest)
    yield from horizon_lines(latest.get("horizons", []), in_percent_and_money(latest))
    if later := latest["later_days"]:
        statuses = ", ".join(dict.fromkeys(day["status"] for day in later))
        carried = latest["risk"] and latest["risk"][0]["origin"] > latest["origin"]
        yield f"  The data goes on to {later[-1]['date']} ({statuses}), and has no newer forecast. See `hfvol status`."
        if carried:
            yield "  The volatility is carried on. The VaR also knows of any move since then that the prices show."
    yield from notice_lines(latest)
