"""What `hfvol show` uses for both symbols and portfolios."""

import textwrap
from collections.abc import Iterator
from typing import Any

import duckdb

from hfvol_dagster.report.horizons import BASEL, Figures, backtest_sentence, event_sentence, is_basel, leading
from hfvol_dagster.report.verdict import FEWEST_DAYS
from hfvol_dagster.report.words import counted, level_name, money, rejects

HORIZONS = """
select * exclude ({kind}, model, method, origin)
from {prefix}horizon_risk left join {prefix}horizon_backtests using ({kind}, model, method, level, horizon)
where {kind} = $name and model = $model and method = $method and origin = $origin and value_at_risk is not null
order by horizon, level
"""
PROVISIONAL = """
select * exclude ({kind}, degrees_of_freedom), null as n, null as violations, null as binomial_p
from {prefix}provisional_risk where {kind} = $name qualify origin = max(origin) over () order by level
"""


def rows_of(connection: duckdb.DuckDBPyConnection, query: str, **parameters: Any) -> list[dict[str, Any]]:
    answer = connection.execute(query, parameters)
    return [dict(zip((column[0] for column in answer.description), row, strict=True)) for row in answer.fetchall()]


def first_row(connection: duckdb.DuckDBPyConnection, query: str, **parameters: Any) -> dict[str, Any]:
    """The query's first row; empty if it has none."""
    return next(iter(rows_of(connection, query, **parameters)), {})


def paragraph(label: str, text: str) -> str:
    return textwrap.fill(text, 120, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14, break_on_hyphens=False)


def plain_money(amount: float, currency: str | None) -> str:
    return money(amount, currency).replace("\N{MINUS SIGN}", "-")


def in_percent_and_money(latest: dict[str, Any]) -> Figures:
    """Writes a figure in percent and, where it is known, in money."""

    def written(row: dict[str, Any], key: str) -> str:
        amount = row.get(f"{key}_money")
        return f"{row[key]:z.2%}" + ("" if amount is None else f" = {plain_money(amount, latest['currency'])}")

    return written


def provisional_rows(connection: duckdb.DuckDBPyConnection, kind: str, name: str) -> list[dict[str, Any]]:
    """The next day's provisional VaR and ES by level, in the form of the full ones."""
    return rows_of(connection, PROVISIONAL.format(kind=kind, prefix="portfolio_" * (kind == "portfolio")), name=name)


def caveat_lines(latest: dict[str, Any], stale: str | None) -> Iterator[str]:
    """Says so where the figures are out of date, or provisional."""
    if stale:
        yield paragraph("STALE", f"These figures are out of date ({stale}). `hfvol run` updates them.")
    if latest.get("provisional"):
        start = f" The full figures should start with the data of {latest['full_from']}." * bool(latest["full_from"])
        yield paragraph("PROVISIONAL", f"A simple rule stands in while the history is short.{start}")


def risk_lines(latest: dict[str, Any]) -> Iterator[str]:
    """VaR and ES by level, and the step to the first from the day's volatility."""
    written = in_percent_and_money(latest)
    for row in latest["risk"]:
        figures = f"VaR {written(row, 'value_at_risk')}  ES {written(row, 'expected_shortfall')}"
        tested = "" if row["method"] == "provisional" else f": {_backtest_in_words(row)}"
        yield f"  {level_name(row['level']):<12}{figures}  ({row['method']}{tested})"
    if daily := latest["volatility"]:
        first = latest["risk"][0]
        var, es = (abs(first[name]) / daily for name in ("value_at_risk", "expected_shortfall"))
        multiples = f"the VaR is {var:.2f} times the day's volatility and the ES {es:.2f} times"
        yield paragraph("", f"At {level_name(first['level'])}, {multiples}.")


def _backtest_in_words(row: dict[str, Any]) -> str:
    if not row["n"]:
        return "not backtested"
    count, p = f"violated on {row['violations']} of its {counted(row['n'], 'day')}", row["binomial_p"]
    # On few days, a high p-value would pass for reassurance.
    if row["n"] < FEWEST_DAYS and not rejects(p):
        return count
    return f"{count}, p {'< 0.01' if p < 0.01 else f'= {p:.2f}'}"


def columns_of(report: dict[str, Any], *names: str) -> dict[str, Any]:
    """These columns of a report's row. A warehouse from an earlier hfvol lacks some."""
    return {name: report[name] for name in names if name in report}


def horizons_of(connection: duckdb.DuckDBPyConnection, kind: str, **parameters: Any) -> list[dict[str, Any]]:
    """VaR and ES for several days, with their backtests. `kind` is "symbol" or "portfolio"."""
    query = HORIZONS.format(kind=kind, prefix="portfolio_" * (kind == "portfolio"))
    try:
        return rows_of(connection, query, **parameters)
    except duckdb.CatalogException:  # a warehouse from an earlier hfvol
        return []


def outside_lines(latest: dict[str, Any]) -> Iterator[str]:
    if text := " ".join([latest.get("events_text") or "", *map(event_sentence, latest["risk"][:1])]).strip():
        yield paragraph("Events", text)
    if latest.get("outside_text"):
        yield paragraph("Forecast", latest["outside_text"])


def notice_lines(latest: dict[str, Any]) -> Iterator[str]:
    if count := latest.get("serious_notices"):
        yield f"  It has {counted(count, 'serious notice')}, so figures may be wrong. See `hfvol status`."


def horizon_lines(rows: list[dict[str, Any]], written: Figures) -> Iterator[str]:
    for horizon in dict.fromkeys(row["horizon"] for row in rows):
        own = [row for row in rows if row["horizon"] == horizon]
        label = counted(horizon, "day")
        yield f"  {label:<12}Volatility {own[0]['volatility']:.2%} in all, to {own[0]['target']}, from close to close"
        for row in own:
            figures = f"VaR {written(row, 'value_at_risk')}  ES {written(row, 'expected_shortfall')}"
            remark = f"  ({BASEL})" if is_basel(row) else ""
            yield f"  {'':<12}{level_name(row['level']):<6}{figures}{remark}"
        yield paragraph("", f"{event_sentence(leading(own))} {backtest_sentence(leading(own))}".strip())
