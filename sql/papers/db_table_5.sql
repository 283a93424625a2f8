-- Dettling and Bühlmann (2002), table 5: the degrees of freedom of the t fitted to each model's forecast residuals.
-- This is the last fit, on at most `window` residuals of [risk].
select symbol, model, max(origin) as origin, arg_max(degrees_of_freedom, origin) as degrees_of_freedom
from risk_forecasts
where method = 'student_t'
group by symbol, model
order by symbol, model;
