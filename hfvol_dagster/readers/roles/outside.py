"""Which columns of an outside series or of a list of events hold the date, the value and the symbol."""

import re
from collections.abc import Iterable
from dataclasses import replace

from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.notation.names import NAMES, ROLE_OF, plain, price_role_in
from hfvol_dagster.readers.notation.timestamps import epoch_unit_of, is_date, is_timestamp
from hfvol_dagster.readers.outside_options import OutsideReadOptions
from hfvol_dagster.readers.roles.header import Shape, find_shape
from hfvol_dagster.readers.roles.lookup import ignored_columns, is_number, locate, mostly, unclear
from hfvol_dagster.readers.table import NAMES_LINE, HeadRow

# Names as `plain` writes them. The earliest wins.
_DATES = [*NAMES["date"], "observationdate", "timeperiod", *NAMES["time"]]
_REPORT_DATES = "reportdate reporteddate earningsdate announcementdate anndats rdq eventdate releasedate statementdate"
_SYMBOLS = [*NAMES["symbol"], "tic", "actsymbol", "symbols", "tickers"]
_SERIES = [*_SYMBOLS, "series", "seriesid", "variable"]
_COMPANIES = [*_SYMBOLS, "stock", "underlying", "asset", "company", "companyname", "firm", "isin", "cusip", "permno"]
_VALUES = ["value", "obsvalue", "indexvalue", "level"]
_CLOSES = "close schluss schlusskurs zamkniecie cierre pxlast price zuletzt ultimo dernier adjclose"
OUTSIDE_NAMES = [*_DATES, *_REPORT_DATES.split(), *_SERIES, *_COMPANIES, *_VALUES, "scheduled"]

_BESIDE_A_CLOSE = re.compile(
    r"adj|change|chg|pct|openint|oi$|dividend|stocksplit|capitalgain|prev|volum|wolumen|per$|var"
    r"|otwarcie|najw|najn|eroffn|erster|hoch|tief|apertura|maximo|minimo|ouv|plushaut|plusbas"
)
# A date of the accounts or of the record, on which nothing was announced.
_NO_EVENT = re.compile(r"fiscal|period|quarter|updated|datadate|pends|asof|created")
_NO_COMPANY = re.compile(
    "event|type|kind|time|hour|when|session|currency|country|quarter|period|source|zone|tz|day|month|impact|importance"
    "|status|note|comment|action|decision|exchange"
)
_TICKER = re.compile(
    r"(?i)(?!(amc|bmo|am|pm|true|false|yes|no|y|n|na|nan|null|none)$)"
    r"([a-z]+:)?([a-z]{1,5}|[0-9]{4,6}(?=[. ]))([./ -][a-z]{1,2})?( equity)?"
)


def has_date(cells: Iterable[str]) -> bool:
    return any(len(cell) > 5 and (is_date(cell) or is_timestamp(cell) or epoch_unit_of(cell)) for cell in cells)


def find_dated_shape(head: list[HeadRow], wanted_names: list[str]) -> Shape:
    """The shape of a table whose rows need have nothing but a date, which may be in an unknown notation."""

    def has_digit(cells: Iterable[str]) -> bool:
        return any(cell[:1].isdigit() for cell in cells)

    body = [row for row in head if row.line != NAMES_LINE]
    is_record = next((test for test in (has_date, has_digit) if any(test(row.cells) for row in body)), None)
    if is_record is None:
        raise InputError("it has no row with a date", "Write dates as 2024-01-31, or check the file.")
    shape = find_shape(head, wanted_names, is_record)
    above = [row for row in body if row.line < shape.first_line]
    if len(shape.names) == 1 and not shape.header and above:
        return replace(shape, header=above[-1], names=above[-1].cells[:1])
    return shape


def series_columns(shape: Shape, name: str, options: OutsideReadOptions) -> dict[str, int]:
    """The columns, counted from 0, of `date`, `value` and, in a file with a row for each series, `symbol`."""
    roles, free = _declared(shape, options, "scheduled")
    if "date" not in roles:
        dated = _dated(shape, free)
        named = _named(shape, dated, _DATES) or dated or _named(shape, free, _DATES)
        roles["date"] = _only(shape, named, "date")
    free = [index for index in free if index != roles["date"]]
    if "symbol" not in roles:
        labelled = [index for index in free if labels_for(options.label or name, shape.filled(index))]
        if found := _named(shape, free, _SERIES) or labelled:
            roles["symbol"] = found[0]
    free = [index for index in free if index != roles.get("symbol")]
    if "value" not in roles:
        roles["value"] = _value(shape, free, name, options.label, must_match="symbol" not in roles)
    return roles


def event_columns(shape: Shape, options: OutsideReadOptions) -> dict[str, int]:
    """The columns, counted from 0, of `date` and, if the file has them, `symbol` and `scheduled` or `unscheduled`."""
    roles, free = _declared(shape, options, "value")
    if "date" not in roles:
        roles["date"] = _event_date(shape, free)
    free = [index for index in free if index != roles["date"]]
    for role, names in (("scheduled", ["scheduled", "isscheduled"]), ("unscheduled", ["unscheduled", "emergency"])):
        if "scheduled" not in roles and (found := _named(shape, free, names)):
            roles[role] = found[0]
    if "symbol" not in roles and (found := _companies(shape, [index for index in free if index not in roles.values()])):
        roles["symbol"] = found[0]
    return roles


