-- What each cleaning rule removed.
select symbol, rule, sum(rows_removed) as rows_removed, count(skipped) as days_skipped
from cleaning_log
group by symbol, rule
order by symbol, rows_removed desc, rule;
