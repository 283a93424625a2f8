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
