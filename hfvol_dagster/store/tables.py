"""Every table: its columns, their comments, and how it is kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from hfvol_dagster.cleaning import CLEAN_COLUMNS, REMOVED_COLUMNS
from hfvol_dagster.evaluation.content import CONTENT_COLUMNS, CONTENT_HORIZON_COLUMNS
from hfvol_dagster.evaluation.corrected_scores import CORRECTED_SCORE_COLUMNS
from hfvol_dagster.evaluation.pairs import DIEBOLD_MARIANO_COLUMNS, LATENT_COLUMNS
from hfvol_dagster.evaluation.regressions import REGRESSION_COLUMNS
from hfvol_dagster.evaluation.return_content import RETURN_CONTENT_COLUMNS
from hfvol_dagster.evaluation.scores import SCORE_COLUMNS
from hfvol_dagster.evaluation.tables import COVERAGE_COLUMNS
from hfvol_dagster.measures import MeasureOptions, measure_columns
from hfvol_dagster.measures.covariation import BETA_COLUMNS
from hfvol_dagster.measures.intraday import SIGNATURE_COLUMNS, SPOT_COLUMNS
from hfvol_dagster.measures.liquidity import LIQUIDITY_COLUMNS
from hfvol_dagster.measures.stylized import (
    AUTOCORRELATION_COLUMNS,
    DENSITY_COLUMNS,
    FACT_COLUMNS,
    SCALING_COLUMNS,
    SHRUNK_COLUMNS,
)
from hfvol_dagster.models import FORECAST_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.models.betas import BETA_AUTOCORRELATION_COLUMNS, BETA_FORECAST_COLUMNS, BETA_SCORE_COLUMNS, PERIOD
from hfvol_dagster.models.columns import IN_SAMPLE_COLUMNS, MEASURE, MODEL
from hfvol_dagster.risk import BACKTEST_COLUMNS, RECENT_DAYS, RISK_COLUMNS
from hfvol_dagster.risk.days import UNTESTED_COLUMNS
from hfvol_dagster.schema import Column, polars_schema

SYMBOL = Column("symbol", "The symbol's name in hfvol.toml.", "VARCHAR")
DATE = Column("date", "The trading day.", "DATE")
FILE = Column("file", "The source file, relative to the home where it lies inside.", "VARCHAR")
LINE = Column("line", "The row's line in that file, from 1.", "BIGINT")


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: Sequence[Column]
    key: str | None = None
    """The date column by which rows go stale. Without one, a symbol's rows are replaced together."""
    copied: bool = True
    """Whether the warehouse holds a copy. Tables too large for that are views of the store's files."""

    @cached_property
    def schema(self) -> pl.Schema:
        return polars_schema(self.columns)


