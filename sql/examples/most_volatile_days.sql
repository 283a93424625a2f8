-- Each symbol's five most volatile days.
select symbol, date, annualized_volatility
from realized_volatility
qualify row_number() over (partition by symbol order by annualized_volatility desc) <= 5
order by symbol, annualized_volatility desc;
