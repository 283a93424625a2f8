"""Which column plays which role: by the settings, else by its name, else by what it holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.header import Shape
from hfvol_dagster.readers.names import NAMES, ROLE_OF, plain
from hfvol_dagster.readers.numbers import rough_number
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.stamps import epoch_unit_of
from hfvol_dagster.readers.written import is_date, is_stamp, is_time_of_day

OHLC = ("open", "high", "low", "close")
# How R, pandas and spreadsheets write that a symbol has no price in a row of side-by-side symbols.
NO_VALUE = ("", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL")
_REMEDY = "Name them by name or by position from 1, as in `columns = { time = 1, price = 2 }`."
_ENDS = r"^(bar|period|interval|time)?(close|end)"
_NO_SYMBOL = r"(?i)true|false|buy|sell|bid|ask|yes|no|nan?|null|none"


@dataclass(frozen=True)
class Plan:
    kind: str
    roles: dict[str, int]
    """Columns counted from 0. A bar's close has the role "price"."""
    side_by_side: dict[str, int] = field(default_factory=dict)
    """The price column of each symbol, in a table that has one for each."""
    warnings: tuple[str, ...] = ()


def plan_columns(shape: Shape, options: ReadOptions) -> Plan:
    given = {role: locate(shape, role, column) for role, column in options.columns.items()}
    roles = given | _time_columns(shape, given, options)
    warnings: tuple[str, ...] = ()
    if shape.header:
        roles |= _named_columns(shape, roles, _roles_in_play(given))
    elif not given.keys() & set(PRICE_ROLES):
        roles = _columns_by_content(shape, roles) | roles
        listed = ", ".join(f"{role} = {index + 1}" for role, index in sorted(roles.items(), key=lambda item: item[1]))
        warnings = (f"There is no header, so the columns were guessed. Set `columns = {{ {listed} }}` to confirm.",)
    if roles.keys() & set(PRICE_ROLES):
        kind, roles = _kind(shape, roles, options)
        return Plan(kind, roles, warnings=warnings)
    prices = _unnamed_prices(shape, roles)
    kind = "bar" if options.bar_length else "trade"
    if len(prices) == 1:
        ((name, index),) = prices.items()
        return Plan(kind, roles | {"price": index}, warnings=(f'The column "{name}" was taken as the price.',))
    return Plan(kind, roles, prices)


def unclear(shape: Shape, problem: str, remedy: str = _REMEDY) -> InputError:
    shown = shape.names if shape.header else [cells[0] for cells in shape.sample]
    listed = ", ".join(f'{number} "{name[:30]}"' for number, name in enumerate(shown[:15], 1))
    line = shape.header.line if shape.header else shape.first_line
    return InputError(f"{problem} among the columns {listed}", remedy, place=f"line {line}" if line else "")


def locate(shape: Shape, role: str, column: str | int) -> int:
    if isinstance(column, int):
        if column > len(shape.names):
            raise unclear(shape, f"there is no column {column} for {role}")
        return column - 1
    found = [i for i, name in enumerate(shape.names) if name == column.strip()]
    found = found or [i for i, name in enumerate(shape.names) if name and plain(name) == plain(column)]
    if len(found) == 1:
        return found[0]
    if found or not shape.header:
        raise unclear(shape, f'there is no single column named "{column}"')
    hint = suggestion(column, filter(None, shape.names))
    place = f"line {shape.header.line}" if shape.header.line else ""
    raise InputError(f'there is no column "{column}" for {role}', f"{hint} {_REMEDY}".strip(), place=place)


