-- Each symbol's models by their one-day QLIKE, best first.
select symbol, measure, model, n, qlike, qlike / min(qlike) over (partition by symbol, measure) as ratio_to_best
from forecast_scores
where horizon = 1
order by symbol, measure, qlike;
