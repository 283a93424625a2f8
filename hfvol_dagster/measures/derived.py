"""Measures that follow exactly from others, whether those come from prices or from a daily file.

- Two of `rv5`, `rsv5_down` and `rsv5_up` give the third.
- `rv5` with `rq5` or `rkurt5` gives the other one, `rv5_low` and `rv5_high`.
- `rv5`, `bv5` and `tq5` give `jump_z` and `jump5`.
- `rv5`, with `open` and `close` or with both daily returns, gives `rv5_overnight`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hfvol_dagster.measures.jumps import jump_statistic, jump_variation
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.power import require_movement, require_not_negative, variance_interval
from hfvol_dagster.measures.sampling import Unavailable


class Rule(NamedTuple):
    name: str
    inputs: tuple[str, ...]
    formula: Callable[..., float]


def _interval(variance: float, quarticity: float, n_returns: int) -> tuple[float, float]:
    # Σr⁴ is at most (Σr²)², which a daily file's columns need not obey.
    if 3 * quarticity > 1.001 * n_returns * require_movement(variance) ** 2:
        raise Unavailable("rq5 is too large for rv5")
    if not quarticity:
        raise Unavailable("rq5 is 0")
    return variance_interval(variance, quarticity, n_returns)


def _rest(whole: float, part: float) -> float:
    return require_not_negative(whole - part)


RULES = (
    Rule("rv5", ("rsv5_down", "rsv5_up"), lambda down, up: down + up),
    Rule("rsv5_up", ("rv5", "rsv5_down"), _rest),
    Rule("rsv5_down", ("rv5", "rsv5_up"), _rest),
    Rule("rq5", ("rv5", "rkurt5"), lambda variance, kurtosis: require_not_negative(kurtosis * variance**2 / 3)),
    Rule("rkurt5", ("rv5", "rq5"), lambda variance, quarticity: 3 * quarticity / require_movement(variance) ** 2),
    Rule("rv5_overnight", ("rv5", "return_overnight"), lambda variance, overnight: variance + overnight**2),
    Rule("rv5_low", ("rv5", "rq5", "n_returns"), lambda *inputs: _interval(*inputs)[0]),
    Rule("rv5_high", ("rv5", "rq5", "n_returns"), lambda *inputs: _interval(*inputs)[1]),
    Rule("jump_z", ("rv5", "bv5", "tq5", "n_returns"), jump_statistic),
    Rule("jump5", ("rv5", "bv5", "jump_z", "significance"), jump_variation),
)


def derive(
    values: Mapping[str, Any], reasons: Mapping[str, str], options: MeasureOptions
) -> tuple[dict[str, Any], dict[str, str]]:
    """`values` with all that follows from them, and the reasons. A measure inherits that of an absent input."""
    known, why = {**values, "significance": options.jump_significance}, dict(reasons)
    if known.get("rv5") == 0:
        # There is no test on a flat day, and no jump either.
        known.setdefault("jump5", 0.0)
    for name, inputs, formula in RULES:
        if name in known or name in why:
            continue
        try:
            arguments = [known[needed] for needed in inputs]
        except KeyError as error:
            if (absent := error.args[0]) in why:
                why[name] = why[absent]
            continue
        try:
            known[name] = formula(*arguments)
        except Unavailable as reason:
            why[name] = str(reason)
    del known["significance"]
    return known, why
