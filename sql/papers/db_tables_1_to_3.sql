-- Dettling and Bühlmann, tables 1 to 3: one-day errors of the daily decimal volatility.
select symbol, measure, model, n, rss, rss_percent_behind, rsad, rsad_percent_behind
from forecast_scores
where horizon = 1
order by symbol, measure, rss, model;
