-- Galbraith and Kisinbay, table 1: forecast content by their equation 2, against the unconditional variance of returns.
-- The table forecast_content has it against the measure's own mean.
select symbol, measure, model, horizon, n, content, standard_error, null_reason
from content_against_returns
where horizon in (1, 5, 20, 30)
order by symbol, measure, model, horizon;
