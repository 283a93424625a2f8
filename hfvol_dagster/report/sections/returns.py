"""The price and returns against the VaR, the days that broke it, and the verdict. Portfolios share these."""

import polars as pl

from hfvol_dagster.report.blocks import Answer, Block, Chart, Listing, Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.figures import (
    BLUE,
    DAYS,
    GREY,
    INK,
    RED,
    Trace,
    compact,
    line,
    model_looks,
    over_time,
    points,
)
from hfvol_dagster.report.record import Record
from hfvol_dagster.report.results import by_model, on_days
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import NOTHING, counted, level_name, listed, number
from hfvol_dagster.risk import risk_outcomes
from hfvol_dagster.risk.days import VIOLATED, known_returns

BREACHES_SHOWN = 10
BREACH = (
    "A breach, or violation, is a day whose return fell below its VaR. A sound {level} VaR has about one in {odds:,g} "
    "days, at times that nobody could foresee."
)


def track_record(days: pl.DataFrame, risk: pl.DataFrame, choice: Choice) -> list[Section]:
    """The three sections, from a symbol's or portfolio's days and all its stored VaRs."""
    outcomes = choice.record.outcomes.filter(level=choice.tails[0]["level"]) if choice.record else pl.DataFrame()
    verdict = choice.verdict
    # Days that the test did not see may hide the worst loss, so they are not folded away.
    unseen = choice.untested.sentences[:2] if choice.untested and choice.untested.days else []
    details = [sentence for sentence in verdict.sentences if sentence not in unseen]
    answer = Answer(verdict.name.capitalize(), verdict.mark.tone, [verdict.sentence, *unseen], details, "The details")
    return [
        _returns(days, risk, choice, outcomes),
        _breaches(choice, outcomes),
        Section("verdict", "Does the backtest pass?", "", answer=answer),
    ]


def _var_name(choice: Choice) -> str:
    return f"{'provisional ' * choice.provisional}{level_name(choice.tails[0]['level'])} VaR"


def _earlier_name(earlier: pl.DataFrame) -> str:
    return f"{listed(earlier['method'].unique(maintain_order=True))} VaR"


def _returns(days: pl.DataFrame, risk: pl.DataFrame, choice: Choice, outcomes: pl.DataFrame) -> Section:
    priced = "close" in days and days["close"].count() > 0
    title, dates = "Price and returns" if priced else "Returns", days["date"]
    returns = 100 * on_days(dates, known_returns(days), "return_cc")
    if not priced and not returns.count():
        return Section("returns", title, "The data has no close-to-close returns.")
    if priced:
        above = line("price", DAYS, days["close"], INK, width=1.2) | {"y": compact(days["close"], 7)}
        caption = "Above, each day's last price as the files give it."
    else:
        above = line("sum of the returns", DAYS, returns.cum_sum(), INK, width=1.2, connectgaps=True)
        caption = "Above, the returns added up."
    traces, lead = [above | {"yaxis": "y2"}, points("return", DAYS, returns, GREY, size=3)], ""
    if choice.record and outcomes.height:
        level = choice.tails[0]["level"]
        traces += [*_other_models(days, risk, choice), *_limits(dates, choice, choice.record, outcomes)]
        lead = BREACH.format(level=level_name(level), odds=round(1 / level, 1))
        caption += f" Below, each day's return and the {_var_name(choice)} that was forecast the day before."
    else:
        caption += " Below, each day's return. No VaR has met its outcome yet."
    layout = over_time("return", {"ticksuffix": "%", "domain": [0, 0.6]}, dates)
    upper = {"title": {"text": "price" if priced else "sum"}, "domain": [0.66, 1], "ticksuffix": "" if priced else "%"}
    layout |= {"yaxis2": upper, "hoversubplots": "axis"}
    return Section("returns", title, lead, [Chart("", caption, traces, layout, height=430)])


