-- Barucci and Renò, table 2: one-day errors of the variance, in percent squared.
select symbol, measure, model, n, 1e4 * rmse as rmse, 1e4 * mae as mae
from forecast_scores
where horizon = 1
order by symbol, measure, model;
