"""Which column plays which role: by the settings, else by its name, else by what it holds."""

import re
from dataclasses import replace
from itertools import groupby

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import NAMES, plain, price_role_in
from hfvol_dagster.readers.options import OHLC, PRICE_ROLES, ROLES, ReadOptions
from hfvol_dagster.readers.roles.content import Numbers, headerless_roles
from hfvol_dagster.readers.roles.header import Shape
from hfvol_dagster.readers.roles.lookup import NO_VALUE, ignored_columns, is_number, locate, unclear
from hfvol_dagster.readers.roles.plan import Plan
from hfvol_dagster.readers.roles.times import refuse_days, time_columns
from hfvol_dagster.readers.roles.wide import roles_by_instrument, side_to_read


def plan_columns(shape: Shape, options: ReadOptions) -> Plan:
    for role in sorted(options.columns.keys() - set(ROLES)):
        raise InputError(f'"{role}" is a column of daily files only', 'Set `format = "daily"`.')
    given = {role: locate(shape, role, column) for role, column in options.columns.items()}
    shape = shape.without(ignored_columns(shape, options) - set(given.values()))
    roles = given | time_columns(shape, given, options)
    refuse_days(shape, roles, options)
    if given.keys() & set(PRICE_ROLES):
        return _plan(shape, roles | _named_columns(shape, roles, _roles_in_play(given)), options)
    if not shape.header:
        return _guessed(shape, headerless_roles(shape, roles) | roles, options, "There is no header")
    if not shape.instruments:
        roles |= _named_columns(shape, roles, _roles_in_play(given))
        if not _has_prices(roles) or {"high", "low"} <= roles.keys():
            worded = _worded_prices(shape, roles)
            roles |= {role: i for role, i in worded.items() if role in OHLC or not _has_prices(roles)}
        if _stands_still(shape, roles, "close", beside="price") and "close" not in given:
            del roles["close"]
        if _has_prices(roles):
            return _plan(shape, roles, options)
    return _by_instrument(shape, roles, options) or _by_content(shape, roles, options)


def _has_prices(roles: dict[str, int]) -> bool:
    return bool(roles.keys() & {"price", "close"}) or roles.keys() >= {"bid", "ask"}


def _stands_still(shape: Shape, roles: dict[str, int], role: str, beside: str) -> bool:
    """Whether a price stays while the one beside it moves, as the day's open or the last day's close does."""
    if not {role, beside} <= roles.keys():
        return False
    own, other = (len(list(groupby(shape.sample[roles[name]]))) for name in (role, beside))
    return other > 5 * own


def _plan(shape: Shape, roles: dict[str, int], options: ReadOptions) -> Plan:
    return Plan(*_kind(shape, roles, options))


def _guessed(shape: Shape, roles: dict[str, int], options: ReadOptions, cause: str) -> Plan:
    listed = ", ".join(
        f"{role} = {shape.setting_for(i)}" for role, i in sorted(roles.items(), key=lambda item: item[1])
    )
    warning = f"{cause}, so the columns were guessed. Set `columns = {{ {listed} }}` to confirm."
    return replace(_plan(shape, roles, options), warnings=(warning,), is_guessed=True)


def _by_instrument(shape: Shape, roles: dict[str, int], options: ReadOptions) -> Plan | None:
    instruments = roles_by_instrument(shape, roles)
    if not instruments or not _has_prices(next(iter(instruments.values()))):
        return None
    # StartPrice, MaxPrice, MinPrice and EndPrice are no four instruments.
    if not shape.instruments and max(map(len, instruments.values())) == 1 and Numbers(shape, roles).bars():
        return None
    side = side_to_read(instruments)
    if side or (len(instruments) == 1 and not shape.instruments):
        own = instruments[side or min(instruments)]
        return replace(_guessed(shape, roles | own, options, "No price has a known name"), is_guessed=False)
    if len(instruments) == 1:
        return _plan(shape, roles | instruments[min(instruments)], options)
    if "symbol" in roles:
        return None
    plans = {name: _plan(shape, roles | own, options) for name, own in instruments.items()}
    own_roles = {name: dict(plan.roles.items() - roles.items()) for name, plan in plans.items()}
    return Plan(plans[min(plans)].kind, roles, {name: dict(sorted(own.items())) for name, own in own_roles.items()})


def _by_content(shape: Shape, roles: dict[str, int], options: ReadOptions) -> Plan:
    """Guess the roles from the numbers, where the header has no known name of a price."""
    if roles.keys() & set(PRICE_ROLES):
        raise unclear(shape, "there is no price, no bid with an ask, and no close")
    numbers = Numbers(shape, roles)
    if found := numbers.bars() or numbers.ticks():
        return _guessed(shape, found | roles, options, "No price has a known name")
    prices, kind = _unnamed_prices(shape, roles), "bar" if _are_closes(options) else "trade"
    if len(prices) == 1:
        ((name, index),) = prices.items()
        return Plan(kind, roles | {"price": index}, warnings=(f'The column "{name}" was taken as the price.',))
    if not numbers.may_be_symbols(prices.values()):
        raise unclear(shape, "there is no price with a known name")
    return Plan(kind, roles, {name: {"price": index} for name, index in prices.items()})


