create view latest_risk as
select symbol, model, method, level, origin, target, value_at_risk, expected_shortfall
from risk_forecasts
qualify origin = max(origin) over (partition by symbol, model);
comment on view latest_risk is 'Each model''s VaR and ES from its last origin.';

create view risk_outcomes as
with paired as (
    select risk.*, coalesce(days_since_close, 1) as days_since_close, coalesce(event_scale, 1) as scale,
           case when day.status != 'closed' then coalesce(
               return_since_close, case when suspect_return is null and day.status != 'scale_break' then return_cc end
           ) end as return_cc
    from risk_forecasts as risk
    left join realized_measures as day on day.symbol = risk.symbol and day.date = risk.target
), spanned as (
    select * replace (
        case when days_since_close = 1 then value_at_risk
             else sqrt(days_since_close * avg(scale * scale) over span) * avg(value_at_risk / scale) over span end as value_at_risk,
        case when days_since_close = 1 then expected_shortfall
             else sqrt(days_since_close * avg(scale * scale) over span) * avg(expected_shortfall / scale) over span end as expected_shortfall,
        case when days_since_close = 1 then volatility
             else sqrt(days_since_close * avg(scale * scale) over span) * avg(volatility / scale) over span end as volatility)
    from paired
    window span as (
        partition by symbol, model, method, level order by origin
        rows between days_since_close - 1 preceding and current row)
)
select symbol, model, method, level, target, value_at_risk, expected_shortfall, return_cc,
       return_cc < value_at_risk as violated, volatility,
       (return_cc - expected_shortfall) / volatility as es_residual, days_since_close
from spanned
where return_cc is not null;
comment on view risk_outcomes is 'Each VaR and ES beside the return that followed: the days that the backtests count.';
comment on column risk_outcomes.return_cc is 'The log return from the last known close.';
comment on column risk_outcomes.violated is 'Whether the return fell below the value at risk.';
comment on column risk_outcomes.es_residual is '(return_cc - expected_shortfall) / volatility. Where violated, its mean should be 0.';
comment on column risk_outcomes.days_since_close is 'The days that the return spans. VaR, ES and volatility are for that many.';
