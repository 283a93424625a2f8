-- Härdle, Hautsch and Pigorsch, figure 13.3: autocorrelations of realized variance. Bartlett's 95% band is 0 ± band.
select symbol, series, lag, autocorrelation,
       1.959964 * sqrt((1 + 2 * coalesce(sum(autocorrelation ^ 2) over earlier, 0)) / value) as band
from autocorrelations
join stylized_facts using (symbol, series)
where statistic = 'n' and series in ('rv', 'log_rv')
window earlier as (partition by symbol, series order by lag rows between unbounded preceding and 1 preceding)
order by symbol, series, lag;
