"""Whether a VaR passes its backtest.

Among many tests at 5%, one would reject a sound VaR too often. So each kind of finding shares 5% among its tests
(Bonferroni).
"""

import math
from dataclasses import dataclass
from typing import Any

from hfvol_dagster.report.blocks import Marked, Tone
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.words import counted, level_name, listed, p_value, rejects

Row = dict[str, Any]

# With less, a VaR that is violated twice as often as it should be mostly goes unnoticed.
FEWEST_DAYS, FEWEST_EXPECTED = 250, 5
DOUBTS = {
    "independence_p": "violations are not independent from one day to the next",
    "conditional_coverage_p": "violations fail the joint test of number and independence",
    "dynamic_quantile_p": "violations are partly predictable",
    "es_residual_p": "losses beyond the VaR differ from the ES",
    "acerbi_szekely_p": "the ES fails Acerbi and Székely's test",
}
TIMING = ("independence_p", "conditional_coverage_p", "dynamic_quantile_p")
# From the worst to the best.
TONES: dict[str, Tone] = {
    "fails": "bad",
    "not tested": "none",
    "too few days": "none",
    "passes with doubts": "warn",
    "passes": "good",
}
LIGHTS: dict[str, Tone] = {"green": "good", "yellow": "warn", "red": "bad"}


@dataclass(frozen=True)
class Verdict:
    name: str
    sentences: list[str]
    sentence: str = "There is no VaR to test yet."
    """The verdict and its main reason, in plain words."""

    @property
    def mark(self) -> Marked:
        return Marked(self.name, TONES[self.name])


def days_needed(level: float) -> int:
    return max(FEWEST_DAYS, math.ceil(round(FEWEST_EXPECTED / level, 6)))


def outcome(test: Row, levels: int = 1) -> str:
    """The result at one of so many levels. A few days can be enough to fail, but not to pass."""
    if not test["n"]:
        return "not tested"
    if rejects(test["binomial_p"], levels):
        return "fails"
    if test["n"] < days_needed(test["level"]):
        return "too few days"
    doubted = rejects(test["binomial_p"]) or any(rejects(test[name], levels * len(DOUBTS)) for name in DOUBTS)
    return "passes with doubts" if doubted else "passes"


def judge(tests: list[Row], recent: list[Row], untested: Untested | None = None) -> Verdict:
    """The worst outcome among the levels. `recent` are the tests of the last days; both are sorted by level."""
    tests, unseen = [test for test in tests if test["n"]], untested.sentences if untested else []
    if not tests:
        return Verdict("not tested", ["No VaR has met its outcome yet.", *unseen], "The VaR has not been tested yet.")
    outcomes = [outcome(test, len(tests)) for test in tests]
    sentences = [_count(test, len(tests)) for test in tests if rejects(test["binomial_p"])] or [_count(tests[0], 1)]
    if short := [test["level"] for test, name in zip(tests, outcomes, strict=True) if name == "too few days"]:
        needs = listed(f"{days_needed(level):,} days at {level_name(level)}" for level in short)
        sentences.append(f"A pass needs {needs}.")
    if held := [test["level"] for test in tests if test["level"] not in short and not rejects(test["binomial_p"])]:
        sentences.append(f"The number of violations is in order at {listed(map(level_name, held))}.")
    doubts = [
        f"{doubt} ({', '.join(levels)})"
        for name, doubt in DOUBTS.items()
        if (levels := [level_name(test["level"]) for test in tests if rejects(test[name], len(tests) * len(DOUBTS))])
    ]
    if doubts:
        more = f"; {len(doubts) - 2} more in the backtest table" if len(doubts) > 2 else ""
        sentences.append(f"In doubt: {'; '.join(doubts[:2])}{more}.")
    if not_green := [test for test in recent if test["traffic_light"] in ("yellow", "red")]:
        lights = listed(f"{test['traffic_light']} at {level_name(test['level'])}" for test in not_green)
        if any(test["traffic_light"] == "red" for test in not_green):
            outcomes.append("fails")
        elif any(rejects(test["binomial_p"], len(tests)) for test in not_green):
            outcomes.append("passes with doubts")
        else:
            lights += ", which may be chance"
        sentences.append(f"Over the last {counted(not_green[0]['n'], 'day')} the traffic light is {lights}.")
    if untested and untested.violations:
        outcomes.append("passes with doubts")
    name = min(outcomes, key=list(TONES).index)
    return Verdict(name, sentences + unseen, _in_one_sentence(name, tests, not_green, untested))


def _breaches(test: Row, last: str = "") -> str:
    days = f"{test['violations']:,} of {last}{counted(test['n'], 'day')}"
    return (
        f"at {level_name(test['level'])} it was breached on {days}, against {test['expected_violations']:.1f} expected"
    )


def _in_one_sentence(name: str, tests: list[Row], not_green: list[Row], untested: Untested | None) -> str:
    """The verdict with its main reason. `not_green` are the recent tests with a yellow or red traffic light."""
    worst = min(tests, key=lambda test: test["binomial_p"])
    side = "understate" if worst["violations"] > worst["expected_violations"] else "overstate"
    if name == "passes":
        return f"The VaR has held: {_breaches(tests[0])}."
    if name == "too few days":
        needed = days_needed(tests[0]["level"])
        if rejects(worst["binomial_p"]):
            return f"It is too early to trust the VaR, and it may {side} the risk: {_breaches(worst)}."
        return f"It is too early to trust the VaR: {_breaches(tests[0])}, and a pass needs {needed:,} days."
    if name == "fails":
        if rejects(worst["binomial_p"], len(tests)):
            return f"The VaR {side}s the risk: {_breaches(worst)}."
        red = next(test for test in not_green if test["traffic_light"] == "red")
        return f"The VaR has understated the risk lately: {_breaches(red, 'the last ')}."
    if rejects(worst["binomial_p"]):
        return f"The VaR may {side} the risk: {_breaches(worst)}."
    for test in not_green:
        if rejects(test["binomial_p"], len(tests)):
            return f"The VaR may have understated the risk lately: {_breaches(test, 'the last ')}."
    if untested and untested.violations:
        return "The VaR was breached about as often as it should be, but a loss that was left out would add to that."
    timing = any(rejects(test[key], len(tests) * len(DOUBTS)) for test in tests for key in TIMING)
    doubt = "the breaches did not come at random" if timing else "the ES misjudged the losses on those days"
    return f"The VaR was breached about as often as it should be, but {doubt}."


def _count(test: Row, levels: int) -> str:
    sentence = (
        f"The {level_name(test['level'])} VaR was violated on {test['violations']:,} of {counted(test['n'], 'day')}, "
        f"against {test['expected_violations']:.1f} expected"
    )
    if not rejects(test["binomial_p"]):
        return f"{sentence}."
    side = "understate" if test["violations"] > test["expected_violations"] else "overstate"
    finding = f"{side}s" if rejects(test["binomial_p"], levels) else f"may {side}"
    return f"{sentence}: it {finding} the risk (p-value {p_value(test['binomial_p'])})."
