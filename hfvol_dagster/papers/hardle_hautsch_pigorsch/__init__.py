"""The tables, figures and methods of Härdle, Hautsch and Pigorsch (2008)."""

from hfvol_dagster.papers.hardle_hautsch_pigorsch import betas, estimators, facts, models
from hfvol_dagster.papers.paper import Item, Paper

_ITEMS = (
    Item(
        "Equations 13.1 to 13.7",
        "Realized variance and its error",
        "`rv5`, `rv5_low` and `rv5_high` in `realized_measures`",
    ),
    Item("Equations 13.8 to 13.11", "The bias from noise", "`noise_variance` in `realized_measures`"),
    Item(
        "Figure 13.1",
        "Volatility signature",
        "`signatures`, where `kind` is `tick`",
        "The root of the mean realized variance, by how many ticks lie between the prices used. A bend at the left is "
        "noise. The paper's IBM levels off at 300 ticks, about 30 minutes. A bar counts as a tick.",
        estimators.signature,
    ),
    Item(
        "Section 13.2",
        "The estimators side by side",
        "`rv10`, `rv15`, `rv30` and `rv_ma1` in `realized_measures`",
        "The paper describes these estimators (13.6 and 13.12 to 13.14) without a table. Each is compared on the days "
        "that have it. Where noise matters little, the ratios are near 1.",
        estimators.side_by_side,
    ),
    Item("Equation 13.12", "Subsampling and two time scales", "`rv5_ss` and `tsrv` in `realized_measures`"),
    Item(
        "Equations 13.13 and 13.14",
        "Flat-top realized kernels",
        "`rk_th2`, `rk_zhou` and `rk_hansen_lunde` in `realized_measures`",
    ),
    Item(
        "Figure 13.2",
        "Densities of realized variance and of standardized returns",
        "`densities`",
        "Each beside the normal density with its mean and variance. RV is in percent squared, and r runs from open to "
        "close. The paper finds RV far from normal, and the other two close to it. The curves leave out the outer "
        "half percent of the days at each end.",
        facts.densities,
    ),
    Item(
        "Table 13.1",
        "Descriptive statistics",
        "`stylized_facts`; the query `hhp_table_13_1`",
        "RV is in percent squared. LB(40) is the Ljung-Box statistic on 40 lags, and d is Geweke and Porter-Hudak's "
        "estimate of the memory. The paper's IBM has a kurtosis of 150.47, 3.43 and 2.349, and d of 0.38 and 0.62. "
        "A dash marks too few days, or a series that is absent or constant.",
        facts.descriptive_statistics,
    ),
    Item(
        "Figure 13.3",
        "Realized variance over time, and its autocorrelations",
        "`realized_measures` and `autocorrelations`; the query `hhp_figure_13_3`",
        "RV is in percent squared. A slow decay points to long memory. Days that are not ok are left out.",
        facts.path_and_memory,
    ),
    Item(
        "Equation 13.15",
        "The scaling law",
        "`scaling_law`, and `scaling_d` in `stylized_facts`",
        "Under long memory the points lie on a line of slope 2d + 1; without memory the slope is 1. The paper cites "
        "values of d from 0.35 to 0.4. A short history pulls the slope down.",
        facts.scaling,
    ),
    Item(
        "Equation 13.16",
        "ARFIMA, in levels and in logs",
        "The model `arfima`, with `levels = true` or without; `model_parameters`",
        "The last fit of each. AIC chooses p, and q is 0. The search for d runs from 0 to 0.499, so a d of 0.499 "
        "hints at a series that is not stationary, and at 0 the lags carry all the memory. A few wild days can decide "
        "the fit in levels.",
        models.arfima,
    ),
    Item(
        "Equations 13.17 and 13.18",
        "HAR",
        "The models `log_har` and `har`, with `spans = [1, 5, 21]`; `model_parameters`",
        "The last fit of each, with classical standard errors. log_har is the paper's equation, on decimal variances. "
        "har is the same without logarithms, with its constant in percent squared.",
        models.har,
    ),
    Item(
        "Section 13.4",
        "The models' forecasts against GARCH",
        "`forecast_scores`",
        "The paper cites gains over GARCH, without a table. These are errors out of sample, for the variance of the "
        "single day so many days ahead. Lower is better, and a small p says that another model is better.",
        models.forecasts,
    ),
    Item(
        "Equations 13.19 to 13.21",
        "The conditional CAPM, by rolling regression and Kalman filter",
        "The models `rolling` and `kalman` in `beta_forecasts`",
    ),
    Item("Equations 13.22 to 13.25", "Realized beta and its interval", "`realized_betas`, with `[betas] grid = 30`"),
    Item(
        "Figure 13.4",
        "Monthly realized betas, and their autocorrelations",
        "`realized_betas`; `beta_autocorrelations`, with `[betas] autocorrelations = true`",
        "From 30-minute returns, as in the paper, whatever grid your settings have. A month is drawn at its last day, "
        "once it is over. An autocorrelation outside the band is significant. The paper has 72 months, and no daily "
        "betas.",
        betas.path_and_memory,
    ),
    Item(
        "Section 13.5.2",
        "Forecasts of beta",
        "`beta_forecasts` and `beta_scores`",
        "An autoregression on the realized betas (ar), against a rolling regression and a Kalman filter on daily "
        "returns. The paper cites that the first beats the second. Errors are against the next realized beta, and "
        "pricing errors use the market's actual return. Months are scored from the thirteenth on.",
        betas.forecasts,
    ),
)
HARDLE_HAUTSCH_PIGORSCH = Paper(
    "HHP",
    "Härdle, Hautsch and Pigorsch (2008)",
    "Measuring and modeling risk using high-frequency data",
    "hardle_hautsch_pigorsch",
    _ITEMS,
)