def _are_closes(options: ReadOptions) -> bool:
    """Whether the settings say that a lone price is the close of a bar."""
    return options.kind == "bars" or (options.kind == "auto" and bool(options.bar_length))


def _roles_in_play(given: dict[str, int]) -> list[str]:
    """The roles to seek by name. Once the user names one price, those of other kinds of table are left out."""
    prices: tuple[str, ...] = PRICE_ROLES
    if given.keys() & set(OHLC):
        prices = OHLC
    elif given.keys() & {"price", "bid", "ask"}:
        prices = ("bid", "ask")
    return [*prices, "size", "symbol", "venue", "condition", "correction"]


def _named_columns(shape: Shape, taken: dict[str, int], wanted: list[str]) -> dict[str, int]:
    names = {i: plain(name) for i, name in enumerate(shape.names) if i not in taken.values()}
    # Alone, C, O, V or EX can be the ticker above a column of prices.
    letters_are_roles = {"o", "h", "l", "c"} <= set(names.values()) or "t" in map(plain, shape.names)
    # Without a high and a low, C may be the conditions of a trade or a quote.
    if not {"h", "l"} <= set(names.values()) and {"p", *NAMES["bid"]} & set(names.values()):
        names = {i: name for i, name in names.items() if name != "c"}
    roles = {}
    for role in (role for role in wanted if role not in taken):
        for name in NAMES[role]:
            found = [i for i in names if names[i] == name and (len(name) > 1 or letters_are_roles)]
            if any(shape.sample[i] != shape.sample[found[0]] for i in found):
                raise unclear(shape, f"there is more than one {role}")
            if found:
                roles[role] = found[0]
                break
    return roles


def _worded_prices(shape: Shape, taken: dict[str, int]) -> dict[str, int]:
    """The prices whose names have a known word among others, such as BidPrice1, if each role has only one."""
    found = [(price_role_in(name), i) for i, name in enumerate(shape.names) if i not in taken.values()]
    roles = [role for role, _ in found]
    return {role: i for role, i in found if role and role not in taken and roles.count(role) == 1}


def _kind(shape: Shape, roles: dict[str, int], options: ReadOptions) -> tuple[str, dict[str, int]]:
    others = {role: index for role, index in roles.items() if role not in PRICE_ROLES}
    last = roles.get("close", roles.get("price"))
    ranges = {role: roles[role] for role in OHLC[:3] if role in roles}
    has_ends = {"open", "close"} <= roles.keys() and not _stands_still(shape, roles, "open", beside="close")
    has_range = len(ranges) == 3 or has_ends or {"high", "low", "close"} <= roles.keys()
    if last is not None and ((has_range and options.kind != "ticks") or _are_closes(options)):
        return "bar", others | ranges | {"price": last}
    sides = {role: roles[role] for role in ("bid", "ask") if role in roles}
    price = roles.get("price", last)
    is_mid = price is not None and "price" not in options.columns and plain(shape.names[price]).startswith("mid")
    if len(sides) == 2 and (price is None or is_mid or not (shape.filled(price) or "price" in options.columns)):
        return "quote", others | sides
    if price is None:
        raise unclear(shape, "there is no price, no bid with an ask, and no close")
    if (
        price == roles.get("close")
        and "time" not in options.columns
        and options.kind != "ticks"
        and plain(shape.names[roles["time"]]) in ("opentime", "starttime")
    ):
        problem = "it has closing prices at opening times, as a table of bars or of days does"
        raise InputError(problem, 'For bars, set their length, as in `bar_length = "1min"`.')
    return "trade", others | {"price": price} | (sides if len(sides) == 2 else {})


def _unnamed_prices(shape: Shape, roles: dict[str, int]) -> dict[str, int]:
    columns = [
        i
        for i, name in enumerate(shape.names)
        if i not in roles.values()
        and plain(name) not in ("", "id", "index", "unnamed0", "indexlevel0", "row", *NAMES["time"], *NAMES["date"])
        and (set(shape.sample[i]) <= set(NO_VALUE) or any(map(is_number, shape.sample[i])))
    ]
    prices = {shape.names[i]: i for i in columns}
    like_a_field = any(re.search(r"(?i)price|bid|ask|open|close|volume|size|return", name) for name in prices)
    if not prices or len(prices) < len(columns) or roles.keys() - {"time", "date"} or (like_a_field and columns[1:]):
        raise unclear(shape, "there is no price with a known name")
    return prices