# From source files to clean prices.
SOURCE_FILES = Table(
    "source_files",
    "Each file read for a symbol. rows_read = rows_kept + rows_rejected + rows_ignored.",
    (
        SYMBOL,
        FILE,
        Column("format", "The format that it was read as.", "VARCHAR"),
        Column("clock", "The zone that its timestamps were read in.", "VARCHAR"),
        Column("layout", "What detection found.", "VARCHAR"),
        Column("rows_read", "Rows in the file.", "BIGINT"),
        Column("rows_kept", "Rows that gave this symbol a record.", "BIGINT"),
        Column("rows_rejected", "Rows that could not be read; they are in rejected_rows.", "BIGINT"),
        Column("rows_ignored", "Rows that are no records of this symbol, such as titles or other symbols.", "BIGINT"),
        Column("ignored_reasons", "The ignored rows, counted by reason.", "VARCHAR"),
        Column("first_ts", "The earliest timestamp kept, UTC.", "TIMESTAMP"),
        Column("last_ts", "The latest timestamp kept, UTC.", "TIMESTAMP"),
    ),
)
REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows of the source files that could not be read.",
    (
        SYMBOL,
        FILE,
        LINE,
        Column("reason", "Why it was rejected.", "VARCHAR"),
        Column("text", "The row as it stands in the file.", "VARCHAR"),
    ),
    copied=False,
)
RAW_TS = Column("ts", "The timestamp, UTC. A bar has that of its start.", "TIMESTAMP")
RAW_PRICE = Column("price", "The trade price, the quote's mid, or the bar's close.")
RAW_TICKS = Table(
    "raw_ticks",
    "Trades, quotes and bars as read, on the UTC clock and dated by the calendar. Overlapping files count once.",
    (
        SYMBOL,
        DATE,
        RAW_TS,
        RAW_PRICE,
        Column("bid", "The quote's bid."),
        Column("ask", "The quote's ask."),
        Column("size", "The trade's size, or the bar's volume."),
        Column("open", "The bar's open."),
        Column("high", "The bar's high."),
        Column("low", "The bar's low."),
        Column("kind", "trade, quote or bar.", "VARCHAR"),
        Column("bar_seconds", "The bar's length.", "INTEGER"),
        Column("venue", "The venue's code, as in the file.", "VARCHAR"),
        Column("condition", "The sale condition: TAQ's letters, or the vendor's own codes as written.", "VARCHAR"),
        Column("corrected", "Whether the vendor marks the row as corrected, cancelled or suspicious.", "BOOLEAN"),
        Column("seq", "The row's position among the day's raw ticks, from 0.", "INTEGER"),
        FILE,
        LINE,
    ),
    key="date",
    copied=False,
)
OVERLAP_ROWS = Table(
    "overlap_rows",
    "Rows left out of raw_ticks because another file covers them.",
    (
        SYMBOL,
        DATE,
        RAW_TS,
        RAW_PRICE,
        FILE,
        LINE,
        Column(
            "reason",
            "repeated: another file has the same row. superseded: a later file has other values at that time. "
            "other_source: a later source covers that time.",
            "VARCHAR",
        ),
    ),
    key="date",
    copied=False,
)
CONTRACT_DAYS = Table(
    "contract_days",
    "For futures: each contract's trading on each day, and which one the day uses. Only its rows are in raw_ticks.",
    (
        SYMBOL,
        DATE,
        Column("contract", "The contract's name, in capitals.", "VARCHAR"),
        Column("used", "Whether the day's prices are this contract's.", "BOOLEAN"),
        Column("chosen_by", "On the first day that it is used: first_day, volume, no_rows or date.", "VARCHAR"),
        Column("n_rows", "Its rows in the files.", "BIGINT"),
        Column("n_distinct", "Those left when overlapping files count once.", "BIGINT"),
        Column("volume", "The sum of its trades' sizes or of its bars' volumes, whichever is larger."),
    ),
)
CLEAN_PRICES = Table(
    "clean_prices",
    "The prices that the measures are computed from.",
    (SYMBOL, DATE, *CLEAN_COLUMNS),
    key="date",
    copied=False,
)
REMOVED_TICKS = Table(
    "removed_ticks",
    "Each raw tick that cleaning removed, with the rule. removed_rows adds the file and line.",
    (SYMBOL, DATE, *REMOVED_COLUMNS),
    key="date",
    copied=False,
)
CLEANING_LOG = Table(
    "cleaning_log",
    "Rows removed by each rule. Raw rows = clean rows + rows removed, not counting the clean row marked is_bar_open.",
    (
        SYMBOL,
        DATE,
        Column("rule", "The cleaning rule.", "VARCHAR"),
        Column("rows_removed", "The number of rows that it removed.", "BIGINT"),
        Column("skipped", "Why the rule was not applied; NULL where it was.", "VARCHAR"),
    ),
    key="date",
)


# Daily measures.
@cache
def realized_measures_table(options: MeasureOptions) -> Table:
    return Table(
        "realized_measures",
        "One row for each trading day from a symbol's first to its last. Variances are daily and decimal.",
        (SYMBOL, DATE, *measure_columns(options)),
        key="date",
    )


REALIZED_MEASURES = realized_measures_table(MeasureOptions())
SIGNATURES = Table(
    "signatures",
    "Each ok day's variance at many sampling steps. Its mean by kind and step is a signature plot.",
    (SYMBOL, DATE, *SIGNATURE_COLUMNS),
    key="date",
    copied=False,
)
SPOT_VARIANCE = Table(
    "spot_variance",
    "The variance through each ok day that has a Fourier estimate, by Fejér inversion.",
    (SYMBOL, DATE, *SPOT_COLUMNS),
    key="date",
    copied=False,
)


# Betas and stylized facts.
MARKET = Column("market", "The symbol that the beta is measured against.", "VARCHAR")
LIQUIDITY = Table(
    "liquidity",
    'Spreads, as shares of the midpoint, and other measures of liquidity, with [measures] extra = ["liquidity"].',
    (SYMBOL, DATE, *LIQUIDITY_COLUMNS),
    key="date",
)
REALIZED_BETAS = Table(
    "realized_betas",
    "Betas, covariances and correlations on the hours that a symbol and its market both trade.",
    (
        SYMBOL,
        MARKET,
        PERIOD,
        Column("date", "The trading day; for a month, its last day so far.", "DATE"),
        Column("status", "ok, or a day status of the symbol or the market (market_...) in those hours.", "VARCHAR"),
        Column("n_days", "The days that it is computed from. A month takes its ok days.", "INTEGER"),
        *BETA_COLUMNS,
    ),
    key="date",
)
BETA_FORECASTS = Table(
    "beta_forecasts", "Out-of-sample forecasts of the next period's beta.", (SYMBOL, MARKET, *BETA_FORECAST_COLUMNS)
)
BETA_SCORES = Table("beta_scores", "How the beta forecasts compare.", (SYMBOL, MARKET, *BETA_SCORE_COLUMNS))
BETA_AUTOCORRELATIONS = Table(
    "beta_autocorrelations",
    "Of the realized betas, with Bartlett's band. Empty unless [betas] autocorrelations is set.",
    (SYMBOL, MARKET, *BETA_AUTOCORRELATION_COLUMNS),
)
STYLIZED_FACTS = Table(
    "stylized_facts",
    "Moments and memory of daily realized variance: rv5, or the forecast target where no day has rv5.",
    (SYMBOL, *FACT_COLUMNS),
)
AUTOCORRELATIONS = Table("autocorrelations", "Of the series of stylized_facts.", (SYMBOL, *AUTOCORRELATION_COLUMNS))
DENSITIES = Table("densities", "Of the series of stylized_facts.", (SYMBOL, *DENSITY_COLUMNS))
SCALING_LAW = Table(
    "scaling_law",
    "How the variance of a sum of days grows with their number, for the series of stylized_facts.",
    (SYMBOL, *SCALING_COLUMNS),
)
SHRUNK_VARIANCE = Table(
    "shrunk_variance",
    "Realized variance shrunk towards its mean by its measurement error. It looks ahead: never forecast from it.",
    (SYMBOL, *SHRUNK_COLUMNS),
)


