"""The currency that a symbol is quoted in. hfvol converts none, so positions must share one."""

import re

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config.sections import SymbolSettings

_QUOTES = "USD[TC]?|EUR|JPY|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|TRY|ZAR|MXN|BRL|HKD|SGD|CN[HY]|KRW|INR|BTC|ETH"
_CITIES = {
    "USD": "New_York Chicago",
    "EUR": "Berlin Paris Amsterdam Brussels Lisbon Madrid Rome Vienna Helsinki Dublin Athens",
    "GBP": "London",
    "CHF": "Zurich",
    "JPY": "Tokyo",
    "CAD": "Toronto",
    "AUD": "Sydney",
    "HKD": "Hong_Kong",
    "CNY": "Shanghai",
    "INR": "Kolkata Calcutta",
}


def currency_of(name: str, symbol: SymbolSettings) -> str:
    """A symbol's currency: as it is set, else as the name of a pair ends, else that of its exchange's country."""
    if symbol.currency:
        return symbol.currency
    if symbol.calendar in ("fx", "24/7"):
        quote = re.fullmatch(rf".{{3,}}?({_QUOTES})(?:[^A-Z].*)?", name.upper())
        return quote[1] if quote else f"that of {symbol.calendar}"
    city = str(get_calendar(symbol).zone).rpartition("/")[2]
    return next((code for code, cities in _CITIES.items() if city in cities.split()), f"that of {city}")
