"""The sections of a portfolio's page."""

import math

import polars as pl

from hfvol_dagster.report.blocks import Absent, Answer, Block, Listing, Section
from hfvol_dagster.report.horizons import several_days
from hfvol_dagster.report.notice import Notice
from hfvol_dagster.report.portfolio.answers import gain_in_words, largest_risk
from hfvol_dagster.report.portfolio.correlations import correlations
from hfvol_dagster.report.portfolio.findings import currency_rule, findings
from hfvol_dagster.report.portfolio.results import BookResults
from hfvol_dagster.report.sections.provenance import all_settings
from hfvol_dagster.report.sections.quality import faults
from hfvol_dagster.report.sections.returns import track_record
from hfvol_dagster.report.sections.risk import all_tests, headline_backtests
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import NOTHING, counted, level_name, number, p_value
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_SCORES
from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_BACKTESTS, RISK_CONTRIBUTIONS, WORST_DAYS
from hfvol_dagster.version import __version__


def sections(results: BookResults, notices: list[Notice]) -> list[Section]:
    choice, (largest, why) = results.choice, largest_risk(results)
    return [
        *track_record(results.days, results.risk, choice),
        Section("largest", "Where is the most risk?", "", answer=Answer(largest, None, [why])),
        _positions(results),
        _worst_days(results),
        *several_days(choice.horizons, results.both_ways),
        faults(notices),
        *(part(results) for part in (_quality, correlations, _backtests, _models, _settings)),
    ]


def _positions(results: BookResults) -> Section:
    parts = results.at_headline(RISK_CONTRIBUTIONS)
    if not (held := [part for part in parts if part["weight"]]):
        return Section(
            "positions", "Positions", "Nothing is held." if parts else "There is no full VaR to share out yet."
        )
    tail, value = results.choice.tails[0], results.days["value"][-1]
    held.sort(key=lambda part: (part["value_at_risk"], part["symbol"]))

    def total(name: str) -> float | None:
        values = [part[name] for part in held]
        return None if None in values else math.fsum(values)

    names = "weight", "value_at_risk", "expected_shortfall", "standalone_value_at_risk"
    totals: Row = {name: total(name) for name in names} | {"symbol": "Portfolio"}

    def cells(part: Row) -> list[str]:
        share = part["value_at_risk"] / tail["value_at_risk"] if tail["value_at_risk"] else None
        both = [[number(part[name], ".2%"), *([_amount(part[name], value)] if value else [])] for name in names]
        return [part["symbol"], *both[0], *both[1], number(share, ".1%"), *both[2], *both[3]]

    in_money = [results.currency or "in money"] if value else []
    header = ["Member", "Weight", *in_money, "Part of VaR", *in_money, "Share", "Part of ES", *in_money]
    caption = f"At the close of {tail['origin']}, and the level {level_name(tail['level'])}. {gain_in_words(results)}"
    if unheld := len(parts) - len(held):
        caption += f" Not held now, and not listed: {counted(unheld, 'member')}."
    rows = [cells(part) for part in (*held, totals)]
    lead = (
        "The parts add up to the portfolio's VaR and ES, and that of a hedge is positive. The standalone VaR is that "
        "of the position held alone, by the portfolio's model, so it can differ from that in the symbol's report. "
        "All are in percent of the whole portfolio's value."
    )
    table = Listing("", caption, [*header, "Standalone VaR", *in_money], rows, highlighted=(len(held),))
    return Section("positions", "Positions", lead, [table])


def _amount(share: float | None, value: float) -> str:
    return number(None if share is None else share * value, ",.0f" if value >= 10_000 else ",.2f")


def _worst_days(results: BookResults) -> Section:
    days = results.store.read(WORST_DAYS).sort("rank").to_dicts()
    if not days:
        return Section("worst-days", "Worst days", "The latest positions would have lost on no past day.")
    var, priced = next((tail["value_at_risk"] for tail in results.choice.tails), None), days[0]["money"] is not None
    rows = [
        [
            f"{day['date']}" + f" (over {day['days_since_close']} days)" * (day["days_since_close"] > 1),
            number(day["return"], ".2%"),
            *[_amount(day["return"], results.days["value"][-1] or 0)] * priced,
            number(day["return"] / var if var else None, ".1f"),
            day["worst_symbol"],
            number(day["worst_symbol_return"], ".2%"),
        ]
        for day in days
    ]
    in_money = [results.currency or "in money"] * priced
    header = ["Day", "Return", *in_money, "Times the next VaR", "Worst position", "Its part"]
    lead = "What the latest positions would have lost on the worst days of the past, whatever was held then."
    return Section("worst-days", "Worst days", lead, [Listing("", "", header, rows, (0, len(header) - 2))])


