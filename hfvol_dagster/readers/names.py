"""The names that vendors and people give their columns."""

import re
import unicodedata

# Letters and digits only, in lower case. Where a file has several names of one role, the earliest here wins.
_NAMES = {
    "time": "datetime timestamp dt tsevent ts time timem tradetime quotetime transacttime opentime starttime gmttime"
    " localtime timeutc utctime datetimeutc timestamputc timestampms timems siptimestamp ticktime unixtime unix epoch"
    " stamp t zeit uhrzeit zeitstempel heure hora",
    "date": "date tradedate day dtyyyymmdd datum fecha",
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
NAMES = {role: names.split() for role, names in _NAMES.items()}
ROLE_OF = {name: role for role, names in NAMES.items() for name in names}


def plain(name: str) -> str:
    """The name without case, accents, punctuation or unit: "<CLOSE>" and "Close (USD)" are both "close"."""
    text = unicodedata.normalize("NFKD", name[:200]).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", "", text))


def roles_named(cells: tuple[str, ...]) -> set[str]:
    return {ROLE_OF[name] for name in map(plain, cells) if name in ROLE_OF}
