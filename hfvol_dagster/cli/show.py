"""`hfvol show`."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

import click
import duckdb

from hfvol_dagster.cli.sql import open_warehouse
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.pipeline.status import why_out_of_date
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.store.format import stored_format
from hfvol_dagster.store.warehouse import is_current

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
select method, level, value_at_risk, expected_shortfall, n, violations, binomial_p, origin, target, shock_scale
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
VERDICT = """
select verdict, verdict_text from reports where symbol = $symbol and model = $model and origin = $origin
"""
LATER_DAYS = "select date, status from realized_measures where symbol = $symbol and date > $origin order by date"


def _rows(connection: duckdb.DuckDBPyConnection, query: str, **parameters: Any) -> list[dict[str, Any]]:
    answer = connection.execute(query, parameters)
    return [dict(zip((column[0] for column in answer.description), row, strict=True)) for row in answer.fetchall()]


def _latest(connection: duckdb.DuckDBPyConnection, symbol: str, model: str | None) -> dict[str, Any] | None:
    for forecast in _rows(connection, FORECAST, symbol=symbol, model=model):
        own = {"symbol": symbol, "model": forecast["model"]}
        risk = _rows(connection, RISK, **own, origin=forecast["origin"])
        found = forecast | {
            "risk": risk,
            "later_days": _rows(connection, LATER_DAYS, symbol=symbol, origin=forecast["origin"]),
        }
        for tail in risk[:1]:
            found["untested_days"] = _rows(connection, UNTESTED, **own, method=tail["method"], level=tail["level"])
            for row in _rows(connection, CARRIED, **own, target=tail["target"]):
                found |= row
            for row in _rows(connection, VERDICT, **own, origin=tail["origin"]):
                found |= row
        return found
    return None


def _p_value(p: float) -> str:
    return "< 0.01" if p < 0.01 else f"= {p:.2f}"


def _lines(symbol: str, latest: dict[str, Any] | None, stale: str | None) -> Iterator[str]:
    if latest is None:
        yield f"{symbol}: no forecast. `hfvol status` says why."
        return
    yield f"{symbol}: for {latest['target']}, from data through {latest['origin']}, by {latest['model']}"
    if stale:
        yield _paragraph("STALE", f"These figures are out of date ({stale}). `hfvol run` updates them.")
    marked = "" if latest["status"] == "ok" else f" ({latest['status']})"
    daily = latest["variance"] ** 0.5
    yield f"  Volatility  {daily:.2%} for the day, {latest['annualized_volatility']:.1%} annualized{marked}"
    for row in latest["risk"]:
        tested = (
            f"{row['violations']} of {row['n']} days violated, p {_p_value(row['binomial_p'])}"
            if row["n"]
            else "not backtested"
        )
        figures = f"VaR {row['value_at_risk']:.2%}  ES {row['expected_shortfall']:.2%}"
        level = f"{100 * row['level']:g}%"
        yield f"  {level:<12}{figures}  ({row['method']}; {tested})"
    if not latest["risk"]:
        yield "  No VaR or ES. `hfvol status` says why."
    elif latest.get("verdict_text"):
        yield _paragraph("Backtest", f"{latest['verdict'].capitalize()}. {latest['verdict_text']}")
    else:
        yield _paragraph("Backtest", " ".join(Untested(latest["untested_days"]).sentences))
    if later := latest["later_days"]:
        statuses = ", ".join(dict.fromkeys(day["status"] for day in later))
        carried = latest["risk"] and latest["risk"][0]["origin"] > latest["origin"]
        yield f"  The data goes on to {later[-1]['date']} ({statuses}), and has no newer forecast. See `hfvol status`."
        if carried:
            yield "  The volatility is carried on. The VaR also knows of any move since then that the prices show."


def _paragraph(label: str, text: str) -> str:
    return textwrap.fill(text, 120, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14, break_on_hyphens=False)


def _stale(home: Home, symbols: list[str]) -> dict[str, str | None]:
    """Why each symbol's figures are out of date, if they are. A warehouse without its store cannot tell."""
    if stored_format(home) is None or not home.settings_file.exists():
        return {}
    try:
        settings = load_settings(home)
    except SettingsError as error:
        return dict.fromkeys(symbols, str(error))
    behind = None if is_current(home, contents_of(home, settings)) else "hfvol.duckdb is behind the store or settings"
    return {
        name: why_out_of_date(Context(home, name, settings), with_preview=False) or behind
        if name in settings.names
        else "the symbol is no longer in hfvol.toml"
        for name in symbols
    }


def print_latest(home: Home, symbol: str | None, model: str | None, as_json: bool) -> None:
    with open_warehouse(home) as connection:
        symbols = [row["symbol"] for row in _rows(connection, "select symbol from symbols")]
        if symbol is not None and symbol not in symbols:
            raise SettingsError(f'there are no results for "{symbol}"', suggestion(symbol, symbols))
        if model is not None:
            models = [row["model"] for row in _rows(connection, "select distinct model from forecasts order by 1")]
            if model not in models:
                raise SettingsError(f'there are no forecasts by "{model}"', suggestion(model, models))
        found = {name: _latest(connection, name, model) for name in symbols if symbol in (None, name)}
    stale = _stale(home, list(found))
    if as_json:
        found = {name: latest and latest | {"stale": stale.get(name)} for name, latest in found.items()}
        click.echo(json.dumps(found, default=str))
    else:
        click.echo("\n".join(line for name, latest in found.items() for line in _lines(name, latest, stale.get(name))))
