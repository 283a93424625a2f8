-- Dettling and Bühlmann, table 4: is exponential smoothing with an AR closer to the latent variance than GARCH?
-- A small p_one_sided says yes.
select test.symbol, test.measure, test.model, benchmark, returns, n, p_one_sided, p_two_sided, null_reason
from latent_variance_tests as test
join forecast_coverage as own on (own.symbol, own.model) = (test.symbol, test.model)
join forecast_coverage as other on (other.symbol, other.model) = (test.symbol, test.benchmark)
where own.kind = 'es_ar' and other.kind = 'garch'
order by all;
