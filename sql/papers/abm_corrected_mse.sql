-- Andersen, Bollerslev and Meddahi, section 2.2: the MSE against the realized and against the integrated variance,
-- in percent to the fourth power.
select symbol, measure, model, horizon, n, 1e8 * mse as mse, 1e8 * mse_corrected as mse_corrected,
       1 - mse_corrected / mse as error_share, null_reason
from corrected_scores
where horizon in (1, 10)
order by symbol, measure, horizon, model;
