-- Each symbol's five most volatile days, by rv5.
select symbol, date, annualized_volatility
from realized_volatility
where annualized_volatility is not null
qualify row_number() over (partition by symbol order by annualized_volatility desc) <= 5
order by symbol, annualized_volatility desc;
