-- Galbraith and Kisinbay, table 1: forecast content against the measure that was forecast.
select symbol, measure, model, horizon, n, content, standard_error, null_reason
from forecast_content
where proxy = measure and horizon in (1, 5, 20, 30)
order by symbol, measure, model, horizon;