def labels_for(name: str, labels: Iterable[str]) -> list[str]:
    """Those of a file's labels that stand for the name: itself or else, for VIX, such as ^VIX, VIXCLS and VIX.Close."""
    distinct, core = list(dict.fromkeys(labels)), re.escape(_letters(name))
    pattern = re.compile(f"(close)?{core}(index)?(cls|close|last|pxlast)?")
    return (
        [label for label in distinct if label == name]
        or [label for label in distinct if label and _letters(label) == _letters(name)]
        or [label for label in distinct if label and pattern.fullmatch(_letters(label))]
    )


def label_to_read(labels: Iterable[str], name: str, label: str | None) -> str:
    """Which of a file's series is meant. The only one is, unless `label` names another."""
    distinct = list(dict.fromkeys(labels))
    found = labels_for(label or name, distinct) or ([] if label else distinct)
    if len(found) != 1:
        hint = suggestion(label or name, distinct)
        remedy = f'{hint} Say which, as in `label = "{(found or distinct or [name])[0]}"`.'
        raise InputError(f'none of its series, or more than one, is called "{label or name}"', remedy.strip())
    return found[0]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _declared(shape: Shape, options: OutsideReadOptions, foreign: str) -> tuple[dict[str, int], list[int]]:
    """The roles that the settings give, and the columns that are left."""
    if foreign in options.columns:
        raise InputError(f"`columns` has the role {foreign}, which a file of this kind has not", "Remove it.")
    roles = {role: locate(shape, role, column) for role, column in options.columns.items()}
    if len(set(roles.values())) < len(roles):
        raise InputError("`columns` gives one column two roles", "Give each role its own.")
    ignored = ignored_columns(shape, options)
    return roles, [index for index in range(len(shape.names)) if index not in (*roles.values(), *ignored)]


def _named(shape: Shape, among: list[int], names: Iterable[str]) -> list[int]:
    """The columns with the first of these names that any has."""
    return next(filter(None, ([index for index in among if plain(shape.names[index]) == name] for name in names)), [])


def _dated(shape: Shape, among: list[int]) -> list[int]:
    """The columns of dates. Bare numbers, which may as well be volumes, count only if there are no others."""
    dated = [index for index in among if mostly(shape, index, lambda cell: has_date([cell]))]
    return [index for index in dated if not mostly(shape, index, is_number)] or dated


def _only(shape: Shape, found: list[int], role: str) -> int:
    if len(found) != 1:
        example = shape.setting_for(found[-1]) if found else "1" if role == "date" else "2"
        remedy = f"Name it by name or by position from 1, as in `columns = {{ {role} = {example} }}`."
        raise unclear(shape, f"it is not clear which is the {role}", remedy)
    return found[0]


def _value(shape: Shape, free: list[int], name: str, label: str | None, must_match: bool) -> int:
    if shape.instruments:
        own = label_to_read((shape.instruments[index] for index in free), name, label)
        free = [index for index in free if shape.instruments[index] == own]
    elif own_names := labels_for(label or name, (shape.names[index] for index in free)):
        return _only(shape, [index for index in free if shape.names[index] in own_names], "value")
    elif label and must_match:
        label_to_read(filter(None, (shape.names[index] for index in free)), name, label)
    if shape.header:  # a column without a name is the index that pandas or R wrote
        free = [index for index in free if plain(shape.names[index]) not in ("", "unnamed0")] or free
    # A named column that is empty at first may be a series that starts later.
    numeric = [i for i in free if mostly(shape, i, is_number) or (shape.names[i] and not _has_words(shape, i))]
    roles = {i: ROLE_OF.get(plain(shape.names[i])) or price_role_in(shape.names[i]) for i in free}
    closes = [i for i in free if roles[i] == "close"] or _named(shape, free, _CLOSES.split())
    closes = closes or [i for i in free if roles[i] == "price"]
    strangers = [i for i in numeric if not (i in closes or roles[i] or _BESIDE_A_CLOSE.match(plain(shape.names[i])))]
    found = _named(shape, free, _VALUES) or ([] if strangers else closes) or numeric
    return _only(shape, found, "value")


def _has_words(shape: Shape, column: int) -> bool:
    return mostly(shape, column, lambda cell: len(cell) > 1 and plain(cell) not in ("na", "nan", "null", "none"))


def _event_date(shape: Shape, free: list[int]) -> int:
    dated = _dated(shape, free) or _named(shape, free, [*_REPORT_DATES.split(), *_DATES])
    dated = dated or (free if len(shape.names) == 1 else [])
    possible = [index for index in dated if not _NO_EVENT.search(plain(shape.names[index]))]
    # Beside a date of filing, as in the SEC's lists, the "report date" is the end of the period.
    reports = [] if _named(shape, dated, ["filingdate"]) else _named(shape, possible, _REPORT_DATES.split())
    return _only(shape, reports or possible, "date")


def _companies(shape: Shape, free: list[int]) -> list[int]:
    """The column that says whose event a row is, if there is one. Raises if one only may be."""
    if named := _named(shape, free, _COMPANIES) or [i for i in free if re.search("(?i)symbol|ticker", shape.names[i])]:
        return named
    alike = [i for i in free if mostly(shape, i, _TICKER.fullmatch) or plain(shape.names[i]) == "code"]
    alike = [i for i in alike if not _NO_COMPANY.search(plain(shape.names[i]))]
    if alike and (shape.header or alike[1:] or len(set(shape.filled(alike[0]))) == 1):
        column = shape.setting_for(alike[0])
        raise unclear(
            shape,
            f"it is not clear whether {column if shape.header else f'column {column}'} holds symbols",
            f"If so, set `columns = {{ symbol = {column} }}`. If not, set `ignore_columns = [{column}]`.",
        )
    return alike
