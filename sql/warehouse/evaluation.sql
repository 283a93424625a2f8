create view best_forecasts as
with field as (
    select symbol, measure, horizon, min(model) filter (rank = 1) as model,
           list(model order by rank, model) filter (in_mcs) as confidence_set,
           min(n) as n, min(null_reason) filter (rank is null) as null_reason
    from forecast_scores
    group by symbol, measure, horizon
)
select symbol, measure, horizon, model, field.n, qlike, confidence_set, content, standard_error as content_se,
       field.null_reason
from field
left join forecast_scores as scores using (symbol, measure, horizon, model)
left join (select * from forecast_content where proxy = measure) using (symbol, measure, horizon, model);
comment on view best_forecasts is 'The model with the lowest qlike at each horizon; of equal ones, the first by name.';
comment on column best_forecasts.null_reason is 'Why no model is named: it would be on too few days.';
comment on column best_forecasts.confidence_set is
    'The models that the data cannot tell from the best, best first. NULL as in forecast_scores.in_mcs.';
comment on column best_forecasts.content_se is 'The standard error of content.';

create view which_forecast as
with listed as (
    select symbol, measure, count(*) filter (left_out is null) as models_compared
    from forecast_coverage
    group by symbol, measure
), beaten as (
    select symbol, measure, model, list(horizon order by horizon) as beaten_at
    from forecast_scores
    where not in_mcs
    group by symbol, measure, model
)
select symbol, measure, model, content_horizon, positive_horizon, tested_horizon,
       confidence_set, coalesce(beaten_at, []::integer[]) as beaten_at, n, models_compared,
       case when best.null_reason is not null then
                'No verdict: too few observations. ' || n || case when n = 1 then ' day is' else ' days are' end
                || ' scored, and a ranking needs 40.'
            when content_horizon is null then 'No verdict: too few observations, or a constant measure.'
            when content_horizon = 0 then
                model || ' has the lowest loss, but is not shown to beat the long-run mean even one day ahead.'
            else model || ' has the lowest loss one day ahead, and beats the long-run mean up to '
                || content_horizon || case when content_horizon = 1 then ' day' else ' days' end || ' ahead'
                || case when content_horizon = tested_horizon then ', the longest horizon tested.' else '.' end
       end || case when beaten.beaten_at is null then ''
                   else ' Another model is clearly better at horizon ' || array_to_string(beaten.beaten_at, ', ') || '.'
              end
           as verdict
from listed
left join (select * from best_forecasts where horizon = 1) as best using (symbol, measure)
left join (select * from content_horizons where proxy = measure) using (symbol, measure, model)
left join beaten using (symbol, measure, model);
comment on view which_forecast is 'Which forecast to trust, and how far ahead: one row for each symbol and measure.';
comment on column which_forecast.model is 'The model with the lowest qlike one day ahead.';
comment on column which_forecast.confidence_set is 'The models that the data cannot tell from it, itself included.';
comment on column which_forecast.beaten_at is
    'The mcs_horizons at which it is out of the confidence set. best_forecasts says what to use there.';
comment on column which_forecast.models_compared is 'How many models it was chosen from.';
comment on column which_forecast.verdict is 'The answer in words.';
