-- Dettling and Bühlmann (2002), table 6: violations of the 1% VaR with t innovations, and the two-sided binomial test.
-- With `fit_on_learning_set` of [risk], n is every test day that has a return.
select symbol, model, n, expected_violations, violations, binomial_p
from risk_backtests
where method = 'student_t' and level = 0.01
order by symbol, model;
