"""TAQ's names and codes, as those that cleaning reads."""

import polars as pl

_OWN_NAMES = {
    "ex": "venue",
    "cond": "condition",
    "tr_scond": "condition",
    "corr": "corrected",
    "tr_corr": "corrected",
    "ofr": "ask",
}


def bare_letters(conditions: pl.Series) -> pl.Series:
    """Sale conditions without their padding, the @ of a regular sale, and R's word for a missing value."""
    return conditions.str.replace_all(r"[\s@]|^NA$", "")


def from_taq(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """What TAQ's columns among these give, by lower-case name. A column that has its own name already is left alone."""
    found = {own: columns[taq] for taq, own in _OWN_NAMES.items() if taq in columns and own not in columns}
    if "venue" in found:
        found["venue"] = _text(found["venue"])
    if "condition" in found:
        found["condition"] = bare_letters(_text(found["condition"]))
    if "corrected" in found:
        # Every code but 0 marks a trade that was corrected or cancelled, or the record that did so.
        found["corrected"] = ~_text(found["corrected"]).str.contains(r"(?i)^(0*(\.0)?|f|false|n|no|na|nan|null)$")
    return found


def _text(column: pl.Series) -> pl.Series:
    """As a file's cells, where a blank is a value."""
    known = column.fill_nan(None) if column.dtype.is_float() else column
    return known.cast(pl.String).fill_null("").str.strip_chars()
