"""What a cell of sale conditions says under the settings."""

import re
from collections.abc import Iterable

from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.taq import codes_in

OPENING_PRINT, OPENING_REPORT, CLOSING_PRINT, CLOSING_REPORT = 1, 2, 4, 8
_AUCTION_LETTERS = {"O": OPENING_PRINT, "Q": OPENING_REPORT, "6": CLOSING_PRINT, "M": CLOSING_REPORT}
_WHOLE_NUMBER = re.compile(r"^0*(\d+?)(\.0*)?$")


def _comparable(cell: str) -> str:
    """Normalize a cell to its codes between spaces. A spreadsheet may have made 7 of "07", and pandas "7.0"."""
    return " ".join(["", *(_WHOLE_NUMBER.sub(r"\1", code) for code in codes_in(cell.upper())), ""])


def is_listed(cell: str, listed: Iterable[str]) -> bool:
    """Whether the cell holds one of these codes as a whole: "14,41" holds 41, and not 4."""
    return any(_comparable(code) in _comparable(cell) for code in listed)


def is_irregular(cell: str, options: CleaningOptions) -> bool:
    """Whether the cell marks an irregular trade, if each of its letters is read as one of TAQ's codes."""
    letters = "".join(codes_in(cell))
    listed = is_listed(cell, options.remove_conditions) or is_listed(" ".join(letters), options.remove_conditions)
    return listed or not set(letters) <= set(options.regular_conditions)


def auction_marks(cell: str, options: CleaningOptions) -> int:
    """The sum of the cell's flags: for an auction's trade, and for a venue's report of its official open or close."""
    if options.auction_conditions:
        return (OPENING_PRINT + CLOSING_PRINT) * is_listed(cell, options.auction_conditions)
    return sum(_AUCTION_LETTERS.get(letter, 0) for letter in set("".join(codes_in(cell))))
