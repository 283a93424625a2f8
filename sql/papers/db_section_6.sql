-- Dettling and Bühlmann (2002), sections 6.2 and 6.3: are the forecast residuals, the ES residuals or the squares of
-- either autocorrelated? A small permutation_p says yes. It needs `diagnostics` of [risk].
select symbol, model, residuals, level, squared, n, lags, first_autocorrelation, ljung_box, permutation_p, null_reason
from residual_tests
where method = 'student_t'
order by symbol, model, residuals desc, level, squared;
