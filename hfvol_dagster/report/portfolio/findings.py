"""Irregularities in a portfolio's data, each with its count and the rule that was applied."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from hfvol_dagster.portfolio.members import MOVE_LEFT_OUT
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.portfolio.results import BookResults
from hfvol_dagster.report.words import counted, listed, some_of

MANY = 0.1
"""The share of the book's days from which a fault is serious."""
FORECAST_RULES = {
    "floored": ("Forecast matrices floored", "They were singular, so their smallest eigenvalues were raised."),
    "constant_member": ("Forecasts with a member that did not move", "It has the variance of its last moves, if any."),
    "no_move": ("Forecasts after a day on which a member did not move", "Its variance of 0 was not taken as it is."),
    "fit_failed": ("Days without a forecast", "The fit failed, and the table covariance_forecasts says why."),
}


@dataclass(frozen=True)
class Finding:
    kind: str
    title: str
    count: int
    which: str
    rule: str
    severity: Severity = Severity.MINOR
    days: Iterable[object] = ()

    @property
    def notice(self) -> Notice:
        return Notice(
            f"{self.title}: {self.count:,}{f' ({self.which})' * bool(self.which)}. {self.rule}",
            self.severity,
            kind=self.kind,
        ).on(self.days)


def findings(results: BookResults) -> list[Finding]:
    """Every kind of irregularity, also with a count of 0, so that the page shows what was looked for."""
    of_members = (_incomplete, _holidays, _late, _left_out, _unmoved)
    return [*(find(results) for find in of_members), *_matrices(results)]


def _whose(names: Iterable[str]) -> str:
    return some_of([f"{name} \N{MULTIPLICATION SIGN}{count:,}" for name, count in Counter(names).most_common()])


def _incomplete(results: BookResults) -> Finding:
    rows = results.member_days.filter(status="no_price")
    count = rows["date"].n_unique()
    rule = "The next complete day's return takes each in, and is tested against a VaR for that many days."
    severity = Severity.SERIOUS if count > MANY * results.days.height else Severity.NOTABLE
    return Finding(
        "incomplete_days",
        "Days on which a member has no price",
        count,
        _whose(rows["symbol"]),
        rule,
        severity,
        rows["date"],
    )


def _holidays(results: BookResults) -> Finding:
    rows = results.member_days.filter(pl.col("own_days") > pl.col("days_since_close"))
    rule = "What a member did while another's market was closed joins the book's next day."
    return Finding(
        "member_holidays",
        "Days that take in a holiday",
        rows["date"].n_unique(),
        _whose(rows["symbol"]),
        rule,
        days=rows["date"],
    )


def _late(results: BookResults) -> Finding:
    firsts = {name: member.first_price for name, member in results.members.items() if member.first_price}
    earliest = min(firsts.values(), default=None)
    late = sorted((name for name in firsts if firsts[name] != earliest), key=firsts.__getitem__, reverse=True)
    rule = f"The book starts on {results.days['date'][0]}, the first day on which every member has a price."
    if late:
        rule += f" That leaves out the {counted((results.days['date'][0] - earliest).days, 'calendar day')} before it."
    which = some_of([f"{name} {firsts[name]}" for name in late])
    return Finding(
        "late_members", "Members that start late", len(late), which, rule, days=[firsts[name] for name in late]
    )


def _left_out(results: BookResults) -> Finding:
    rows = results.member_days.filter(status=MOVE_LEFT_OUT)
    which = [
        f"{name} {date}" + ("" if move is None else f" {move:+.1%}")
        for name, date, move in rows.sort(pl.col("left_out").abs(), "date", descending=True, nulls_last=True)[
            "symbol", "date", "left_out"
        ].rows()
    ]
    rule = "They look like a split or are unknown, so only trading hours count. The member's `splits` declares them."
    severity = Severity.SERIOUS if rows["left_out"].count() else Severity.NOTABLE
    return Finding(
        "moves_left_out", "Overnight moves left out", rows.height, some_of(which), rule, severity, rows["date"]
    )


