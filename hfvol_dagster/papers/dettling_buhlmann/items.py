"""What the paper holds, in its order."""

from functools import partial

from hfvol_dagster.papers.dettling_buhlmann.risk import (
    autocorrelation_tests,
    degrees_of_freedom,
    over_returns,
    shortfall_boxes,
    violations,
)
from hfvol_dagster.papers.dettling_buhlmann.volatility import (
    deviances,
    forecast_volatility,
    latent_variance,
    log_volatility,
    realized_volatility,
    rest,
)
from hfvol_dagster.papers.paper import Item, Paper

_ITEMS = (
    Item("Equations 1 and 2", "Realized volatility from five-minute returns", "√`rv5` in `realized_measures`"),
    Item(
        "Figure 1",
        "Realized volatility",
        "√`rv5` in `realized_measures`",
        "It is persistent, and its spikes point up. The paper draws its first 1,000 days, and here all are drawn. Its "
        "data was also corrected for bias by the vendor.",
        realized_volatility,
    ),
    Item(
        "Figure 2",
        "Log volatility and its trend",
        "`volatility_trend`, with `[risk] diagnostics`",
        "The logarithm is more symmetric, and has long high and low periods. The trend of equation 4 is added: an "
        "exponentially weighted mean in which the newest day has the weight 0.05.",
        log_volatility,
    ),
    Item("Equations 3 to 6", "The trend by exponential smoothing", "`volatility_trend`; `models.trend.decompose`"),
    Item(
        "Section 3",
        "What the trend leaves",
        "`trend_diagnostics`, `trend_autocorrelations`, `db_section_3`",
        "The paper finds the rest Z symmetric, about Gaussian and stationary, with autocorrelations that die out "
        "quickly, unlike those of X. It prints no figures for that. These are of all days. The test of a Gaussian "
        "rejects too often for an autocorrelated series, so go by the quantiles.",
        rest,
    ),
    Item("Equations 7 and 8, section 4.2.1", "The trend with an autoregression of the rest", "The model `es_ar`"),
    Item("Section 4.1", "One fit on a learning set", '`[forecast] min_history = 1000` and `refit_days = "never"`'),
    Item("Equations 9 to 13", "Squared and absolute errors of volatility", "`rss` and `rsad` in `forecast_scores`"),
    Item("Equation 14", "Projection pursuit autoregression", "The models `es_ppr` and `ppr`"),
    Item("Equations 15 and 16", "Dynamic combination of models", "The model `es_dcm`"),
    Item("Section 4.2.4", "Long memory", "The model `arfima`"),
    Item("Section 4.2.5", "Benchmarks", "The models `garch`, `ar_log` and `ppr`"),
    Item(
        "Tables 1, 2 and 3",
        "Errors of the volatility forecasts",
        "`db_tables_1_to_3`; the orders are in `model_parameters`",
        "Sums of squared and of absolute errors over the test days, and how far each is behind the best. In the "
        "paper's three currencies the first four methods are within 3.1% of the best, and GARCH is 21% to 151% behind. "
        "ES is exponential smoothing here. The paper picks the lags of PPR and DCM on the test days; here AIC picks "
        "them on the learning set.",
        deviances,
    ),
    Item("Equations 17 to 27", "A test of forecasts of the latent variance", "`latent_variance_tests`"),
    Item(
        "Table 4",
        "Is smoothing closer to the latent variance than GARCH?",
        "`db_table_4`",
        "Both forecasts are held against squared returns. A small one-sided p favours smoothing with an AR. The "
        "paper's are 0.009, below 0.001, and 0.038.",
        latent_variance,
    ),
    Item(
        "Figure 3",
        "Realized volatility and two forecasts of it",
        "`forecasts`, for `es_ar` and `garch`",
        "The paper's three panels in one, over the test days. GARCH is flat where its learning set showed no "
        "clusters of large returns.",
        forecast_volatility,
    ),
    Item(
        "Section 6.2",
        "Are the forecast residuals autocorrelated?",
        "`residual_tests`, `db_section_6`; `risk.autocorrelation_test`",
        "Each test day's return over its forecast volatility. The paper finds no autocorrelation in these or in their "
        "squares, and names no test. This is Ljung and Box's, with its p-value from shuffles. A small p for the "
        "squares says that the forecast misses some of the volatility's movement.",
        partial(autocorrelation_tests, "forecast"),
    ),
    Item(
        "Table 5",
        "Degrees of freedom of the t distribution",
        "`db_table_5`, with `[risk] fit_on_learning_set`",
        "Fitted once, to the learning set's residuals. The paper has 4.5 to 5.2; 200, the limit, is as good as "
        "Gaussian. The scale is the residuals' root mean square, which takes in the night of a market that closes. The "
        "paper has none, as in the last column.",
        degrees_of_freedom,
    ),
    Item("Equations 28 to 34", "VaR and ES with t innovations", "The method `student_t` in `risk_forecasts`"),
    Item(
        "Figure 4",
        "The 1% value at risk",
        "`value_at_risk` in `risk_outcomes`",
        "A return below a line is a violation. In the paper, the VaR from smoothing mostly lies above GARCH's. Here "
        "each has the scale of table 5, which narrows that gap.",
        partial(over_returns, "value_at_risk"),
    ),
    Item(
        "Figure 5",
        "The 1% expected shortfall",
        "`expected_shortfall` in `risk_outcomes`",
        "The mean return that is expected on a day that violates the VaR of figure 4.",
        partial(over_returns, "expected_shortfall"),
    ),
    Item("Equation 35", "The binomial test of violations", "`binomial_p` in `risk_backtests`"),
    Item(
        "Table 6",
        "Violations of the 1% value at risk",
        "`db_table_6`, with `[risk] fit_on_learning_set`",
        "On every test day, with the two-sided binomial test. Where 16 are expected, the paper has 21, 20 and 36 for "
        "smoothing, and 15, 6 and 35 for GARCH. Its VaR is that of the last two columns, which leaves out the night of "
        "a market that closes.",
        violations,
    ),
    Item("Equations 36 and 37", "ES residuals", "`es_residual_mean` and `es_residual_p` in `risk_backtests`"),
    Item(
        "Figure 6",
        "Residuals of the 5% expected shortfall",
        "`risk.es_residuals`, from `risk_outcomes`",
        "The return less its ES, in volatilities, on the days that violated the 5% VaR, whose number is in "
        "parentheses. Their mean, the dashed line, is near 0 if ES is right, and below 0 if it is too mild.",
        shortfall_boxes,
    ),
    Item(
        "Section 6.3",
        "Are the ES residuals autocorrelated?",
        "`residual_tests`, `db_section_6`",
        "The test of section 6.2 on the residuals of figure 6, where a lag is one violation. The paper finds no "
        "structure. The test needs 10 residuals, and with few of them only a strong pattern shows.",
        partial(autocorrelation_tests, "es"),
    ),
)
DETTLING_BUHLMANN = Paper(
    "DB",
    "Dettling and Bühlmann (2002)",
    "Volatility and risk estimation with linear and nonlinear methods based on high frequency data",
    "dettling_buhlmann",
    _ITEMS,
)
