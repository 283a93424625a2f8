"""The names that vendors and people give their columns."""

import re
import unicodedata
from functools import lru_cache

from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.registry import measures_for

# Letters and digits only, in lower case. Where a file has several names of one role, the earliest here wins.
_NAMES = {
    "time": "datetime timestamp dt tsevent ts time timem tradetime quotetime transacttime opentime starttime gmttime"
    " localtime timeutc utctime datetimeutc timestamputc timestampms timems siptimestamp ticktime unixtime unix epoch"
    " stamp t zeit uhrzeit zeitstempel heure hora 时间",
    "date": "date actionday tradedate tradingday tradingdate day dtyyyymmdd datum fecha 日期",
    "price": "price tradeprice lastprice last px lastpx prc p mid midprice preis kurs prix precio",
    "bid": "bid bidprice bidpx bestbid bestbidprice ratebid bidpx00 bidprice1 bp",
    "ask": "ask ofr offer askprice offerprice askpx bestask bestaskprice bestoffer rateask askpx00 askprice1 ap",
    "open": "open openprice opening o",
    "high": "high highprice h",
    "low": "low lowprice l",
    "close": "close closeprice closing closelast c",
    "size": "size tradesize volume tradevolume qty quantity amount shares lastsize tickvol tickvolume vol v volumen",
    "symbol": "symbol ticker sym symroot instrument pair currencypair tickersymbol ric security contract",
    "venue": "ex exchange venue exch",
    "condition": "cond condition conditions salecondition trscond",
    "correction": "corr correction trcorr tradecorrectionindicator",
}
# What a column of words may say that its row is.
_ROW_TYPES = {
    "trade": "trade tradenb trades trd last lasttrade lastprice sale fill execution execute executed match deal",
    "bid": "bid bestbid bidprice quotebid quotebidnb",
    "ask": "ask offer bestask bestoffer askprice quoteask quoteasknb",
    "quote": "quote quotes bidask bbo nbbo",
    "order": "add new insert cancel cancelled canceled delete modify replace open received change done",
}
_TYPE_OF = {word: kind for kind, words in _ROW_TYPES.items() for word in words.split()}
_TYPE_OF_LETTER = {"t": "trade", "b": "bid", "a": "ask", "q": "quote"}
_WORDS_FOR_PRICE = {"price", "px", "prc", "pr", "rate"}
_WORDS_FOR_A_ROLE = {"bid", "ask", "offer", "open", "opening", "high", "low", "close", "closing"}
NAMES = {role: names.split() for role, names in _NAMES.items()}
ROLE_OF = {name: role for role, names in NAMES.items() for name in names}

# The columns of a daily table, each with the power of a return that it scales with.
_POWERS = {"open": 0, "close": 0, "n_ticks": 0, "return_oc": 1, "return_cc": 1} | {
    measure.column.name: measure.power for measure in measures_for(MeasureOptions()) if measure.power is not None
}
# Their other names, the best first. A name without a grid is taken to be on five minutes.
_DAILY_NAMES = {
    "symbol": _NAMES["symbol"],
    "open": "openprice",
    "close": "closeprice",
    "n_ticks": "nobs ntrades",
    "return_oc": "opentoclose retoc ocreturn opentoclosereturn",
    "return_cc": "closetoclose retcc ccreturn closetoclosereturn",
    "rv5": "rv5min rv5m rv realizedvariance realisedvariance rvar realizedvar",
    "tsrv": "rktwoscale",
    "bv5": "bpv5 bv bpv bipowervariation",
    "medrv5": "medrv",
    "minrv5": "minrv",
    "rsv5_down": "rsvdown rsv5 rsv rvn rvneg rvminus rsneg rsminus",
    "rsv5_up": "rsvup rvp rvpos rvplus rspos rsplus",
    "rq5": "rq realizedquarticity",
    "tq5": "tpq5 tq tpq",
    "rskew5": "rskew",
    "rkurt5": "rkurt",
}
DAILY_ROLES = ("date", "symbol", *_POWERS)
_PARTS_OF_A_VARIANCE = ("rsv5_down", "rsv5_up", "jump5", "noise_variance", "rv5_low", "rv5_high")
_DAILY_ROLE_OF = {
    name: (role, rank)
    for role in ("symbol", *_POWERS)
    for rank, name in enumerate([role.replace("_", ""), *_DAILY_NAMES.get(role, "").split()])
    if role != "rv5_ss"  # the Oxford-Man library's is unreliable, so it is read only on request
}


@lru_cache(maxsize=2**14)
def plain(name: str) -> str:
    """The name without case, accents, punctuation or unit: "<CLOSE>" and "Close (USD)" are both "close"."""
    text = unicodedata.normalize("NFKD", name[:200]).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", "", text))


def words_in(name: str) -> list[str]:
    """The words of a name, in lower case: "BidPrice1" and "bid_price_1" both have bid, price and 1."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name[:200])]


def price_role_in(name: str) -> str | None:
    """The price that a name stands for, if its other words only say that it is a price, or the best or the first."""
    words = {word for word in words_in(name) if word not in ("best", "l", "level") and word.strip("0") not in ("", "1")}
    if re.match(r"\d\. ", name):  # numbered columns
        words = set(words_in(name)[1:])
    rest = words - _WORDS_FOR_PRICE
    if len(rest) == 1 and (word := min(rest)) in _WORDS_FOR_A_ROLE:
        return ROLE_OF[word]
    return "price" if words != rest and rest <= {"trade", "trd", "last", "deal", "match", "exec", "execution"} else None


def row_type(cell: str, by_letter: bool = False) -> str | None:
    """What a word says that its row is: "trade", "bid", "ask", "quote", or an "order" event that is no price."""
    return _TYPE_OF.get(plain(cell)) or (_TYPE_OF_LETTER.get(plain(cell)) if by_letter else None)


def roles_named(cells: tuple[str, ...]) -> set[str]:
    return {ROLE_OF[name] for name in map(plain, cells) if name in ROLE_OF}


def is_daily_role(role: str) -> bool:
    return role in DAILY_ROLES or bool(re.fullmatch(r"r[vq][1-9][0-9]{0,3}", role))


def daily_role_of(name: str) -> tuple[str, int] | None:
    """The role of a daily table's column, and a rank: of several names for one role, the lowest wins."""
    signed = re.sub(r"(?i)^(rv|rs)v?[_^]?([-+])$", lambda match: "rsv" + ("up" if match[2] == "+" else "down"), name)
    grid = re.fullmatch(r"(rv[1-9][0-9]{0,2})(min|m)?", plain(signed))
    return _DAILY_ROLE_OF.get(plain(signed)) or ((grid[1], int(bool(grid[2]))) if grid else None)


def power_of(role: str) -> int:
    """The power of a return that a column scales with: 2 for a variance, which percent make 100² times as large."""
    return _POWERS.get(role, {"rv": 2, "rq": 4}.get(role[:2], 0))


def is_variance(role: str) -> bool:
    """Whether it estimates the whole variance of a day."""
    return is_daily_role(role) and power_of(role) == 2 and role not in _PARTS_OF_A_VARIANCE
