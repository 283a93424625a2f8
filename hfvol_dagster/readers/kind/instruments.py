"""Unused columns that split the rows into series which do not join. Such a column is used, or the file refused.

- A column of names that splits the rows so, or is named like `InstrumentID` or `ts_code`, is the symbol. If it holds
  no names, or there is a symbol already, the file is refused.
- Three or more numeric codes whose prices lie apart, as 0, 1 and 2 for ask, bid and trade, get a warning.
- If a column holds one word in one file of a source and another in the next, `hfvol add` refuses them, and a run
  warns.

Series do not join if one stays above the other by more than it moves in five minutes, if each has its own bar or its
own level of prices at one time, or if one contract follows another with a jump. Under names with digits, such as
`ESH4` and `ESM4`, any steady gap is enough. The side of a trade or a flag on stray prints is no such column, and
venues whose trades lie apart get a warning. One that splits only in a later block stops the reading.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.kind.codes import (
    are_contracts,
    are_numbered_contracts,
    are_sides,
    can_name,
    has_name_of_instrument,
    has_name_of_side,
    may_be_a_code,
)
from hfvol_dagster.readers.kind.sample import FEW_VALUES, Finding, Sample, in_order, listed, without_faults
from hfvol_dagster.readers.kind.series import Groups
from hfvol_dagster.readers.kind.ticks import row_types
from hfvol_dagster.readers.notation.names import plain
from hfvol_dagster.readers.values import Values

_WIDEST_SPREAD = 0.05
_ROWS_TO_SEE_A_CONSTANT = 20
_SYMBOLS_JUDGED, _ROWS_TO_COMPARE_VENUES = 3, 50_000
_WATCHED_ROWS = 500_000


@dataclass(frozen=True)
class Split:
    column: int
    values: list[str]
    evidence: str


def instrument_by_prices(sample: Sample) -> Finding | None:
    """Take a column as the symbol if the prices under its values do not join, or else by its name."""
    if sample.repeating and (splits := list(_splits(sample, sample.in_time, list(sample.repeating)))):
        return _take_as_symbol(sample, splits)
    sample.prices_join = True
    return _named_instrument(sample)


def instrument_by_bars(sample: Sample) -> Finding | None:
    """Take a column as the symbol if each of its values has bars of its own.

    Prices are tested again only if a rule has changed the reading: a further column may split a new symbol's rows.
    """
    by_prices, by_bars = not sample.prices_join, sample.plan.kind == "bar"
    if not sample.repeating or not (by_prices or by_bars):
        return None
    splits = list(_splits(sample, sample.in_time, list(sample.repeating), by_prices=by_prices, by_bars=by_bars))
    return _take_as_symbol(sample, splits) if splits else None


def constant_names(sample: Sample) -> dict[str, str]:
    """The unused columns that hold one word throughout. If the next file has another there, it names the instrument."""
    if "symbol" in sample.plan.roles or sample.plan.side_by_side or sample.rows.height < _ROWS_TO_SEE_A_CONSTANT:
        return {}
    found = {index: values[0] for index in sample.repeating if len(values := sample.values_of(index)) == 1}
    return {sample.shape.setting_for(index): value for index, value in found.items() if may_be_a_code(value)}


def coded_rows(sample: Sample) -> Finding | None:
    """Warn of numeric codes that may stand for bid, ask and trade. It is no error, as buys and sells lie apart too."""
    if sample.plan.kind != "trade" or "type" in sample.plan.roles:
        return None
    for index in sample.repeating:
        values = sample.values_of(index)
        are_codes = 3 <= len(values) <= FEW_VALUES and all(value.isdigit() and len(value) <= 2 for value in values)
        if not are_codes or has_name_of_side(sample.shape.names[index]):
            continue
        if evidence := next((_groups(rows, str(index))[1].keep_apart() for rows in _priced(sample.in_time)), None):
            warning = (
                f"All rows were read as trades, but {sample.column(index)} may mark bids and asks. Keep the trades "
                f"as in `{_where(sample, index, '...')}`, or else set `{sample.ignoring(index)}`."
            )
            decision = Decision(f"{sample.column(index)} may say what each row is", evidence, sample.ignoring(index))
            return Finding(sample.plan.with_warning(warning), decision)
    return None


def venues_apart(sample: Sample) -> Finding | None:
    """Warn of venues that trade at different levels, as in two currencies. Cleaning can keep one of them."""
    if sample.plan.kind != "trade" or "venue" not in sample.rows.columns:
        return None
    for rows in _priced(sample.in_time.head(_ROWS_TO_COMPARE_VENUES)):
        if evidence := _groups(rows, "venue")[1].alternate():
            column = sample.column(sample.plan.roles["venue"])
            warning = f"The venues in {column} do not share a price, which inflates the variances. Keep one by `venue`."
            decision = Decision("the venues trade at different levels", evidence, 'cleaning.venue = "..."')
            return Finding(sample.plan.with_warning(warning), decision)
    return None


def _splits(
    sample: Sample, ordered: pl.DataFrame, columns: list[int], *, by_prices: bool = True, by_bars: bool = False
) -> Iterator[Split]:
    """Those of these columns that split one symbol's rows into series which do not join."""
    varying = [index for index in columns if (ordered[str(index)] != ordered[str(index)].first()).any()]
    symbols = _priced(ordered) if varying else []
    for index in varying:
        for values, groups in (_groups(rows, str(index)) for rows in symbols if not _is_a_price(rows, index)):
            evidence = _evidence_in_prices(sample, index, values, groups) if by_prices else None
            if evidence := evidence or (groups.share_bars() if by_bars else None):
                yield Split(index, values, evidence)
                break


