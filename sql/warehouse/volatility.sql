create view realized_volatility as
select symbol, date, sqrt(rv5 * days_per_year) as annualized_volatility
from realized_measures join symbols using (symbol)
where status = 'ok';
comment on view realized_volatility is 'The volatility of each ok day''s trading hours. NULL where the day has no rv5.';
comment on column realized_volatility.annualized_volatility is 'The square root of rv5 times the days in a year; decimal.';

create view latest_forecasts as
select symbol, model, origin, horizon, target, variance, sqrt(variance * days_per_year) as annualized_volatility, status,
       measure
from forecasts join symbols using (symbol)
qualify origin = max(origin) over (partition by symbol, model);
comment on view latest_forecasts is 'Each model''s forecast path from its last origin.';
comment on column latest_forecasts.annualized_volatility is 'The square root of the variance times the days in a year.';
comment on column latest_forecasts.status is 'As in forecasts.';
