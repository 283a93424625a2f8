"""Typed records to batches, for the formats that the general reader cannot read."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.instants import InstantReader
from hfvol_dagster.readers.options import PRICE_ROLES
from hfvol_dagster.readers.rows import REJECTED_SCHEMA, ROW_SCHEMA, Batch, Layout
from hfvol_dagster.readers.strays import MAX_REJECTED_TEXT
from hfvol_dagster.readers.vendors.preset import clock_warnings
from hfvol_dagster.readers.vendors.source import Source

EMPTY_SIDE = "empty side of the book"
_OPTIONAL = {"label": pl.String, "offset": pl.Int64, "text": pl.String, "ignore": pl.String, "fault": pl.String}


def read_records(
    source: Source,
    name: str,
    scan: Callable[[], Iterator[pl.DataFrame]],
    details: Mapping[str, str],
    *,
    scale: float = 1.0,
    timezone: str | None = None,
    clock_hint: str = "",
) -> Iterator[Batch]:
    """`scan` gives the file from its top, in frames with `wall` in microseconds and columns of `ROW_SCHEMA`.

    A price is NaN if it is unreadable and NULL if the row has none by design. The frames may have `offset` (0 for
    UTC), `text`, and the reasons to `ignore` a row or to reject it for a `fault`. `scale` and `timezone` are the
    vendor's, and give way to the user's.
    """
    scale = source.price_scale(None) or scale
    details = {**details, **({"price_scale": f"{scale:g}"} if scale != 1 else {})}
    instants = InstantReader(source.options.timezone or timezone, clock_hint, lambda: map(_stamps, scan()))
    warnings = clock_warnings(source, timezone)
    if source.options.columns:
        warnings.append(f'`columns` has no effect on the format "{name}", whose columns are fixed.')
    kept, reasons, examples, warned = 0, Counter[str](), dict[str, tuple[int, str]](), set[str]()
    for records in scan():
        frame = _completed(records)
        ignored = dict(frame["ignore"].drop_nulls().value_counts().sort("ignore").rows())
        frame = frame.filter(pl.col("ignore").is_null())
        rows, rejected = _typed(frame.hstack(instants.read(_stamps(frame))), scale)
        kept += rows.height
        reasons.update(dict(rejected["reason"].value_counts().rows()))
        for line, reason, text in rejected.unique("reason", keep="first").rows():
            examples.setdefault(reason, (line, text))
        if not kept and reasons.total() > 500_000:
            break
        fresh = tuple(warning for warning in (*warnings, *instants.warnings) if warning not in warned)
        warned.update(fresh)
        rows = rows if "label" in records.columns else rows.drop("label")
        yield Batch(Layout(name, instants.clock_in_words, details), rows, rejected, ignored, fresh)
    if reasons.total() > kept:
        reason = max(sorted(reasons), key=reasons.__getitem__)
        line, text = examples[reason]
        raise InputError(
            f'{reasons.total():,} of {reasons.total() + kept:,} rows are unfit for "{name}"; {reason}: "{text[:100]}"',
            "Check `format` and `decimal`, or download the file again.",
            place=f"line {line}",
        )


def _completed(records: pl.DataFrame) -> pl.DataFrame:
    return records.with_columns(
        pl.lit(None, kind).alias(name) for name, kind in _OPTIONAL.items() if name not in records
    )


def _stamps(records: pl.DataFrame) -> pl.DataFrame:
    return _completed(records).filter(pl.col("ignore").is_null()).select("line", "label", "wall", "offset")


def _typed(frame: pl.DataFrame, scale: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    prices = [role for role in PRICE_ROLES if role in frame.columns]
    # Dividing by 10,000 gives the float that 223.82 is; multiplying by 0.0001 may miss it. So may polars, which
    # multiplies by the reciprocal of a constant divisor.
    divisor = float(f"{1 / scale:.15g}")
    frame = frame.with_columns(
        pl.Series(role, frame[role].cast(pl.Float64).to_numpy() / divisor).set(frame[role].is_null(), None)
        for role in prices
    )
    faults = [pl.when(~pl.col(role).is_finite()).then(pl.lit(f"unreadable {role}")) for role in prices]
    frame = frame.with_columns(reason=pl.coalesce("fault", "time_fault", *faults))
    rejected = frame.filter(pl.col("reason").is_not_null())
    rejected = rejected.with_columns(pl.col("text").fill_null("").str.head(MAX_REJECTED_TEXT))
    rows = frame.filter(pl.col("reason").is_null())
    if "bid" in prices:
        mid = pl.col("bid") / 2 + pl.col("ask") / 2
        rows = rows.with_columns(price=pl.coalesce("price", mid) if "price" in prices else mid)
    if "size" in rows.columns:
        rows = rows.with_columns(size=pl.when(pl.col("size").is_finite()).then("size"))
    typed = (pl.col(name).cast(dtype) for name, dtype in ROW_SCHEMA.items() if name in rows.columns)
    return rows.select(typed), rejected.select(REJECTED_SCHEMA.names()).cast(REJECTED_SCHEMA)
