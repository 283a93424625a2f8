"""The first screen of a portfolio's page, and the same figures as a row of `portfolio_reports`."""

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.report import horizons, outside
from hfvol_dagster.report.answers import NextDay, provisional_alerts, shock_alerts, verdict_columns
from hfvol_dagster.report.arithmetic import other_levels, risk_columns, risk_figures
from hfvol_dagster.report.notice import Notice, Severity, count_serious
from hfvol_dagster.report.portfolio.findings import without_last_price
from hfvol_dagster.report.portfolio.results import BookResults, Member
from hfvol_dagster.report.record import last_day
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import day_name, number
from hfvol_dagster.store.tables.portfolio_risk import DIVERSIFICATION, RISK_CONTRIBUTIONS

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
        "notices": len(notices),
        "serious_notices": count_serious(notices),
        "simulated": results.simulated,
    }
    for tail in choice.tails[:1]:
        row |= risk_columns(tail, results.days_per_year, results.position)
        row |= {"model": choice.model, "annualized_volatility": row["annualized_volatility_cc"]}
        row["diversification_gain"] = next((own["gain"] for own in results.at_headline(DIVERSIFICATION)), None)
        row["days_not_tested"] = len(choice.untested.days) if choice.untested else 0
    row |= verdict_columns(choice) | last_day(days, choice.record)
    row |= outside.event_columns(_events(results), choice.tails, _unknown_events(results))
    return row | horizons.horizon_columns(choice.horizons)


def next_day(results: BookResults, notices: list[Notice]) -> NextDay:
    alerts = [notice.text for notice in notices if notice.severity == Severity.GRAVE]
    if not results.choice.tails:
        return NextDay("The next trading day", [*alerts, results.why_no_risk])
    tail = results.choice.tails[0]
    alerts += provisional_alerts(results.choice)
    alerts += filter(None, [without_last_price(results), RISKLESS.get(tail["status"])])
    if tail["origin"] < (last := results.days["date"][-1]):
        alerts.append(f"These figures are out of date: the data goes on to {last}, but gave no later VaR.")
    urgent, calm = outside.event_paragraph(_events(results), results.choice.tails)
    alerts += [*_unknown_events(results), *urgent, *shock_alerts(tail)]
    source = "the provisional rule" if results.choice.provisional else f"{tail['model']} ({tail['method']})"
    small_print = (
        f"By {source}, from the data and the positions at the close of "
        f"{day_name(tail['origin'])}. VaR and ES are the members' log returns times their weights, "
        "so a loss is negative."
    )
    small_print += other_levels(results.choice.tails, results.position)
    small_print += " Give the portfolio a value for figures in money." * (results.position.value is None)
    figures = risk_figures(tail, results.days_per_year, results.position)
    day = day_name(tail["target"]) if tail["target"] else "the next trading day"
    notes = [*calm, horizons.summary(results.choice.horizons, results.both_ways)]
    return NextDay(f"Forecast for {day}", alerts, figures, small_print, notes)


def _held(results: BookResults) -> dict[str, Member]:
    """The members behind the headline VaR, if any has events."""
    if not any(member.events for member in results.members.values()):
        return {}
    if results.choice.provisional:
        return results.members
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
    """Warnings on held members' events whose next date is unknown. A book's `status` does not show these."""
    dates = {f"{event} of {name}": own for name, held in _held(results).items() for event, own in held.events.items()}
    return outside.unknown_events(dates, results.choice.tails)


def largest_risk(results: BookResults) -> tuple[str, str]:
    """The position that adds most to the VaR, and what diversification saves."""
    parts = results.at_headline(RISK_CONTRIBUTIONS)
    if results.choice.provisional:
        return "Not known yet", "A provisional VaR is not shared out among the positions."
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
