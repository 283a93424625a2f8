create view removed_rows as
select removed.symbol, removed.date, removed.ts, removed.rule, removed.price,
       raw.bid, raw.ask, raw.size, raw.venue, raw.condition, raw.file, raw.line
from removed_ticks as removed
left join raw_ticks as raw using (symbol, date, seq, ts);
comment on view removed_rows is 'Each row that cleaning removed, with the rule and where it stands in its file.';

create view day_counts as
select symbol, status, count(*) as days, min(date) as first_date, max(date) as last_date
from realized_measures
group by symbol, status;
comment on view day_counts is 'Trading days by status.';
comment on column day_counts.days is 'The number of days with this status.';
comment on column day_counts.first_date is 'The first of them.';
comment on column day_counts.last_date is 'The last of them.';

create view trading_days as
with spans as (
    select symbol, min(date) as first_date, max(date) as last_date from realized_measures group by symbol
)
select symbol, date, open, close
from spans
join symbols using (symbol)
join calendar_days using (calendar_id)
where date between first_date and last_date + interval 1 year;
comment on view trading_days is
    'Each symbol''s trading days, from its first measured day to a year after its last, or as far as its calendar knows.';
comment on column trading_days.open is 'When the day''s first session starts, UTC.';
comment on column trading_days.close is 'When its last session ends, UTC.';

create macro why_missing(wanted_symbol, wanted_date) as table
with asked as (
    select wanted_symbol::varchar as symbol, wanted_date::date as date
), span as (
    select min(date) as first_date, max(date) as last_date from realized_measures semi join asked using (symbol)
), removals as (
    select string_agg(rule || ' ' || rows_removed, ', ' order by rows_removed desc, rule) as rows_removed
    from cleaning_log semi join asked using (symbol, date)
    where rows_removed > 0
)
select symbol, date, status,
       case when symbol in (select portfolio from portfolios) and calendar_id is null then
                'That is a portfolio. The table portfolio_returns has the status of its days; ask here for a member.'
            when calendar_id is null then 'hfvol.toml has no such symbol, or its settings have an error.'
            when status in ('missing', 'late_start', 'early_end') then meaning
                || ' Either the files have a hole, or it is a holiday that the calendar ' || calendar
                || ' does not know; `closures` declares one.'
            when status = 'ok' and date not in (
                select target from risk_forecasts semi join asked using (symbol) where target is not null
            ) then meaning || ' It is measured, but no model has a VaR for it: models need a history first,'
                || ' and the table notices says what else they lack.'
            when status is not null then meaning
            when first_date is null then 'No day of this symbol has been measured.'
            when date < first_date then 'The data starts later, on ' || first_date || '.'
            when date > last_date then 'The data ends earlier, on ' || last_date || '.'
            when calendar_days.open is null then 'The calendar ' || calendar || ' is closed on this date, a '
                || dayname(date) || case when isodow(date) < 6 then ': it is a holiday or another closure.' else '.' end
            else 'It has not been computed. `hfvol run` without --from and --to does that.'
       end as reason,
       n_ticks, rows_removed, flag
from asked
cross join span
cross join removals
left join symbols using (symbol)
left join calendar_days using (calendar_id, date)
left join realized_measures using (symbol, date)
left join day_statuses using (status);
comment on macro table why_missing is 'Why a date of a symbol has no figures, or is not ok: one row for any date.';
