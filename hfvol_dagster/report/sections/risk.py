"""The tests of VaR and ES."""

import polars as pl

from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing, Marked, Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.figures import BLUE, PALE, RED, axes, compact, label, points, rule
from hfvol_dagster.report.results import Results, by_model
from hfvol_dagster.report.verdict import FEWEST_DAYS, LIGHTS, TONES, Row, outcome
from hfvol_dagster.report.words import NOTHING, counted, level_name, number, p_cell
from hfvol_dagster.risk import risk_outcomes
from hfvol_dagster.risk.days import VIOLATED
from hfvol_dagster.risk.diagnostics import ES_RESIDUAL

TESTS = {
    "binomial_p": "Number of violations (binomial)",
    "kupiec_exact_p": "Share of violations (Kupiec)",
    "independence_p": "Independence (Christoffersen)",
    "conditional_coverage_p": "Both at once (conditional coverage)",
    "dynamic_quantile_p": "Unpredictability (dynamic quantile)",
    "es_residual_p": "Size of the ES (residuals)",
    "acerbi_szekely_p": "Size of the ES (Acerbi-Székely)",
}
RESIDUAL_LEVEL = 0.05


def risk(results: Results, choice: Choice) -> Section:
    title = "Backtests"
    if not (blocks := headline_backtests(choice)):
        return Section("risk", title, "No VaR has met its outcome yet." if choice.tails else choice.why_no_risk)
    if choice.tests:
        own = results.risk.filter(method=choice.method).drop_nulls("value_at_risk")
        blocks += [_residuals(choice, risk_outcomes(own, results.measures)), all_tests(results.backtests, choice)]
    lead = "The tests behind the verdict. Each asks whether the violations look like those of a sound VaR."
    return Section("risk", title, lead, blocks)


def _result(test: Row, levels: int) -> Marked:
    name = outcome(test, levels)
    return Marked(name, TONES[name])


def headline_backtests(choice: Choice) -> list[Block]:
    """The tests that the verdict rests on, if there are any."""
    if not (choice.record and choice.record.tests):
        return []
    methods = ", then ".join(choice.record.series["method"].unique(maintain_order=True))
    title = "Backtest of the provisional VaR" if choice.provisional else f"Backtest of {choice.model} ({methods})"
    return [_tests(title, choice.record.tests), _traffic_lights(choice.record.recent)]


def _tests(title: str, tests: list[Row]) -> Listing:
    rows: list[list[str | Marked]] = [
        ["Result", *(_result(test, len(tests)) for test in tests)],
        ["Days", *(number(test["n"]) for test in tests)],
        ["Of these, across a hole", *(number(test["n_across_gaps"]) for test in tests)],
        ["Violations", *(number(test["violations"]) for test in tests)],
        ["Expected", *(number(test["expected_violations"], ",.1f") for test in tests)],
        *([f"{name},\N{NO-BREAK SPACE}p", *(p_cell(test[column]) for test in tests)] for column, name in TESTS.items()),
    ]
    caption = (
        f"From {tests[0]['first_date']} to {tests[0]['last_date']}. A test rejects where its p-value is below 0.05, "
        "which happens to a sound VaR one time in twenty. The result allows for the number of tests."
    )
    for test in tests:
        if test["null_reasons"] and any(test[column] is None for column in TESTS):
            reasons = "; ".join(part.rpartition(": ")[2] for part in test["null_reasons"].split("; "))
            caption += f" A dash at {level_name(test['level'])} means undefined: {reasons}."
    header = ["Level", *(level_name(test["level"]) for test in tests)]
    return Listing(title, caption, header, rows, highlighted=(0,))


def _light(test: Row) -> Marked:
    light = test["traffic_light"]
    if light is None or (light == "green" and test["n"] < FEWEST_DAYS):
        return Marked("too few days", "none")
    return Marked(light, LIGHTS[light])


def _traffic_lights(recent: list[Row]) -> Block:
    if not recent:
        return Absent("Traffic light", "No recent VaR has met its outcome.")
    rows = [
        (
            level_name(test["level"]),
            _light(test),
            number(test["violations"]),
            number(test["expected_violations"], ".1f"),
        )
        for test in recent
    ]
    caption = (
        f"Basel's zones over the last {counted(recent[0]['n'], 'day')}. At 1% and in 250 days, "
        "green is up to 4 violations, yellow 5 to 9 and red 10 or more."
    )
    return Listing("Traffic light", caption, ("Level", "Zone", "Violations", "Expected"), rows, text_columns=(0, 1))


def _residuals(choice: Choice, outcomes: pl.DataFrame) -> Block:
    level = min((test["level"] for test in choice.tests), key=lambda level: abs(level - RESIDUAL_LEVEL))
    title = f"ES residuals at {level_name(level)}"
    violated = outcomes.filter(VIOLATED, level=level).select("model", residual=ES_RESIDUAL)
    of_model = by_model(violated)
    traces = [
        {
            "type": "box",
            "name": label(model),
            "x": compact(rows["residual"]),
            "fillcolor": PALE if model == choice.model else "#eef0f3",
            "showlegend": False,
            "line": {"width": 1.2},
            "marker": {"color": BLUE if model == choice.model else "#5b6675", "size": 3},
        }
        for model in choice.models
        if (rows := of_model[model]).height
    ]
    if not traces:
        return Absent(title, "There is no violation to compare with the ES.")
    means = violated.filter(pl.col("model").is_in(choice.models)).group_by("model", maintain_order=True).mean()
    names = pl.Series([label(model) for model in means["model"]])
    marks = points("mean", means["residual"], names, RED, "diamond", 8)
    caption = (
        f"On violation days, the return less the ES ({choice.method}), in forecast volatilities. "
        "The mean should be near 0; to the left, losses were worse than the ES said."
    )
    zero = rule(0) | {"xref": "x", "x1": 0, "yref": "paper", "y1": 1}
    yaxis = {"type": "category", "autorange": "reversed", "showgrid": False, "dtick": 1}
    layout = axes("standardized residual", None, {"showgrid": True}, yaxis, shapes=[zero], hovermode="closest")
    return Chart(title, caption, [*traces, marks], layout, height=80 + 26 * len(traces))


def all_tests(backtests: pl.DataFrame, choice: Choice) -> Listing:
    tests = backtests.sort("level", "fz0_shared", "model", "method", nulls_last=True).to_dicts()
    rows = [
        (
            level_name(test["level"]),
            test["model"],
            test["method"],
            _result(test, len(choice.tests)),
            number(test["n"]),
            f"{test['violations']} / {test['expected_violations']:.1f}" if test["n"] else NOTHING,
            *(p_cell(test[name]) for name in ("binomial_p", "independence_p", "es_residual_p")),
            number(test["fz0_shared"], ".3f"),
        )
        for test in tests
    ]
    header = ("Level", "Model", "Method", "Result", "Days", "Violations / expected", "Binomial p", "Independence p")
    own = [
        index for index, test in enumerate(tests) if (test["model"], test["method"]) == (choice.model, choice.method)
    ]
    caption = "FZ0 scores VaR and ES together, on the days that all share; lower is better."
    title = "Backtests of every model and method"
    return Listing(title, caption, (*header, "ES p", "FZ0"), rows, (0, 1, 2, 3), own, folded=True)
