"""Whether a VaR passes its backtest."""

import math
from dataclasses import dataclass
from typing import Any

from hfvol_dagster.report.blocks import Marked, Tone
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

    @property
    def mark(self) -> Marked:
        return Marked(self.name, TONES[self.name])


def days_needed(level: float) -> int:
    return max(FEWEST_DAYS, math.ceil(round(FEWEST_EXPECTED / level, 6)))


def outcome(test: Row) -> str:
    """Of one level. A few days can be enough to fail, but not to pass."""
    if not test["n"]:
        return "not tested"
    if rejects(test["binomial_p"]):
        return "fails"
    if test["n"] < days_needed(test["level"]):
        return "too few days"
    return "passes with doubts" if any(rejects(test[name]) for name in DOUBTS) else "passes"


def judge(tests: list[Row], recent: list[Row]) -> Verdict:
    """The worst outcome among the levels. `recent` are the tests of the last days; both are sorted by level."""
    tests = [test for test in tests if test["n"]]
    if not tests:
        return Verdict("not tested", ["No VaR has met its outcome yet."])
    outcomes = [outcome(test) for test in tests]
    sentences = [_count(test) for test in tests if outcome(test) == "fails"] or [_count(tests[0])]
    if short := [test["level"] for test in tests if outcome(test) == "too few days"]:
        needs = listed(f"{days_needed(level):,} days at {level_name(level)}" for level in short)
        sentences.append(f"A pass needs {needs}.")
    if held := [level_name(test["level"]) for test in tests if outcome(test).startswith("passes")]:
        sentences.append(f"The number of violations is in order at {listed(held)}.")
    doubts = [
        f"{doubt} ({', '.join(levels)})"
        for name, doubt in DOUBTS.items()
        if (levels := [level_name(test["level"]) for test in tests if rejects(test[name])])
    ]
    if doubts:
        more = f"; {len(doubts) - 2} more in the backtest table" if len(doubts) > 2 else ""
        sentences.append(f"In doubt: {'; '.join(doubts[:2])}{more}.")
    if lit := [test for test in recent if test["traffic_light"] in ("yellow", "red")]:
        lights = listed(f"{test['traffic_light']} at {level_name(test['level'])}" for test in lit)
        sentences.append(f"Over the last {counted(lit[0]['n'], 'day')} the traffic light is {lights}.")
        outcomes.append("fails" if any(test["traffic_light"] == "red" for test in lit) else "passes with doubts")
    return Verdict(min(outcomes, key=list(TONES).index), sentences)


def _count(test: Row) -> str:
    sentence = (
        f"The {level_name(test['level'])} VaR was violated on {test['violations']:,} of {counted(test['n'], 'day')}, "
        f"against {test['expected_violations']:.1f} expected"
    )
    if not rejects(test["binomial_p"]):
        return f"{sentence}."
    side = "understates" if test["violations"] > test["expected_violations"] else "overstates"
    return f"{sentence}: it {side} the risk (p-value {p_value(test['binomial_p'])})."
