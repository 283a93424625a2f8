"""Which ticks are trades and which are quotes, in a table that has both."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from hfvol_dagster.cleaning.taq import are_taq_conditions
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.kind.sample import Finding, Sample, follows, listed
from hfvol_dagster.readers.notation.names import row_type
from hfvol_dagster.readers.roles import Plan
from hfvol_dagster.readers.table import by_distinct

# From this share of the rows on, an empty price is the table's way of saying that there was none.
_COMMON_GAPS = 0.1


def row_types(values: Iterable[str], by_letter: bool = False) -> dict[str, str]:
    """The type of row that each value stands for, where it stands for one."""
    return {value: kind for value in values if (kind := row_type(value, by_letter))}


def type_column(sample: Sample) -> Finding | None:
    """Give the role "type" to an unused column of words such as TRADE, BID and ASK."""
    if sample.plan.kind != "trade" or "type" in sample.plan.roles or sample.plan.side_by_side:
        return None
    for index in sample.repeating:
        values = sample.values_of(index)
        by_letter = {value.upper() for value in values} <= set("TBAQ")
        types = row_types(values, by_letter)
        kinds = set(types.values())
        if not types or 2 * sample.rows[str(index)].is_in(list(types)).sum() < sample.rows.height:
            continue
        if kinds == {"order"} and len(types) > 1:
            raise InputError(
                f"{sample.column(index)} holds {listed(values)}, so the rows are orders, not trades or best quotes",
                f"Export the trades or the best quotes. If they are, set `{sample.ignoring(index)}`.",
            )
        # The same letters name exchanges, and trades are marked with the side that took them.
        needs_proof = "trade" not in kinds or (by_letter and "bid" not in sample.plan.roles)
        if needs_proof and not ({"bid", "ask"} == kinds - {"trade"} and _are_sides(sample, index, types)):
            continue
        if len(values) > 1:
            finding = f"{sample.column(index)} says which rows are trades and which are quotes"
            decision = Decision(finding, f"it holds {listed(values)}", sample.ignoring(index))
            return Finding(sample.plan.with_role("type", index), decision)
    return None


def _are_sides(sample: Sample, index: int, types: dict[str, str]) -> bool:
    """Whether the bids lie just below the asks. Trades that are marked with the side that took them lie above."""
    if "bid" in sample.plan.roles:
        return False
    sides = [value for value, kind in types.items() if kind in ("bid", "ask")]
    rows = sample.in_time.filter(pl.col(str(index)).is_in(sides))
    is_ask = rows[str(index)].is_in([value for value, kind in types.items() if kind == "ask"]).to_numpy().astype(int)
    prices, turns = rows["price"].to_numpy(), (np.diff(is_ask) != 0) & follows(rows)
    with np.errstate(all="ignore"):
        spreads = (np.diff(prices) * np.diff(is_ask) / prices[1:])[turns]
    widest = 0.002 if all(len(value) == 1 for value in types) else 0.05  # A and B may be two instruments
    return len(spreads) > 0 and bool(np.mean(spreads > 0) > 0.75 and np.nanmedian(spreads) < widest)


def quotes_among_trades(sample: Sample) -> Finding | None:
    if sample.plan.kind != "trade" or "bid" not in sample.plan.roles or "type" in sample.plan.roles:
        return None
    rows = sample.rows
    if not (count := rows.select(_is_quote(rows).sum()).item()):
        return None
    evidence = f"{count:,} of the first {rows.height:,} rows have a bid or an ask, and a price that is empty or 0"
    return Finding(sample.plan, Decision("rows without a price are quotes", evidence, 'columns = { type = "..." }'))


def gaps(sample: Sample) -> Finding | None:
    """Allow empty prices where many ticks have them: a table may have a row for every second, or one-sided quotes."""
    rows, plan = sample.rows, sample.plan
    flags = [name for name in ("no price", "no bid", "no ask") if name in rows.columns]
    if plan.kind == "bar" or not flags or (plan.kind == "trade" and flags != ["no price"]):
        return None
    count = rows.select(pl.any_horizontal(flags).sum()).item()
    if count < max(_COMMON_GAPS * rows.height, 10) or (count == rows.height > 0 and len(flags) == 1):
        return None
    finding = "a row without a price is no record" if plan.kind == "trade" else "a quote may have only one side"
    return Finding(replace(plan, has_gaps=True), Decision(finding, f"{count:,} of the first {rows.height:,} rows", ""))


def foreign_conditions(sample: Sample) -> Finding | None:
    if sample.plan.kind != "trade" or "condition" not in sample.plan.roles:
        return None
    conditions = sample.rows["condition"]
    conditions = conditions.gather_every(conditions.len() // 20_000 + 1)
    if are_taq_conditions(conditions):
        return None
    finding = "the conditions are not TAQ's, so cleaning removes only those that you list"
    evidence = f"they are {listed([repr(code) for code in conditions.unique(maintain_order=True) if code])}"
    return Finding(sample.plan, Decision(finding, evidence, 'cleaning.remove_conditions = ["..."]'))


def _lacks(frame: pl.DataFrame, role: str) -> pl.Expr:
    return pl.col(f"no {role}") if f"no {role}" in frame.columns else pl.lit(role not in frame.columns)


def _is_quote(frame: pl.DataFrame) -> pl.Expr:
    return (_lacks(frame, "price") | pl.col("price").eq_missing(0)) & ~(_lacks(frame, "bid") & _lacks(frame, "ask"))


def as_ticks(frame: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Add each row's `kind` where that varies, and reasons to `ignore` rows. A running size becomes its steps."""
    if plan.running_size:
        size = pl.col("size")
        since = (
            size.diff().over("label", order_by="ts") if "label" in frame.columns else size.diff().over(1, order_by="ts")
        )
        frame = frame.with_columns(size=pl.when(since < 0).then(size).otherwise(since))
    if plan.kind == "quote":
        return _without_gaps(frame, _lacks(frame, "bid") & _lacks(frame, "ask")) if plan.has_gaps else frame
    if "type" in frame.columns:
        frame = _by_type(frame)
    elif "bid" in frame.columns and frame.select(_is_quote(frame).any()).item():
        frame = frame.with_columns(kind=pl.when(_is_quote(frame)).then(pl.lit("quote")).otherwise(pl.lit("trade")))
    else:
        return _without_gaps(frame, _lacks(frame, "price")) if plan.has_gaps else frame
    is_trade = pl.col("kind") == "trade"
    frame = frame.with_columns(pl.when(is_trade).then(pl.col("^(price|size|condition)$")).name.keep())
    return _without_gaps(frame, _lacks(frame, "price") & _lacks(frame, "bid") & _lacks(frame, "ask"))


def _without_gaps(frame: pl.DataFrame, is_empty: pl.Expr) -> pl.DataFrame:
    earlier = [pl.col("ignore")] if "ignore" in frame.columns else []
    return frame.with_columns(ignore=pl.coalesce(*earlier, pl.when(is_empty).then(pl.lit("no price"))))


def _by_type(frame: pl.DataFrame) -> pl.DataFrame:
    def types(words: pl.Series) -> pl.Series:
        return pl.Series([row_type(word, by_letter=True) for word in words], dtype=pl.String)

    kind = pl.lit(by_distinct(frame["type"], types))
    sides = {}
    for side in ("bid", "ask"):
        own = pl.col(side) if side in frame.columns else pl.lit(None, pl.Float64)
        sides[side] = pl.when(kind == side).then(pl.coalesce(own, "price")).otherwise(own)
    is_price = kind.is_in(["trade", "bid", "ask", "quote"]).fill_null(False)
    return frame.with_columns(
        **sides,
        kind=pl.when(kind == "trade").then(pl.lit("trade")).otherwise(pl.lit("quote")),
        ignore=pl.when(~is_price).then('of the type "' + pl.col("type").str.head(20) + '"'),
    )
