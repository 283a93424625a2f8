-- Galbraith and Kisinbay, table 2: an autoregression on realized variance against GARCH, by squared error.
-- A negative statistic favours the autoregression.
select test.symbol, test.measure, test.model, benchmark, horizon, n, statistic, p_two_sided, null_reason
from diebold_mariano as test
join forecast_coverage as own on (own.symbol, own.model) = (test.symbol, test.model)
join forecast_coverage as other on (other.symbol, other.model) = (test.symbol, test.benchmark)
where own.kind = 'ar' and other.kind = 'garch' and loss = 'squared_error'
  and horizon in (1, 2, 3, 4, 5, 10, 15, 20, 30)
order by all;