def _priced(ordered: pl.DataFrame) -> list[pl.DataFrame]:
    """The rows of each of the busiest symbols that have a `log_price`."""
    prices = [pl.when(pl.col(role) > 0).then(role) for role in ("price", "bid", "ask") if role in ordered.columns]
    priced = ordered.with_columns(log_price=pl.coalesce(prices).log()).drop_nulls("log_price")
    symbols = priced.partition_by("label") if "label" in priced.columns else [priced]
    return sorted(filter(len, symbols), key=len, reverse=True)[:_SYMBOLS_JUDGED]


def _is_a_price(rows: pl.DataFrame, index: int) -> bool:
    """Whether the column is a further price, such as a limit or a mean, which would group the rows by their level."""
    ratios = rows[str(index)].cast(pl.Float64, strict=False) / rows["log_price"].exp()
    return 2 * ratios.is_between(0.8, 1.25).sum() > rows.height


def _groups(rows: pl.DataFrame, column: str) -> tuple[list[str], Groups]:
    """The values of a column, and the rows grouped by them."""
    cells = rows[column]
    values = cells.unique(maintain_order=True).to_list()
    group = cells.cast(pl.Enum(values)).to_physical().to_numpy().astype(np.int64)
    return values, Groups(rows["ts"].to_numpy(), rows["log_price"].to_numpy(), group)


def _evidence_in_prices(sample: Sample, index: int, values: list[str], groups: Groups) -> str | None:
    evidence = groups.alternate(_WIDEST_SPREAD if are_sides(values) else 0.0)
    if not evidence and (are_contracts(values) or has_name_of_instrument(sample.shape.names[index])):
        evidence = groups.succeed()
    # Two contracts may lie closer than a spread, so their names must tell them from the sides of trades.
    if not evidence and are_numbered_contracts(values):
        evidence = groups.keep_apart()
    if not evidence and sample.plan.kind != "bar" and "type" not in sample.plan.roles:
        evidence = groups.share_instants()
    return evidence


def _take_as_symbol(sample: Sample, splits: list[Split]) -> Finding:
    """Make the splitting column with the most, then the shortest, values the symbol. Raises if none can be one."""
    usable = [split for split in splits if can_name(sample.shape.names[split.column], split.values)]
    if not usable or "symbol" in sample.plan.roles or sample.plan.side_by_side:
        raise _refusal(sample, min(splits, key=lambda split: len(split.values)))
    best = max(
        usable,
        key=lambda split: (
            len(split.values),
            has_name_of_instrument(sample.shape.names[split.column]),
            -max(map(len, split.values)),
        ),
    )
    return _as_symbol(sample, best.column, f"it holds {listed(best.values)}, and {best.evidence}")


