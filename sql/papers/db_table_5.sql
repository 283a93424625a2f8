-- Dettling and Bühlmann (2002), table 5: the degrees of freedom of the t fitted to each model's forecast residuals.
-- With `fit_on_learning_set` of [risk] there is one fit. Otherwise this is the last, on at most `window` residuals.
select symbol, model, max(origin) as origin, arg_max(degrees_of_freedom, origin) as degrees_of_freedom
from risk_forecasts
where method = 'student_t'
group by symbol, model
order by symbol, model;
