create view latest_risk as
select symbol, model, method, level, origin, target, value_at_risk, expected_shortfall
from risk_forecasts
qualify origin = max(origin) over (partition by symbol, model);
comment on view latest_risk is 'Each model''s VaR and ES from its last origin.';

create view risk_outcomes as
select risk.symbol, model, method, level, target, value_at_risk, expected_shortfall, return_cc,
       return_cc < value_at_risk as violated, volatility,
       (return_cc - expected_shortfall) / volatility as es_residual
from risk_forecasts as risk
join realized_measures as day on day.symbol = risk.symbol and day.date = risk.target
where day.status = 'ok' and return_cc is not null;
comment on view risk_outcomes is 'Each VaR and ES beside the return that followed: the days that the backtests count.';
comment on column risk_outcomes.violated is 'Whether the return fell below the value at risk.';
comment on column risk_outcomes.es_residual is '(return_cc - expected_shortfall) / volatility. Where violated, its mean should be 0.';