def _limits(dates: pl.Series, choice: Choice, record: Record, outcomes: pl.DataFrame) -> list[Trace]:
    var, es = (100 * on_days(dates, outcomes, name) for name in ("value_at_risk", "expected_shortfall"))
    earlier, breached = record.earlier_outcomes, record.breach_days
    earlier_var = 100 * on_days(dates, earlier, "value_at_risk")
    count, losses = counted(breached.height, "breach"), 100 * breached["return_cc"]
    return [
        *([line(_earlier_name(earlier), DAYS, earlier_var, BLUE, "dash", 1, visible=True)] if earlier.height else []),
        line(_var_name(choice), DAYS, var, BLUE, width=1.8, visible=True, legendrank=0),
        line(f"{'provisional ' * choice.provisional}ES", DAYS, es, INK, "dot", 1, visible=False, legendrank=0),
        points(count, breached["target"], losses, RED, "x", 8, legendrank=1, hoverinfo="skip", cliponaxis=False),
    ]


def _other_models(days: pl.DataFrame, risk: pl.DataFrame, choice: Choice) -> list[Trace]:
    """Their VaR by the headline's method, hidden at first."""
    alike = risk.filter(method=choice.method, level=choice.tails[0]["level"]).drop_nulls("value_at_risk")
    of_model = by_model(risk_outcomes(alike, days))
    return [
        line(f"VaR of {model}", DAYS, 100 * on_days(days["date"], rows, "value_at_risk"), **look)
        for model, look in model_looks(choice.models, [])
        if model != choice.model and (rows := of_model[model]).height
    ]


def _breaches(choice: Choice, outcomes: pl.DataFrame) -> Section:
    lead, record = "No VaR has met its outcome yet.", choice.record
    if record is None or (outcomes.is_empty() and record.earlier_outcomes.is_empty()):
        return Section("breaches", "Breaches", lead)
    if outcomes.height:
        lead = f"The {_var_name(choice)} had {_tally(outcomes)}."
    if (earlier := record.earlier_outcomes).height:
        lead += f" The {_earlier_name(earlier)} before it had {_tally(earlier)}; the verdict does not count those days."
    left_out = [
        {"target": day["date"], "return_cc": day["move"], "value_at_risk": day["value_at_risk"], "left_out": True}
        for day in (choice.untested.violations if choice.untested else [])
    ]
    days = sorted([*record.breach_days.to_dicts(), *left_out], key=lambda day: day["target"], reverse=True)
    rows = [_cells(day, choice.method) for day in days]
    header = ("Day", "Return", "VaR", "Times the VaR", "ES", "Note")
    blocks: list[Block] = [Listing("", "", header, rows[:BREACHES_SHOWN], (0, 5))] if rows else []
    if older := rows[BREACHES_SHOWN:]:
        blocks.append(Listing(f"{len(older):,} earlier", "", header, older, (0, 5), folded=True))
    return Section("breaches", "Breaches", lead, blocks)


def _tally(outcomes: pl.DataFrame) -> str:
    breaches, days = counted(outcomes.filter(VIOLATED).height, "breach"), counted(outcomes.height, "day")
    return f"{breaches} in {days} from {outcomes['target'][0]}, against {outcomes['level'].sum():,.1f} expected"


def _cells(day: Row, method: str | None) -> list[str]:
    loss, var, es = day["return_cc"], day["value_at_risk"], day.get("expected_shortfall")
    span = day.get("days_since_close") or 1
    notes = {
        "not counted, as the move may not be real": day.get("left_out"),
        f"over {span} days, against a VaR for as many": span > 1,
        f"event: {day.get('event')}": day.get("event"),
        f"VaR by {day.get('method')}": day.get("method", method) != method,
        "worse than the ES": es is not None and loss < es,
    }
    figures = number(loss, ".2%"), number(var, ".2%"), f"{loss / var:.2f}" if var < 0 else NOTHING, number(es, ".2%")
    return [str(day["target"]), *figures, "; ".join(note for note, holds in notes.items() if holds)]