def _unmoved(results: BookResults) -> Finding:
    moved = set(results.member_days.filter(pl.col("move") != 0)["symbol"])
    names = [name for name in results.members if name not in moved and results.days.height > 1]
    rule = "They count as free of risk. Check that their prices are live."
    return Finding(
        "constant_members", "Members that have never moved", len(names), some_of(names), rule, Severity.SERIOUS
    )


def _matrices(results: BookResults) -> Iterator[Finding]:
    unusable, repaired = results.realized_days("unusable"), results.realized_days("repaired")
    rule = "A member's prices do not cover the day. The day's return still counts."
    severity = Severity.SERIOUS if len(unusable) > MANY * results.days.height else Severity.MINOR
    yield Finding(
        "unusable_matrices",
        "Days without a usable realized matrix",
        len(unusable),
        _whose(unusable),
        rule,
        severity,
        results.realized_days("unusable_dates"),
    )
    rule = "They were not positive semi-definite, and were made so."
    yield Finding(
        "repaired_matrices", "Realized matrices repaired", len(repaired), some_of(repaired), rule, days=repaired
    )
    if (estimator := results.settings.covariance.estimator) != "grid":
        on_grid, rule = results.realized_days("on_grid"), f"A member's bars are too long for {estimator}."
        yield Finding(
            "measured_on_grid",
            "Days measured on the grid instead",
            len(on_grid),
            some_of(on_grid),
            rule,
            Severity.NOTABLE,
            on_grid,
        )
    origins = results.forecast_statuses
    for status, (title, rule) in FORECAST_RULES.items():
        severity = Severity.NOTABLE if status == "fit_failed" else Severity.MINOR
        yield Finding(status, title, origins[status], results.model * bool(origins[status]), rule, severity)


def _mixes_currencies(results: BookResults) -> bool:
    """Whether the members' known currencies differ from each other, or from that of the portfolio's value."""
    first, *others = results.currencies
    return bool(others) or (first.isupper() and results.currency not in (None, first))


def currency_rule(results: BookResults) -> str:
    if not _mixes_currencies(results):
        return "No currency is converted, and the members share one."
    value = f", and the value is in {results.currency}" if results.currency else ""
    return (
        f"The members are quoted in {listed(results.currencies)}{value}. No currency is converted: each return is in "
        "its own, as if hedged, so the risk of exchange rates is left out."
    )


def move_so_far(move: float | None) -> str:
    """A sentence to append on the last `return_so_far`, if that is known."""
    return "" if move is None else f" The members that have prices have moved the book by {move:+z.2%} meanwhile."


def without_last_price(results: BookResults) -> str | None:
    """A warning, if the book's last day is incomplete."""
    last = results.days.row(-1, named=True)
    lacking = results.member_days.filter(date=last["date"], status="no_price")["symbol"].to_list()
    if not lacking:
        return None
    complete = results.member_days.filter((pl.col("status") != "no_price").all().over("date"))["date"][-1]
    return (
        f"There is no price of {some_of(lacking)} on {last['date']}, so the figures are carried on from {complete}, "
        f"and know of no member's move since then.{move_so_far(last['return_so_far'])}"
    )


def book_notices(results: BookResults) -> list[Notice]:
    notices = [finding.notice for finding in findings(results) if finding.count]
    if warning := without_last_price(results):
        notices.insert(0, Notice(warning, Severity.SERIOUS, kind="no_last_price").on(results.days["date"][-1:]))
    if doubtful := [name for name, member in results.members.items() if member.serious_notices]:
        first = f"{doubtful[0]}: {results.members[doubtful[0]].serious_notices[0]}"
        notices.append(
            Notice(
                f"Members with serious notices: {some_of(doubtful)}. {first}", Severity.SERIOUS, kind="member_notices"
            )
        )
    if _mixes_currencies(results):
        notices.append(Notice(currency_rule(results), Severity.NOTABLE, kind="mixed_currencies"))
    if not results.choice.tails:
        notices.append(Notice(results.why_no_risk, Severity.NOTABLE, kind="no_risk"))
    elif later := [date for date in sorted(results.settings.schedule) if date > results.days["date"][-1]]:
        text = f"Holdings dated from {later[0]} on are in no figure yet: the data ends on {results.days['date'][-1]}."
        notices.append(Notice(text, Severity.NOTABLE, kind="later_holdings").on(later))
    return notices