def _named_instrument(sample: Sample) -> Finding | None:
    """Take a column as the symbol by its name, even with one value: the next file may hold another instrument."""
    if "symbol" in sample.plan.roles or sample.plan.side_by_side:
        return None
    for index in sample.repeating:
        values, name = sample.values_of(index), sample.shape.names[index]
        # A bare "code" that varies from row to row is a condition.
        is_steady = len(values) == 1 or plain(name) != "code"
        if values and is_steady and has_name_of_instrument(name) and can_name(name, values):
            return _as_symbol(sample, index, f"by its name, and it holds {listed(values)}")
    return None


def _as_symbol(sample: Sample, index: int, evidence: str) -> Finding:
    decision = Decision(f"{sample.column(index)} names the instrument", evidence, sample.ignoring(index))
    plan = sample.plan.without("size") if sample.plan.roles.get("size") == index else sample.plan
    return Finding(plan.with_role("symbol", index), decision)


def _refusal(sample: Sample, split: Split) -> InputError:
    setting = sample.shape.setting_for(split.column)
    return InputError(
        f"{sample.column(split.column)} splits the rows into series that do not join: it holds "
        f"{listed(split.values)}, and {split.evidence}",
        f"If it names the instrument, set `columns = {{ symbol = {setting} }}`. To read one series, set "
        f"`{_where(sample, split.column, split.values[0])}`. If all are one, set `{sample.ignoring(split.column)}`.",
    )


def _where(sample: Sample, index: int, value: str) -> str:
    setting = sample.shape.setting_for(index)
    key = setting if setting.startswith('"') else f'"{setting}"'
    return f"where = {{ {key} = {json.dumps(value, ensure_ascii=False)} }}"


class SplitWatcher:
    """Follows the unused columns with few values through the later chunks: a second instrument may start there."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.columns = {index for index, counts in sample.repeating.items() if counts.height <= FEW_VALUES}
        self._parts: list[pl.DataFrame] = []
        self._one_in = 1

    def add(self, values: Values) -> None:
        """Takes the next chunk. The first was judged already, so it is needed only if another follows."""
        if self.columns and values is not (first := self._sample.reader.first):
            for own in [values] if self._parts else [first, values]:
                self._keep(own)

    def _keep(self, values: Values) -> None:
        texts = [column.alias(str(index)) for index, column in values.texts(self.columns).items()]
        needed = [name for name in ("ts", "label", "price", "bid", "ask", "fault") if name in values.frame.columns]
        self._parts.append(
            self._thinned(without_faults(values.frame[needed].hstack(texts)).drop("fault", strict=False))
        )
        if sum(map(len, self._parts)) > _WATCHED_ROWS and len(self._parts) > 2:
            self._one_in *= 2
            self._parts = list(map(self._thinned, self._parts))

    def _thinned(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep a sample of whole half hours, so that instruments which trade at the same time keep the same ones."""
        return rows.filter((rows["ts"] // (30 * MINUTE)).hash(0) % self._one_in == 0).rechunk()

    def refuse_splits(self) -> None:
        """Raise InputError if a watched column splits the rows. Call it after the last chunk."""
        if not self._parts:
            return
        rows, sample = in_order(pl.concat(self._parts), "ts"), self._sample
        for index in sorted(self.columns) if sample.plan.kind == "trade" else ():
            values = rows[str(index)].unique().sort().head(50).to_list()
            if len(set(row_types(values).values()) - {"order"}) > 2:
                problem = f"{sample.column(index)} says what each row is: it holds {listed(values)}"
                raise InputError(problem, f"Set `columns = {{ type = {sample.shape.setting_for(index)} }}`.")
        for split in _splits(sample, rows, sorted(self.columns), by_bars=sample.plan.kind == "bar"):
            raise _refusal(sample, split)
