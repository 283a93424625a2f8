-- Barucci and Renò, table 1: the first fit of each autoregression on the variance. The constant is in percent squared.
with first_fits as (
    select symbol, measure, model, origin, parameter, value, standard_error
    from model_parameters join forecast_coverage using (symbol, model)
    where kind = 'ar'
    qualify origin = min(origin) over (partition by symbol, model)
), wide as (
    select symbol, measure, model, origin,
           max(value) filter (parameter = 'order')::integer as lags,
           max(value) filter (parameter = 'n')::integer as n,
           1e4 * max(value) filter (parameter = 'constant') as constant,
           1e4 * max(standard_error) filter (parameter = 'constant') as constant_se,
           list(value order by length(parameter), parameter) filter (starts_with(parameter, 'lag_')) as slopes,
           list(standard_error order by length(parameter), parameter) filter (starts_with(parameter, 'lag_')) as errors,
           max(value) filter (parameter = 'r_squared') as r_squared
    from first_fits
    group by symbol, measure, model, origin
)
select symbol, measure, model, origin, lags, n, constant, constant_se,
       slopes[1] as lag_1, errors[1] as lag_1_se, slopes[2] as lag_2, errors[2] as lag_2_se,
       slopes[3] as lag_3, errors[3] as lag_3_se, slopes[4] as lag_4, errors[4] as lag_4_se,
       slopes[5] as lag_5, errors[5] as lag_5_se,
       r_squared, 1 - (1 - r_squared) * (n - 1) / (n - lags - 1) as r_squared_adjusted
from wide
where lags <= 5
order by symbol, measure, lags, model;
