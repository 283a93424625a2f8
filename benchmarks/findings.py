"""The figures behind docs/findings.md: the papers' claims, on real data.

python benchmarks/findings.py DATA_FOLDER NEW_HOME
"""

import sys
from pathlib import Path

from real_data import HISTDATA, build, symbol_settings

from hfvol_dagster.cli.sql import print_query
from hfvol_dagster.home import Home

QUERIES = {
    "RSS, percent behind the best of the Dettling and Bühlmann models": """
        pivot (select symbol, model, round(100 * (rss / min(rss) over (partition by symbol) - 1), 1) as behind
               from forecast_scores where horizon = 1
               and model in ('es_ar', 'es_ppr', 'es_dcm', 'arfima', 'ppr', 'ar_log', 'garch'))
        on model using first(behind) order by symbol""",
    "Latent variance: es_ar against garch": """
        select symbol, round(p_one_sided, 3) as p from latent_variance_tests
        where model = 'es_ar' and benchmark = 'garch' order by symbol""",
    "Degrees of freedom and 1% violations of student_t": """
        select symbol, model, round(median(degrees_of_freedom), 1) as nu, any_value(violations) as violations,
               any_value(n) as n, round(any_value(binomial_p), 3) as p
        from risk_forecasts join risk_backtests using (symbol, model, method, level)
        where method = 'student_t' and level = 0.01 and model in ('es_ar', 'garch') group by all order by all""",
    "Stylized facts": """
        pivot (select symbol, series || ' ' || statistic as fact, round(value, 2) as value from stylized_facts
               where statistic in ('skewness', 'kurtosis', 'gph_d') and series in ('log_rv', 'standardized_return'))
        on fact using first(value) order by symbol""",
    "Beta forecasts": "select symbol, period, model, n, rmse, pricing_rmse from beta_scores order by all",
    "Forecast content": """
        pivot (select symbol, model, horizon, round(content, 2) || ' (' || round(standard_error, 2) || ')' as content
               from forecast_content where proxy = 'rv5' and model in ('ar', 'garch') and horizon in (1, 10, 30))
        on horizon using first(content) order by symbol, model""",
    "Diebold-Mariano on squared errors: ar against garch": """
        pivot (select symbol, horizon, round(statistic, 1) as statistic from diebold_mariano
               where model = 'ar' and benchmark = 'garch' and loss = 'squared_error' and horizon in (1, 5, 10, 30))
        on horizon using first(statistic) order by symbol""",
    "RMSE and MAE of ar, over those of garch and riskmetrics": """
        select symbol, rival.model, round(ar.rmse / rival.rmse, 2) as rmse, round(ar.mae / rival.mae, 2) as mae
        from forecast_scores as ar join forecast_scores as rival using (symbol, horizon)
        where horizon = 1 and ar.model = 'ar' and rival.model in ('garch', 'riskmetrics') order by all""",
    "Plain and corrected R² of ar": """
        select symbol, scale, round(r_squared, 2) as plain, round(r_squared_corrected, 2) as corrected
        from mincer_zarnowitz where model = 'ar' and days = 1 and sample = 'out_of_sample'
        and symbol in (select symbol from realized_measures where rq5 is not null) order by all""",
}

if __name__ == "__main__":
    home, symbols = Home.locate(sys.argv[2]), symbol_settings(Path(sys.argv[1]))
    del symbols["AAPL"]  # its bars are too coarse for rv5
    for symbol in HISTDATA:
        symbols[symbol]["forecast"] = {"min_history": 120}
    symbols["NSXUSD"]["market"] = "SPXUSD"
    for asset in ("forecast_evaluation", "risk_backtests", "stylized_facts", "beta_forecasts"):
        build(home, symbols, asset)
    for title, query in QUERIES.items():
        print(title)
        print_query(home, query, "table")
