-- Dettling and Bühlmann (2002), section 3: once the trend is out, is log volatility symmetric, about Gaussian,
-- stationary and of short memory? It needs `diagnostics` of [risk]. Figure 2 is in volatility_trend.
select symbol, measure, alpha, series, n, standard_deviation, skewness, kurtosis, jarque_bera_p, unit_root_p, kpss,
    max(autocorrelation) filter (lag = 1) as autocorrelation_1,
    max(autocorrelation) filter (lag = 5) as autocorrelation_5,
    max(autocorrelation) filter (lag = 20) as autocorrelation_20,
    null_reason
from trend_diagnostics
left join trend_autocorrelations using (symbol, measure, alpha, series)
group by all
order by all;
