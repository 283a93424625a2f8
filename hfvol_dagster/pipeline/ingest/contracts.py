"""What the names of futures contracts tell: which are contracts, and when they expire."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import PurePosixPath

MONTH_CODES = "FGHJKMNQUVXZ"
MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH, _NAME = r"(?P<month>0[1-9]|1[0-2])", rf"(?P<month>{'|'.join(MONTH_NAMES)})"
_ROOT = r"(?P<root>[A-Z0-9]*?[A-Z])[ _.-]?"
SPELLINGS = tuple(
    re.compile(form)
    for form in (
        rf"{_ROOT}(?P<year>\d\d){_NAME}FUT",  # NIFTY24MARFUT
        rf"{_ROOT}(?:\d\d?)?{_NAME}[ -]?(?P<year>(?:20)?\d\d)",  # BTC-29MAR24, ES Mar24
        rf"{_ROOT}(?P<month>[{MONTH_CODES}])(?P<year>\d\d?|(?:19|20)\d\d)",  # ESH4, ESH24, ESH2024
        rf"(?:{_ROOT})?(?P<year>(?:19|20)\d\d)-?{_MONTH}(?:-?[0-3]\d)?",  # ES_202403, 2024-03-15
        rf"{_ROOT}(?P<year>\d\d?){_MONTH}(?:[0-3]\d)?",  # IF2403, SR405, BTCUSDT_240329
        rf"{_ROOT}{_MONTH}-(?P<year>\d\d)",  # ES 03-24
    )
)
# An exchange or a vendor's class: CME:ESH4, @ESH24, IF2403.CFE, ESH4 Index.
DECORATION = re.compile(r"^(?:[A-Z_]+[:.]|[@/])+|(?<=\d)[ .][A-Z]{2,}$")
# Spellings that no timeframe or date in a path passes for, as EURUSD_H4 and KO2012 would.
PLAIN_CONTRACT = re.compile(
    rf"(?<![A-Z0-9])(?:\d?[A-Z]{{1,3}}[{MONTH_CODES}](?:\d\d?|20\d\d)"
    r"|[A-Z]{1,2}(?!19|20)\d{4}|\d?[A-Z]{1,4} \d\d-\d\d(?!-))(?![A-Z0-9])"
)
DATE = re.compile(r"[-_ .]?(?:19|20)\d\d-?[01]\d(?:-?[0-3]\d)?")
NO_OUTRIGHT = re.compile(
    rf"[{MONTH_CODES}]\d{{1,4}}[-&/:+ ].*[{MONTH_CODES}]\d{{1,4}}\b"  # ESH4-ESM4
    r"|\d{3}[-&/][A-Z]*\d{3}"  # RB2405&RB2410
    r"|^\w+:\w\w[ :]|-FS-"  # the strategies of CME and Deribit
    r"|\d[ -]?[CP]-?\d{3,}|\d-[CP]$|\d{3}[CP]E$"  # options
    r"|\.[CNV]\.\d+$|\d!$|(?:888|999)(?:\.[A-Z]+)?$"  # a vendor's own continuous series
)


def contract_name(label: str) -> str:
    return label.strip().upper()


def is_contract(label: str, patterns: Collection[str]) -> bool:
    """Whether the patterns name it. A wildcard passes over spreads, options and continuous series."""
    name, wanted = contract_name(label), list(map(contract_name, patterns))
    matches = any(fnmatchcase(name, pattern) for pattern in wanted)
    return bool(name) and (name in wanted or (matches and not NO_OUTRIGHT.search(name)))


def _spelled(name: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(name) for form in SPELLINGS)), None)


@lru_cache(maxsize=4096)
def _parts(label: str) -> re.Match[str] | None:
    name = contract_name(label)
    return None if NO_OUTRIGHT.search(name) else _spelled(DECORATION.sub("", name))


def root_of(label: str) -> str | None:
    """The product, such as ES for ESH4; None where the name is not spelled like a contract's."""
    return parts["root"] or "" if (parts := _parts(label)) else None


def expiry(label: str, today: dt.date) -> tuple[int, int] | None:
    """The year and month of a contract that trades `today`, where its name tells them."""
    if (parts := _parts(label)) is None:
        return None
    month, year = parts["month"], parts["year"]
    number = int(month) if month.isdigit() else 1 + (MONTH_NAMES if month[1:] else MONTH_CODES).index(month)
    # A year of one or two digits is the next that ends so. A December contract may trade into January.
    first = today.year - 1
    return int(year) if len(year) == 4 else first + (int(year) - first) % 10 ** len(year), number


def contract_in_path(file: str, patterns: Sequence[str]) -> str | None:
    """The contract that a file's name spells, or else its folder's. Failing that, its whole name if that matches."""
    path, listed = PurePosixPath(contract_name(file)), set(map(contract_name, patterns))
    stem = re.sub(r"(\.[A-Z][A-Z0-9]*)+$", "", path.name)
    if stem not in listed and NO_OUTRIGHT.search(DATE.sub("", stem).replace("_", " ")):
        return None
    runs = (words for text in (stem, *reversed(path.parts[-3:-1])) for words in _runs_of_words(text))
    found = [own for own in runs if own in listed or (_spelled(own) and root_of(own) and is_contract(own, patterns))]
    # In ESH4/ES_20240301.csv the date is a day of trading.
    undated = [words for words in found if not DATE.search(words)]
    return next(iter(undated or found), stem if is_contract(stem, patterns) else None)


def _runs_of_words(text: str) -> Iterator[str]:
    """Every run of consecutive words: the earliest first, and among those the longest."""
    words = list(re.finditer(r"[^\W_]+", text))
    for place, first in enumerate(words):
        yield from (text[first.start() : last.end()] for last in reversed(words[place:]))


def pattern_for(labels: Collection[str]) -> str | None:
    """A value for `contracts`, where several of the labels look like contracts of one product."""
    roots = [root for label in {*map(contract_name, labels)} if (root := root_of(label)) is not None]
    root = max(sorted(roots), key=roots.count, default=None)
    if root is None or roots.count(root) < 2:
        return None
    name = min(contract_name(label) for label in labels if root_of(label) == root)
    return f"{name[: name.index(root)]}{root}*"


def pattern_for_paths(files: Iterable[str]) -> str | None:
    """`pattern_for`, where the files' or their folders' names plainly are those of contracts for several months."""
    names = {name for file in files for name in PLAIN_CONTRACT.findall("/".join(file.upper().split("/")[-2:]))}
    # AMZN2023 and AMZN2024 are years of a stock, though they spell July.
    months = {(parts["root"], parts["month"]) for name in names if (parts := _parts(name))}
    roots = [root for root, _ in months]
    return pattern_for([name for name in names if roots.count(root_of(name)) > 1])
