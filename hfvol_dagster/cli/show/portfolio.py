"""A portfolio's figures and lines in `hfvol show`."""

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
from hfvol_dagster.report.portfolio.findings import move_so_far
from hfvol_dagster.report.words import counted, level_name

CONTRIBUTIONS_SHOWN = 5
RISK = """
with own as (
    select * from portfolio_risk where portfolio = $name and model = coalesce(
        $model, (select arg_max(model, origin) from risk_contributions where portfolio = $name))
    qualify origin = max(origin) over ()
)
select model, origin, target, volatility, status, method, level, value_at_risk, expected_shortfall,
       value_at_risk_money, expected_shortfall_money, n, violations, binomial_p,
       columns('^(shock_scale|event|event_scale)$')
from own left join portfolio_backtests using (portfolio, model, method, level)
qualify dense_rank() over (order by list_position(['filtered', 'student_t', 'normal'], method)) = 1
order by level
"""
CONTRIBUTIONS = """
select symbol, weight, value_at_risk, expected_shortfall, value_at_risk_money, standalone_value_at_risk
from risk_contributions
where portfolio = $name and model = $model and origin = $origin and level = $level and weight != 0
order by abs(value_at_risk) desc, symbol
"""
LAST_REPORT = "select * from portfolio_reports where portfolio = $name"
REPORT = f"{LAST_REPORT} and origin = $origin"
BOOK = """
select arg_max_null(value, date) as value, max(date) as last_date,
       max(date) filter (where status != 'incomplete') as last_complete_date,
       arg_max_null(return_so_far, date) as return_so_far,
       (select currency from portfolio_reports where portfolio = $name) as currency,
       (select min(days_per_year) from symbols
        where symbol in (select symbol from portfolio_weights where portfolio = $name)) as days_per_year
from portfolio_returns where portfolio = $name
"""


def published_portfolios(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """Those in the settings at the last run. A warehouse from an earlier hfvol has none."""
    try:
        return [row["portfolio"] for row in rows_of(connection, "select portfolio from portfolios")]
    except duckdb.CatalogException:
        return []


def latest_of_portfolio(connection: duckdb.DuckDBPyConnection, name: str, model: str | None) -> dict[str, Any] | None:
    risk = rows_of(connection, RISK, name=name, model=model)
    if not (risk or model) and any(row.get("provisional") for row in rows_of(connection, LAST_REPORT, name=name)):
        risk = [row | {"model": None} for row in provisional_rows(connection, "portfolio", name)]
    if not risk:
        return None
    tail, (book,) = risk[0], rows_of(connection, BOOK, name=name)
    shared = {key: tail[key] for key in ("model", "origin", "target", "volatility", "status")}
    own, days_per_year = {"name": name, "model": tail["model"], "origin": tail["origin"]}, book.pop("days_per_year")
    report = first_row(connection, REPORT, name=name, origin=tail["origin"])
    if report.get("model") == tail["model"]:
        book |= columns_of(report, "verdict", "verdict_text", "diversification_gain", "serious_notices")
        book |= columns_of(report, "provisional", "full_from")
    return {
        **shared,
        **book,
        **columns_of(report, "next_event", "next_event_date", "events_text"),
        "annualized_volatility": days_per_year and tail["volatility"] * days_per_year**0.5,
        "risk": [{key: value for key, value in row.items() if key not in shared} for row in risk],
        "contributions": rows_of(connection, CONTRIBUTIONS, **own, level=tail["level"]),
        "horizons": horizons_of(connection, "portfolio", **own, method=tail["method"]),
    }


def portfolio_lines(name: str, latest: dict[str, Any] | None, stale: str | None, in_full: bool) -> Iterator[str]:
    if latest is None:
        yield f"{name}: a portfolio without a VaR. `hfvol status` says why."
        return
    written = in_percent_and_money(latest)
    worth = "" if latest["value"] is None else f" of {plain_money(latest['value'], latest['currency'])}"
    dates = f"for {latest['target']}, from data through {min(latest['origin'], latest['last_complete_date'])}"
    yield f"{name}: a portfolio{worth}, {dates}, by {latest['model'] or 'the provisional rule'}"
    yield from caveat_lines(latest, stale)
    if latest["last_complete_date"] != latest["last_date"]:
        carried = f"A member lacks prices, so the figures are carried on from {latest['last_complete_date']}."
        yield paragraph("CARRIED", carried + move_so_far(latest["return_so_far"]))
    annualized = (
        "" if latest["annualized_volatility"] is None else f", {latest['annualized_volatility']:.1%} annualized"
    )
    marked = "" if latest["status"] == "ok" else f" ({latest['status']})"
    yield f"  Volatility  {latest['volatility']:.2%} for the day{annualized}, from close to close{marked}"
    yield from risk_lines(latest)
    parts, total = latest["contributions"] if in_full else [], latest["risk"][0]["value_at_risk"]
    shown = parts[: CONTRIBUTIONS_SHOWN * bool(total)]
    for place, part in enumerate(shown):
        symbol = part["symbol"].ljust(max(len(own["symbol"]) for own in shown))
        share = f"{part['value_at_risk'] / total:z4.0%} of the {level_name(latest['risk'][0]['level'])} VaR"
        figures = f"weight {part['weight']:6.1%}  {share}: {written(part, 'value_at_risk')}"
        yield f"  {'Largest' * (not place):<12}{symbol}  {figures}"
    if shown and len(parts) > len(shown):
        yield f"  {'':<12}and {counted(len(parts) - len(shown), 'more position')}, in the table risk_contributions"
    if len(parts) > 1 and (gain := latest.get("diversification_gain")) is not None:
        yield f"  Diversified {abs(gain):.0%} {'less' if gain > -0.005 else 'more'} VaR than the positions have apart"
    if latest.get("verdict_text"):
        yield paragraph("Backtest", f"{latest['verdict'].capitalize()}. {latest['verdict_text']}")
    yield from outside_lines(latest)
    yield from horizon_lines(latest["horizons"], written)
    if in_full and latest["model"] and not latest["horizons"]:
        yield paragraph("10 days", "Their volatility, VaR and ES need `horizons = [10]` under [risk] in hfvol.toml.")
    yield from notice_lines(latest)
