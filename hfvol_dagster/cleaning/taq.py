"""Reads TAQ's column names, sale conditions and correction codes.

Under `condition_codes = "auto"` a day has TAQ's sale conditions unless:

- over 5% of its coded trades have a code that TAQ could not have: a number of two digits, or letters out of TAQ's
  order; or
- TAQ's letters for regular trades are all but absent, while other letters mark a quarter of the trades and at least
  20. Those for extended hours do not count.

A correction code marks a trade unless it is zero in any spelling, blank, or a word such as `false`, `no` or `NA`.
TAQ's `01`, `07` and `08` are on a trade that was later corrected, found wrong or cancelled, and `12`, `11` and `10`
on the record that did so. All go, as in the paper, although a `01` holds the corrected price.
"""

import re
from enum import IntEnum

import numpy as np
import polars as pl

from hfvol_dagster.texts import factorized

_OWN_NAMES = {
    "ex": "venue",
    "cond": "condition",
    "tr_scond": "condition",
    "corr": "corrected",
    "tr_corr": "corrected",
    "ofr": "ask",
}
_SEPARATORS = re.compile(r"""[\s,;|'"\[\](){}]+""")
_NO_CODE = re.compile(r"(?i)na|<na>|n/a|nan|none|null")
# A sale condition has four places, each with its own letters: settlement, exemption, lateness and the venue's detail.
_SALE_CONDITION = re.compile(r"(?!\d\d)[@*CNRY]?[FO4-9]?[LTUZ]?[ABDEGHIJKMPQSVWX1]?[IE]?")
_REGULAR = frozenset("@EFI")
_EXTENDED_HOURS = frozenset("TU")
STRAY_SHARE = 0.05
MANY_IRREGULAR, LARGE_SHARE = 20, 0.25


class Spelling(IntEnum):
    BLANK = 0
    REGULAR = 1
    EXTENDED_HOURS = 2
    IRREGULAR = 3
    FOREIGN = 4


def codes_in(cell: str) -> list[str]:
    """The codes that a cell lists, as in "14,41", "[14, 41]" or "['@', 'I']"."""
    return [code for code in _SEPARATORS.split(cell) if code and not _NO_CODE.fullmatch(code)]


def spelling_of(cell: str, regular: str = "") -> Spelling:
    """What the cell would be as TAQ's sale condition. `regular` has further letters of regular trades."""
    codes = codes_in(cell)
    letters = set("".join(codes))
    if letters <= _REGULAR.union(regular):
        return Spelling.REGULAR if codes else Spelling.BLANK
    if not all(map(_SALE_CONDITION.fullmatch, codes)):
        return Spelling.FOREIGN
    return Spelling.EXTENDED_HOURS if letters & _EXTENDED_HOURS else Spelling.IRREGULAR


def are_taq_conditions(conditions: pl.Series) -> bool:
    """Whether these trades' sale conditions are TAQ's letters, and not another vendor's codes. Blanks alone are."""
    cells, distinct = factorized(_text(conditions))
    return are_taq_spellings(np.array([spelling_of(cell) for cell in distinct], dtype=np.int8)[cells])


def are_taq_spellings(spellings: np.ndarray) -> bool:
    """Whether trades with these spellings have TAQ's sale conditions.

    Nearly all codes must be spelled as TAQ's. Another vendor's N for "normal" is, so where TAQ's letters for regular
    trades are absent, the others must also be the exception.
    """
    count = {spelling: np.count_nonzero(spellings == spelling.value) for spelling in Spelling}
    few = STRAY_SHARE * (sum(count.values()) - count[Spelling.BLANK])
    many = max(MANY_IRREGULAR, LARGE_SHARE * len(spellings))
    return bool(count[Spelling.FOREIGN] <= few and (count[Spelling.REGULAR] > few or count[Spelling.IRREGULAR] < many))


def is_corrected(codes: pl.Series) -> pl.Series:
    """Whether each correction code marks a trade: anything but zero, a blank, or a word for "no" or for no value.

    TAQ has 01, 07 and 08 on a trade that was later corrected, found wrong or cancelled, and 12, 11 and 10 on the record
    that did so. All go, as in rule T1 of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009).
    """
    return ~_text(codes).str.contains(
        r"(?i)^([+-]?0*[.,]?0*(?:0e[+-]?0+)?|f|false|n|no|na|<na>|n/a|nan|none|null|\\n)$"
    )


def bare_letters(conditions: pl.Series) -> pl.Series:
    """Sale conditions without their padding, the @ of a regular sale, and R's word for a missing value."""
    return conditions.str.replace_all(r"[\s@]|^NA$", "")


def from_taq(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """Convert TAQ's columns, given by lower-case name, to hfvol's. Those that are there already are left alone."""
    found = {own: columns[taq] for taq, own in _OWN_NAMES.items() if taq in columns and own not in columns}
    if "venue" in found:
        found["venue"] = _text(found["venue"])
    if "condition" in found:
        found["condition"] = bare_letters(_text(found["condition"]))
    if "corrected" in found:
        found["corrected"] = is_corrected(found["corrected"])
    return found


def _text(column: pl.Series) -> pl.Series:
    """Convert a column to trimmed text, with "" for a missing value, as a file's cells are."""
    known = column.fill_nan(None) if column.dtype.is_float() else column
    return known.cast(pl.String).fill_null("").str.strip_chars()
