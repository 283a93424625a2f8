-- The days on which a 1% VaR was violated.
select symbol, model, method, target, return_cc, value_at_risk, expected_shortfall
from risk_outcomes
where level = 0.01 and violated
order by symbol, target, model, method;
