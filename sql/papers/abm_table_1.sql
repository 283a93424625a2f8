-- Andersen, Bollerslev and Meddahi, table 1: predictive R², corrected for measurement error and plain.
select symbol, measure, model, days, sample, max(n) as n,
       max(r_squared_corrected) filter (scale = 'variance') as variance_corrected,
       max(r_squared) filter (scale = 'variance') as variance_plain,
       max(r_squared_corrected) filter (scale = 'volatility') as volatility_corrected,
       max(r_squared) filter (scale = 'volatility') as volatility_plain,
       max(r_squared_corrected) filter (scale = 'log_volatility') as log_volatility_corrected,
       max(r_squared) filter (scale = 'log_volatility') as log_volatility_plain,
       string_agg(distinct null_reason, '; ' order by null_reason) as null_reason
from mincer_zarnowitz
group by symbol, measure, model, days, sample
order by symbol, measure, model, days, sample;