def _backtests(results: BookResults) -> Section:
    choice = results.choice
    if not (blocks := headline_backtests(choice)):
        return Section("risk", "Backtests", "No VaR has met its outcome yet.")
    lead = "Each day's VaR and ES are tested against the return of the positions that were held on that day."
    if choice.tests:
        blocks.append(all_tests(results.store.read(PORTFOLIO_BACKTESTS), choice))
    return Section("risk", "Backtests", lead, blocks)


def _models(results: BookResults) -> Section:
    scores = results.store.read(COVARIANCE_SCORES).drop_nulls("qlike").sort("qlike", "model").to_dicts()
    if not scores:
        return Section("models", "Models", "No forecast of the covariance matrix has met its outcome yet.")
    rows = [
        (
            score["model"],
            number(score["n"]),
            number(score["qlike_difference"], ".3f"),
            p_value(score["dm_p"]),
            number(score["min_variance_volatility"], ".3%"),
        )
        for score in scores
    ]
    header = ("Model", "Days", "QLIKE difference", "p against blend", "Minimum-variance volatility")
    caption = (
        "Best first. QLIKE scores the whole matrix, as a difference from the model that has 0. A p-value above 0.05 "
        "means that the gap to blend could be chance. The last column is the daily volatility that each model's "
        "minimum-variance portfolio then had. Lower is better in both."
    )
    own = [place for place, score in enumerate(scores) if score["model"] == results.model]
    lead = f"The figures on this page are by {results.model}. These scores do not depend on the weights."
    return Section("models", "Models", lead, [Listing("", caption, header, rows, highlighted=own)])


def _quality(results: BookResults) -> Section:
    rows = [(own.title, number(own.count), own.which, own.rule * bool(own.count)) for own in findings(results)]
    blocks: list[Block] = [
        Listing("", "", ("Case", "Count", "Which", "What was done"), rows, text_columns=(0, 2, 3)),
        Absent("Currencies", currency_rule(results)),
        _members(results),
    ]
    lead = (
        f"The book has {counted(results.days.height, 'day')}: those on which every member's calendar is open. "
        "Each member's own report has more on its data."
    )
    return Section("quality", "Data quality", lead, blocks)


def _members(results: BookResults) -> Listing:
    cases = {
        "No price": pl.col("status") == "no_price",
        "Holidays joined": pl.col("own_days") > pl.col("days_since_close"),
        "Moves left out": pl.col("status") == "move_left_out",
    }
    counts = results.member_days.group_by("symbol").agg(**{name: case.sum() for name, case in cases.items()})
    by_name = {name: own for name, *own in counts.rows()}
    rows = [
        [
            name,
            member.settings.calendar,
            str(member.first_price or NOTHING),
            *map(number, by_name[name]),
            " ".join(member.serious_notices) or NOTHING,
        ]
        for name, member in results.members.items()
    ]
    header = ("Member", "Calendar", "First price", *cases, "Serious notices")
    return Listing("Each member", "The counts are of the book's days.", header, rows, (0, 1, 6), folded=True)


def _settings(results: BookResults) -> Section:
    settings = results.settings
    held = "weights" if settings.weights else "positions"
    source = f"dated, from {settings.file.name}" if settings.file else "fixed"
    rows = [
        ("Version", f"hfvol {__version__}"),
        ("Holdings", f"{held}, {source}"),
        ("Year", f"{results.days_per_year} trading days"),
        ("Models", ", ".join(settings.forecast.models)),
        ("Risk methods", ", ".join(settings.risk.methods) or "none"),
    ]
    blocks: list[Block] = [Listing("", "", (), rows, text_columns=(0, 1)), all_settings(settings)]
    return Section("settings", "Settings", "The same files, settings and version give the same page.", blocks)