def mostly(shape: Shape, column: int, test: Callable[[str], object]) -> bool:
    cells = shape.filled(column)
    cells = cells[:: max(len(cells) // 40, 1)]
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def _is_number(cell: str) -> bool:
    return rough_number(cell) is not None


def _time_columns(shape: Shape, given: dict[str, int], options: ReadOptions) -> dict[str, int]:
    free = [i for i in range(len(shape.names)) if i not in given.values()]
    names = [plain(name) for name in shape.names]
    named = [i for name in NAMES["time"] + NAMES["date"] for i in free if names[i] == name]
    times = [given["time"]] if "time" in given else named
    # A stamp at midnight throughout is a date; an 8-digit id, or a count since midnight, can pass for one.
    dates = [given["date"]] if "date" in given else [i for i in named if mostly(shape, i, is_date)]
    dates.sort(key=lambda i: ROLE_OF.get(names[i]) != "date")
    if options.time_format and not dates:
        dates = [i for i in named if ROLE_OF[names[i]] == "date"]

    def is_whole(i: int) -> bool:
        return i not in dates and (mostly(shape, i, is_stamp) or mostly(shape, i, epoch_unit_of))

    for time in times:
        if is_whole(time) and not (dates and options.epoch_unit) and not ("date" in given and "time" in given):
            return {"time": time}
    for time in times:
        if dates and time != dates[0]:
            return {"date": dates[0], "time": time}
    clocks = [i for i in free if mostly(shape, i, is_time_of_day)]
    if times and mostly(shape, times[0], is_time_of_day):
        clocks = times[:1]
    elif times and not clocks:
        return {"time": times[0]}
    elif "date" in given and mostly(shape, given["date"], is_stamp) and not clocks:
        return {"time": given["date"]}
    days = dates or [i for i in free if mostly(shape, i, is_date)]
    days = [i for i in days if not mostly(shape, i, lambda cell: len(cell) == 6)] or days
    if len(clocks) == 1 and len(days) == 1:
        return {"date": days[0], "time": clocks[0]}
    if clocks and not days:
        raise unclear(shape, "there is a time of day but no date")
    stamps = [i for i in free if mostly(shape, i, is_stamp)]
    if not stamps and days and days[0] + 1 in free and mostly(shape, days[0] + 1, re.compile(r"\d{4,9}$").match):
        return {"date": days[0], "time": days[0] + 1}
    stamps = stamps or [i for i in free if mostly(shape, i, epoch_unit_of)]
    # Bars carry their end, and feeds their time of arrival, after the stamp in the first column.
    if len(stamps) == 1 or (stamps and stamps[0] == 0 and not shape.header):
        return {"time": stamps[0]}
    raise unclear(shape, "there is no single column with a date and a time of day")


def _roles_in_play(given: dict[str, int]) -> list[str]:
    """Naming one price column says what kind of table it is; names of the other kinds then count for nothing."""
    prices: tuple[str, ...] = PRICE_ROLES
    if given.keys() & set(OHLC):
        prices = OHLC
    elif "price" in given:
        prices = ()
    elif given.keys() & {"bid", "ask"}:
        prices = ("bid", "ask")
    return [*prices, "size", "symbol", "venue", "condition", "correction"]


def _named_columns(shape: Shape, taken: dict[str, int], wanted: list[str]) -> dict[str, int]:
    names = {i: plain(name) for i, name in enumerate(shape.names) if i not in taken.values()}
    # Alone, C, O, V or EX can be the ticker above a column of prices.
    letters_are_roles = {"o", "h", "l", "c"} <= set(names.values()) or "t" in map(plain, shape.names)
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


def _kind(shape: Shape, roles: dict[str, int], options: ReadOptions) -> tuple[str, dict[str, int]]:
    others = {role: index for role, index in roles.items() if role not in PRICE_ROLES}
    last = roles.get("close", roles.get("price"))
    ranges = {role: roles[role] for role in OHLC[:3] if role in roles}
    if last is not None and (len(ranges) == 3 or options.bar_length):
        if "bar_stamp" not in options.model_fields_set and re.search(_ENDS, plain(shape.names[roles["time"]])):
            problem = f'the column "{shape.names[roles["time"]]}" may mark the end of each bar'
            raise InputError(problem, 'Set `bar_stamp = "end"` or `bar_stamp = "start"`.')
        return "bar", others | ranges | {"price": last}
    sides = {role: roles[role] for role in ("bid", "ask") if role in roles}
    price = roles.get("price", last)
    is_mid = price is not None and "price" not in options.columns and plain(shape.names[price]).startswith("mid")
    if len(sides) == 2 and (price is None or is_mid or not shape.filled(price)):
        return "quote", others | sides
    if price is None:
        raise unclear(shape, "there is no price, no bid with an ask, and no close")
    if (
        price == roles.get("close")
        and "time" not in options.columns
        and plain(shape.names[roles["time"]]) in ("opentime", "starttime")
    ):
        problem = "it has closing prices at opening times, as a table of bars or of days does"
        raise InputError(problem, 'For bars, set their length, as in `bar_length = "1min"`.')
    return "trade", others | {"price": price}


def _unnamed_prices(shape: Shape, roles: dict[str, int]) -> dict[str, int]:
    columns = [
        i
        for i, name in enumerate(shape.names)
        if i not in roles.values()
        and plain(name) not in ("", "id", "index", "unnamed0", "indexlevel0", "row", *NAMES["time"], *NAMES["date"])
        and (set(shape.sample[i]) <= set(NO_VALUE) or any(map(_is_number, shape.sample[i])))
    ]
    prices = {shape.names[i]: i for i in columns}
    like_a_field = any(re.search(r"(?i)price|bid|ask|open|close|volume|size|return", name) for name in prices)
    if not prices or len(prices) < len(columns) or roles.keys() - {"time", "date"} or (like_a_field and columns[1:]):
        raise unclear(shape, "there is no price with a known name")
    return prices


def _columns_by_content(shape: Shape, taken: dict[str, int]) -> dict[str, int]:
    """Only the layouts that the numbers themselves bear out."""
    free = [i for i in range(len(shape.names)) if i not in taken.values() and shape.filled(i)]
    numeric = [i for i in free if mostly(shape, i, _is_number)]
    values = {i: np.array([rough_number(cell) for cell in shape.sample[i]], dtype=float) for i in numeric}
    after = [i for i in numeric if i > taken["time"]]

    def usually(holds: np.ndarray, share: float = 0.8) -> bool:
        return bool(holds.mean() >= share)

    def is_whole(i: int) -> bool:
        return not mostly(shape, i, re.compile(r"[.,]\d").search) and not (np.nan_to_num(values[i]) % 1).any()

    def near(a: int, b: int, share: float) -> bool:
        return usually(np.abs(values[a] - values[b]) <= share * np.abs(values[a]))

    roles = {}
    with np.errstate(all="ignore"):
        if not all(is_whole(i) for i in numeric if i not in after):
            after = []
        if len(after) == 1:
            roles = {"price": after[0]}
        elif len(after) == 2 and not is_whole(after[0]):
            first, second = after
            if is_whole(second) or not usually(np.abs(values[first] / values[second] - 1) < 0.2, 0.5):
                # Prices move less than sizes do; if not, the columns may stand the other way round.
                steps = [np.abs(np.diff(values[i], append=values[i][-1]) / values[i]) for i in after]
                spreads = [np.median(np.nan_to_num(step)) for step in steps]
                roles = {"price": first, "size": second} if is_whole(second) or spreads[0] <= spreads[1] else {}
            elif near(first, second, 0.02) and usually(values[first] <= values[second], 0.6):
                roles = {"bid": first, "ask": second}
        elif len(after) >= 4 and near(after[1], after[2], 0.2):
            opens, highs, lows, closes = (values[i] for i in after[:4])
            if usually((highs >= np.maximum(opens, closes)) & (lows <= np.minimum(opens, closes)), 0.95):
                roles = dict(zip((*OHLC, "size"), after, strict=False))
    words = [i for i in free if i not in numeric and not mostly(shape, i, re.compile(_NO_SYMBOL).fullmatch)]
    symbols = [i for i in words if mostly(shape, i, lambda cell: len(cell) > 1 and not is_stamp(cell))]
    if not roles or (symbols[1:] and "symbol" not in taken):
        raise unclear(shape, "there is no header, and it is not clear what is what")
    return roles | ({"symbol": symbols[0]} if symbols else {})
