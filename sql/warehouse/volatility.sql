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

create view summed_forecasts as
with summed as (
    select symbol, model, origin, horizon, target, measure,
           case when count(variance) over path = horizon then sum(variance) over path end as variance
    from forecasts
    window path as (partition by symbol, model, origin order by horizon)
)
select symbol, model, origin, horizon, variance, sqrt(variance / horizon * days_per_year) as annualized_volatility,
       sqrt(variance) as volatility, target, measure
from summed join symbols using (symbol);
comment on view summed_forecasts is 'Forecasts of the variance of the next days together, for each number of days.';
comment on column summed_forecasts.horizon is 'The number of trading days that are summed, from the one after the origin.';
comment on column summed_forecasts.variance is
    'Of days 1 to horizon together, decimal. NULL if one of them has no forecast; forecasts.status says why.';
comment on column summed_forecasts.annualized_volatility is 'The square root of their mean variance times the days in a year.';
comment on column summed_forecasts.volatility is 'The square root of the variance: over all these days, not annualized.';
comment on column summed_forecasts.target is 'The last of these days.';
comment on column summed_forecasts.measure is 'The column of realized_measures that is forecast. rv5 leaves out the nights.';

create view period_volatility as
with periods(period) as (values ('week'), ('month'), ('quarter'), ('year')),
placed as (
    select symbol, period, date_trunc(period, date)::date as start, date, variance, measure,
           case when variance is not null then return_overnight end as night,
           case when status not in ('scale_break', 'impossible') then return_since_close end as move, days_since_close,
           row_number() over (partition by symbol, period, date_trunc(period, date) order by date) as place
    from realized_measures
    left join daily_variances using (symbol, date)
    cross join periods
    where status != 'closed'
), measured as (
    select symbol, period, start, max(date) as last_date, count(variance) as days, count(night) as nights,
           avg(variance) as of_hours, avg(night * night) as of_nights,
           -- A return that spans more days than the period has had so far is partly of the period before.
           sum(move * move) filter (days_since_close <= place)
               / sum(days_since_close) filter (days_since_close <= place and move is not null) as of_closes,
           string_agg(distinct measure, ', ' order by measure) as measures,
           count(night) > 0 and 2 * count(night) >= count(variance) as has_nights
    from placed
    group by symbol, period, start
), scheduled as (
    select calendar_id, period, date_trunc(period, date)::date as start, count(*) as trading_days, max(date) as last_day
    from calendar_days cross join periods
    group by all
)
select symbol, period, start as date, days,
       sqrt(days_per_year * case when has_nights then of_hours + of_nights else of_closes end) as annualized_volatility,
       sqrt(days_per_year * of_hours) as annualized_volatility_trading_hours,
       sqrt(days_per_year * of_closes) as annualized_volatility_returns,
       trading_days, nights,
       case when has_nights then measures || ' and nights' when of_closes is not null then 'close-to-close returns'
            when days > 0 then 'none: no returns from one day to the next are known'
            else 'none: no ok day has a variance' end as basis,
       measures,
       count(case when last_date >= last_day then 1 end) over (partition by symbol, period order by start desc) as periods_ago
from measured
join symbols using (symbol)
left join scheduled using (calendar_id, period, start);
comment on view period_volatility is 'The realized volatility of each week, month, quarter and year.';
comment on column period_volatility.period is 'week (from Monday), month, quarter or year.';
comment on column period_volatility.date is 'The first calendar day of the period.';
comment on column period_volatility.days is 'The ok days with a variance that the figures rest on. Compare trading_days.';
comment on column period_volatility.annualized_volatility is
    'With the nights: from the mean variance of those days plus their mean squared overnight return. Where under half of the nights are known, annualized_volatility_returns.';
comment on column period_volatility.annualized_volatility_trading_hours is
    'The square root of the mean variance of those days times the days in a year; decimal.';
comment on column period_volatility.annualized_volatility_returns is
    'From squared close-to-close returns alone. It is noisier, but sees the moves on days that are missing or not ok. Suspected splits are left out.';
comment on column period_volatility.trading_days is 'The days that the calendar has in the whole period.';
comment on column period_volatility.nights is 'The days whose overnight return is known: not after a hole, nor at a suspected split.';
comment on column period_volatility.basis is 'What annualized_volatility is made from, or why it is NULL.';
comment on column period_volatility.measures is 'The measures of the days: rv5, or those that daily_variances takes in its place.';
comment on column period_volatility.periods_ago is '1 for the latest period that the symbol''s days have finished, 0 for one under way.';
