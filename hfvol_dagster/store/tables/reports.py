"""The tables of the symbols' reports."""

from hfvol_dagster.risk import RISK_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import DATE, SYMBOL, Table

PROVISIONAL_RISK = Table(
    "provisional_risk",
    "A young symbol's stand-in VaR and ES, from 40 usable days on. Its rows leave when the full figures start.",
    (SYMBOL, *RISK_COLUMNS),
)
REPORTS = Table(
    "reports",
    "Each symbol's HTML report, with its headline figures.",
    (
        SYMBOL,
        Column("path", "The page, relative to the home.", "VARCHAR"),
        Column("first_date", "The first trading day stored.", "DATE"),
        Column("last_date", "The last trading day stored.", "DATE"),
        Column("days", "Trading days from the first to the last.", "INTEGER"),
        Column("days_not_ok", "Those whose status is not ok.", "INTEGER"),
        Column("model", "The model that the headline figures come from.", "VARCHAR"),
        Column("target", "The day that they are for.", "DATE"),
        Column("annualized_volatility", "That day's forecast volatility, annualized; a symbol's is of its measure."),
        Column("method", "The method of the VaR and ES.", "VARCHAR"),
        Column("level", "Their tail probability."),
        Column("value_at_risk", "That day's value at risk, as a log return."),
        Column("expected_shortfall", "That day's expected shortfall, as a log return."),
        Column("binomial_p", "p-value of that VaR's binomial backtest, on its method's days alone. See verdict."),
        Column("origin", "The last trading day whose data the headline figures use.", "DATE"),
        Column(
            "verdict",
            "Of that model's and method's backtests at all levels: passes, passes with doubts, too few days, "
            "not tested or fails.",
            "VARCHAR",
        ),
        Column("notices", "The number of notices about the data and the models.", "INTEGER"),
        Column("serious_notices", "Those which mean that figures may be wrong.", "INTEGER"),
        Column("simulated", "Whether a source file lies under a folder named simulated.", "BOOLEAN"),
        Column("days_not_tested", "Days since the first VaR whose move is in no tested return.", "INTEGER"),
        Column("largest_untested_move", "The largest known move among them, up or down, as a log return."),
        Column("largest_untested_date", "Its day.", "DATE"),
        Column("verdict_text", "The reasons for the verdict, and what it did not see.", "VARCHAR"),
        Column("event", "The scheduled events that change that day's VaR and ES; else NULL.", "VARCHAR"),
        Column("event_scale", "The factor by which they do; else 1."),
        Column("next_event", "The first event from the origin on, within the forecasts' horizons.", "VARCHAR"),
        Column("next_event_date", "Its date.", "DATE"),
        Column("events_text", "All such events, in words.", "VARCHAR"),
        Column("horizon", "The days of the next two figures: 10 if [risk] horizons has it, or its longest.", "INTEGER"),
        Column("horizon_value_at_risk", "The value at risk over so many days, at the same level."),
        Column("horizon_expected_shortfall", "The expected shortfall over so many days, at the same level."),
        Column("basel_expected_shortfall", "The expected shortfall over ten days at 2.5%, if the settings have both."),
        Column("horizon_backtest_text", "The backtest of horizon_value_at_risk, in words.", "VARCHAR"),
        Column("outside_text", "What the model makes of those events and of its outside series, in words.", "VARCHAR"),
        Column("volatility", "That day's volatility from close to close, the one behind the VaR: daily, decimal."),
        Column("annualized_volatility_cc", "The same, annualized."),
        Column("value", "The money held in it, from the setting `value`; NULL if none is given."),
        Column("currency", "That of the value, where it is known.", "VARCHAR"),
        Column("value_at_risk_money", "value_at_risk times the value."),
        Column("expected_shortfall_money", "expected_shortfall times the value."),
        Column("provisional", "Whether the figures are a stand-in, as the history is too short.", "BOOLEAN"),
        Column("full_from", "The day whose data should give the first full figures, while those are awaited.", "DATE"),
        Column("previous_value_at_risk", "The headline's value at risk a trading day earlier."),
        Column("last_return", "The latest known log return from close to close."),
        Column("breached", "Whether that return fell below its VaR; NULL if it had none.", "BOOLEAN"),
        Column("last_return_date", "The day of that return.", "DATE"),
        Column("verdict_sentence", "The verdict in one plain sentence.", "VARCHAR"),
        Column("measure", "The column of realized_measures that annualized_volatility is a forecast of.", "VARCHAR"),
        Column("recent_value_at_risk", "The last 60 VaRs, rounded and parted by spaces, for the index.", "VARCHAR"),
    ),
)
BREACHES = Table(
    "breaches",
    "The days on which a return fell below the VaR of the symbol's report, as that page lists them.",
    (
        SYMBOL,
        DATE,
        Column("return_cc", "The log return from the last known close."),
        Column("value_at_risk", "The value at risk that it is held against."),
        Column("expected_shortfall", "The expected shortfall that went with it."),
        Column("return_money", "return_cc times the present `value`; NULL without that setting."),
        Column("days_since_close", "The days that the return spans. VaR and ES are for that many.", "INTEGER"),
        Column("days_ago", "Calendar days before the last day of the data.", "INTEGER"),
        Column("level", "The tail probability of the report's VaR."),
        Column("model", "The report's model, or provisional for the days before its first VaR.", "VARCHAR"),
        Column("method", "The report's method or, while that is new, the one that led on the day.", "VARCHAR"),
    ),
)
NOTICES = Table(
    "notices",
    "What to know about the data and the models of each symbol, portfolio and outside input, as of its last run.",
    (
        Column("symbol", "The name of the symbol, portfolio, series or events in hfvol.toml.", "VARCHAR"),
        Column(
            "kind", "A name that stays when the wording changes, such as days_not_ok or suspected_split.", "VARCHAR"
        ),
        Column("serious", "Whether figures may be wrong, and not merely missing.", "BOOLEAN"),
        Column("first_date", "The first day that it is about; NULL if it names no days.", "DATE"),
        Column("last_date", "The last such day. Not every day between them need be affected.", "DATE"),
        Column("text", "What was found, and what to do.", "VARCHAR"),
        Column("about", "What `symbol` names: symbol, portfolio, series or event.", "VARCHAR"),
    ),
)
