-- Härdle, Hautsch and Pigorsch, table 13.1: stylized facts, with variances in percent squared.
with in_percent as (
    select symbol, statistic, series,
           case when statistic in ('mean', 'median') or statistic like 'quantile%' then
                    case series when 'rv' then value * 1e4 when 'log_rv' then value + ln(1e4) else value end
                when statistic = 'variance' and series = 'rv' then value * 1e8
                else value end as value
    from stylized_facts
    where series != 'shrunk_rv'
)
select symbol, statistic,
       max(value) filter (series = 'rv') as rv,
       max(value) filter (series = 'log_rv') as log_rv,
       max(value) filter (series = 'standardized_return') as standardized_return
from in_percent
group by symbol, statistic
order by symbol, statistic;
