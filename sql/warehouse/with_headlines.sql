-- Views of the figures that each report puts first. The scripts run in the order of their names.

create view morning as
select symbol, origin, target, annualized_volatility_cc as annualized_volatility, level, value_at_risk,
       expected_shortfall, value_at_risk_money, expected_shortfall_money, provisional, last_return, breached,
       case when path is null then 'no report' else verdict end as verdict,
       currency, previous_value_at_risk, last_return_date, model, method, serious_notices
from symbols left join reports using (symbol);
comment on view morning is 'Each symbol''s risk for its next trading day, as in its report. NULL until it has one.';
comment on column morning.origin is 'The last trading day whose data the figures use.';
comment on column morning.target is 'The day that they are for. If it has passed, the data is late.';
comment on column morning.annualized_volatility is 'From close to close, the one behind the VaR; decimal.';
comment on column morning.value_at_risk is 'That day''s value at risk, as a log return. Losses are negative.';
comment on column morning.value_at_risk_money is 'value_at_risk times the symbol''s `value`; NULL without that setting.';
comment on column morning.expected_shortfall_money is 'expected_shortfall times that value.';
comment on column morning.verdict is
    'Of the backtests: passes, passes with doubts, too few days, not tested or fails. Or no report.';
comment on column morning.model is 'The model that the figures come from.';
comment on column morning.method is 'The method of the VaR and ES.';
comment on column morning.serious_notices is 'The number of notices which mean that figures may be wrong.';

create view headline_forecasts as
select * from summed_forecasts semi join reports using (symbol, model, origin);
comment on view headline_forecasts is 'The rows of summed_forecasts for the model and origin of each symbol''s report.';
comment on column headline_forecasts.horizon is 'The number of trading days that are summed, from the one after the origin.';
comment on column headline_forecasts.variance is 'Of days 1 to horizon together, decimal. NULL if one of them has no forecast.';
comment on column headline_forecasts.annualized_volatility is 'The square root of their mean variance times the days in a year.';
comment on column headline_forecasts.volatility is 'The square root of the variance: over all these days, not annualized.';
comment on column headline_forecasts.target is 'The last of these days.';