# Forecasts and fits.
FORECASTS = Table(
    "forecasts",
    "Out-of-sample forecasts of one day's variance.",
    (SYMBOL, MODEL, *FORECAST_COLUMNS, MEASURE),
    key="origin",
    copied=False,
)
MODEL_PARAMETERS = Table(
    "model_parameters",
    "Each fit's parameters. They hold until the model's next origin in this table.",
    (SYMBOL, MODEL, *PARAMETER_COLUMNS),
    key="origin",
    copied=False,
)
IN_SAMPLE_FORECASTS = Table(
    "in_sample_forecasts",
    "Paths of each model's first fit from the days that it was fitted on. They look ahead, through its parameters.",
    (SYMBOL, MODEL, *IN_SAMPLE_COLUMNS, MEASURE),
    key="origin",
    copied=False,
)


# How good the forecasts were.
FORECAST_SCORES = Table(
    "forecast_scores",
    "Each model's losses and standing by horizon, on the days that the models of its measure share.",
    (SYMBOL, *SCORE_COLUMNS),
)
CORRECTED_SCORES = Table(
    "corrected_scores",
    "The MSE of each model and horizon, plain and corrected for the error in realized variance.",
    (SYMBOL, *CORRECTED_SCORE_COLUMNS),
)
FORECAST_COVERAGE = Table(
    "forecast_coverage",
    "Each listed model: the days on which it is compared, or why it is left out.",
    (SYMBOL, *COVERAGE_COLUMNS),
)
DIEBOLD_MARIANO = Table(
    "diebold_mariano",
    "Tests of equal accuracy for each ordered pair of models, with the Harvey-Leybourne-Newbold correction.",
    (SYMBOL, *DIEBOLD_MARIANO_COLUMNS),
)
LATENT_VARIANCE_TESTS = Table(
    "latent_variance_tests",
    "Whether one model's one-day forecast is closer to the latent variance than another's (Dettling and Bühlmann).",
    (SYMBOL, *LATENT_COLUMNS),
)
FORECAST_CONTENT = Table(
    "forecast_content",
    "How far each forecast improves on the long-run mean of the measure, and of other proxies, by horizon.",
    (SYMBOL, *CONTENT_COLUMNS),
)
CONTENT_HORIZONS = Table(
    "content_horizons",
    "How many days ahead each model improves on the long-run mean.",
    (SYMBOL, *CONTENT_HORIZON_COLUMNS),
)
CONTENT_AGAINST_RETURNS = Table(
    "content_against_returns",
    "How far each forecast improves on the unconditional variance of returns (Galbraith and Kisinbay, equation 2).",
    (SYMBOL, *RETURN_CONTENT_COLUMNS),
)
MINCER_ZARNOWITZ = Table(
    "mincer_zarnowitz",
    "Regressions of outcomes on forecasts, with R² plain and corrected for measurement error.",
    (SYMBOL, *REGRESSION_COLUMNS),
)


# VaR, ES and their backtests.
RISK_FORECASTS = Table(
    "risk_forecasts",
    "One-day value at risk and expected shortfall, as log returns.",
    (SYMBOL, MODEL, *RISK_COLUMNS),
    key="origin",
)
RISK_BACKTESTS = Table(
    "risk_backtests",
    "Tests of each model's VaR and ES against every known close-to-close return.",
    (SYMBOL, MODEL, *RISK_COLUMNS[:2], *BACKTEST_COLUMNS),
)
RECENT_RISK_BACKTESTS = Table(
    "recent_risk_backtests",
    f"The tests of risk_backtests on the last {RECENT_DAYS} of its days, or on all where there are fewer.",
    RISK_BACKTESTS.columns,
)
UNTESTED_DAYS = Table(
    "untested_days",
    "The days whose move no backtest can see, with the reason.",
    (SYMBOL, *UNTESTED_COLUMNS),
)


# The reports.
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
        Column("binomial_p", "p-value of that VaR's binomial backtest."),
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
        Column("model", "The report's model, or provisional.", "VARCHAR"),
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

TABLES = tuple(value for value in list(globals().values()) if isinstance(value, Table))
