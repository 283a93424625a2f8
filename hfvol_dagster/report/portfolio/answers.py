"""The first screen of a portfolio's page, and the same figures as a row of `portfolio_reports`."""

import math

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.report import horizons, outside
from hfvol_dagster.report.answers import NOTABLE_SHOCK, Figure, NextDay, count_serious
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.portfolio.findings import without_last_price
from hfvol_dagster.report.portfolio.results import BookResults, Member
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import day_name, level_name, number
from hfvol_dagster.store.portfolio_tables.risk import DIVERSIFICATION, RISK_CONTRIBUTIONS

TAILS = ("value_at_risk", "expected_shortfall")
RISKLESS = {
    "flat": "Nothing is held, so there is no risk.",
    "hedged": "These weights have not moved on any past day, so their risk is taken as 0.",
}


def headline(results: BookResults, notices: list[Notice]) -> Row:
    """The values of the table `portfolio_reports`."""
    days, choice = results.days, results.choice
    row: Row = {
        "members": len(results.members),
        "first_date": days["date"][0],
        "last_date": days["date"][-1],
        "days": days.height,
        "incomplete_days": results.member_days.filter(status="no_price")["date"].n_unique(),
        "value": days["value"][-1],
        "currency": results.currency,
        "verdict": results.verdict.name,
        "verdict_text": " ".join(results.verdict.sentences),
        "notices": len(notices),
        "serious_notices": count_serious(notices),
        "simulated": results.simulated,
    }
    for tail in choice.tails[:1]:
        names = "model", "origin", "target", "method", "level", *TAILS, *(f"{name}_money" for name in TAILS)
        row |= {name: tail[name] for name in names}
        row["annualized_volatility"] = tail["volatility"] * math.sqrt(results.days_per_year)
        row["diversification_gain"] = next((own["gain"] for own in results.at_headline(DIVERSIFICATION)), None)
        row["binomial_p"] = next((test["binomial_p"] for test in choice.tests if test["level"] == tail["level"]), None)
        row["days_not_tested"] = len(choice.untested.days) if choice.untested else 0
    row |= outside.event_columns(_events(results), choice.tails, _unknown_events(results))
    return row | horizons.horizon_columns(choice.horizons)


def next_day(results: BookResults, notices: list[Notice]) -> NextDay:
    alerts = [notice.text for notice in notices if notice.severity == Severity.GRAVE]
    if not results.choice.tails:
        return NextDay("The next trading day", [*alerts, results.why_no_risk])
    tail, *others = results.choice.tails
    alerts += filter(None, [without_last_price(results), RISKLESS.get(tail["status"])])
    if tail["origin"] < (last := results.days["date"][-1]):
        alerts.append(f"These figures are out of date: the data goes on to {last}, but gave no later VaR.")
    urgent, calm = outside.event_paragraph(_events(results), results.choice.tails)
    alerts += [*_unknown_events(results), *urgent]
    if tail["shock_scale"] >= NOTABLE_SHOCK:
        usual = "the model gives" + " with the events" * bool(tail["event"])
        alerts.append(f"After a recent shock, VaR and ES are {tail['shock_scale']:.1f} times what {usual}.")
    small_print = (
        f"By {tail['model']} ({tail['method']}), from the data and the positions at the close of "
        f"{day_name(tail['origin'])}. VaR and ES are the members' log returns times their weights, "
        "so a loss is negative."
    )
    for other in others:
        var, es = (results.both_ways(other, name) for name in TAILS)
        small_print += f" At {level_name(other['level'])}: VaR {var}, ES {es}."
    day = day_name(tail["target"]) if tail["target"] else "the next trading day"
    notes = [*calm, horizons.summary(results.choice.horizons, results.both_ways)]
    return NextDay(f"Forecast for {day}", alerts, _figures(results, tail), small_print, notes)


def _held(results: BookResults) -> dict[str, Member]:
    """The members behind the headline VaR, if any has events."""
    if not any(member.events for member in results.members.values()):
        return {}
    held = {part["symbol"] for part in results.at_headline(RISK_CONTRIBUTIONS) if part["weight"]}
    return {name: member for name, member in results.members.items() if name in held}


def _events(results: BookResults) -> list[outside.Event]:
    found = {}
    for name, member in _held(results).items():
        days = max([member.settings.forecast.horizons, *results.settings.risk.horizons])
        origin, calendar = results.choice.tails[0]["origin"], get_calendar(member.settings)
        found[name] = outside.coming_events(member.events, origin, days, calendar)
    return outside.shared_events(found)


def _unknown_events(results: BookResults) -> list[str]:
    """Those of the members that are held. A book's `status` does not show them."""
    dates = {f"{event} of {name}": own for name, held in _held(results).items() for event, own in held.events.items()}
    return outside.unknown_events(dates, results.choice.tails)


def _figures(results: BookResults, tail: Row) -> list[Figure]:
    level, value = level_name(tail["level"]), results.days["value"][-1]
    odds = f"On one day in {round(1 / tail['level'], 1):,g} like this one, expect a worse result."
    volatility = f"That is {tail['volatility']:.2%} for the day, from close to close."
    volatility += " Give the portfolio a value for figures in money." if value is None else ""

    def figure(name: str, title: str, meaning: str) -> Figure:
        amount = "" if value is None else results.money(tail[f"{name}_money"])
        return Figure(number(tail[name], ".2%"), f"{title} at {level}", meaning, amount)

    annualized = f"{tail['volatility'] * math.sqrt(results.days_per_year):.1%}"
    return [
        figure("value_at_risk", "Value at risk (VaR)", odds),
        figure("expected_shortfall", "Expected shortfall (ES)", "On those days, expect this on average."),
        Figure(annualized, "Volatility, annualized", volatility, "" if value is None else f"on {results.money(value)}"),
    ]


def largest_risk(results: BookResults) -> tuple[str, str]:
    """The position that adds most to the VaR, and what diversification saves."""
    parts = results.at_headline(RISK_CONTRIBUTIONS)
    if not parts or not (total := results.choice.tails[0]["value_at_risk"]):
        return "Nowhere" if parts else "Not known yet", "There is no VaR to share out among the positions."
    largest = max(parts, key=lambda part: part["value_at_risk"] / total)
    share, weight = largest["value_at_risk"] / total, number(largest["weight"], ".1%")
    return largest["symbol"], f"It makes {share:.0%} of the VaR, with a weight of {weight}. {gain_in_words(results)}"


def gain_in_words(results: BookResults) -> str:
    row = next(iter(results.at_headline(DIVERSIFICATION)), None)
    if row is None or row["gain"] is None:
        return "The gain from diversification is not known, as a position has no VaR of its own."
    alone = results.both_ways(row, "undiversified_value_at_risk")
    effect = f"saves {row['gain']:.0%} of that" if row["gain"] > -0.005 else f"adds {-row['gain']:.0%} to that"
    return f"Held apart, the positions' VaRs add up to {alone}. Holding them together {effect.replace('-0%', '0%')}."
