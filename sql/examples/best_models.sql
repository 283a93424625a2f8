-- Each symbol's models by their one-day QLIKE, best first.
select symbol, model, n, qlike, qlike / min(qlike) over (partition by symbol) as ratio_to_best
from forecast_scores
where horizon = 1
order by symbol, qlike;
