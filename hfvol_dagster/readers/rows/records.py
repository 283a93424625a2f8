"""Typed records to batches, for the formats that the general reader cannot read."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import REJECTED_SCHEMA, Batch, Layout, in_row_schema, scaled
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.rows.rejections import Rejections
from hfvol_dagster.readers.values import MAX_REJECTED_TEXT, InstantReader, without_ignored

EMPTY_SIDE = "empty side of the book"


def read_records(
    options: ReadOptions,
    name: str,
    scan: Callable[[], Iterator[pl.DataFrame]],
    details: Mapping[str, str],
    *,
    scale: float = 1.0,
    timezone: str | None = None,
    clock_hint: str = "",
    findings: Sequence[str] = (),
) -> Iterator[Batch]:
    """Turn a vendor's typed records into batches. `scan` gives frames with `wall` and columns of `ROW_SCHEMA`.

    A price is NaN if it is unreadable and NULL if the row has none by design. The frames may have `offset` (0 for
    UTC), `text`, and the reasons to `ignore` a row or to reject it for a `fault`. `scale` and `timezone` are the
    vendor's, and give way to the user's. `findings` are warnings, to which `scan` may add as it goes.
    """
    if options.where:
        remedy = "Remove it. Choose an instrument with `label`, and a venue with `venue` under [cleaning]."
        raise InputError(f'`where` cannot choose rows of the format "{name}"', remedy)
    scale = options.price_scale if "price_scale" in options.model_fields_set else scale
    details = {**details, **({"price_scale": f"{scale:g}"} if scale != 1 else {})}
    instants = InstantReader(
        options.timezone or timezone, clock_hint, lambda: (_timestamps(_records(rows)[0]) for rows in scan())
    )
    warnings = clock_warnings(options.timezone, timezone)
    for setting in ("columns", "ignore_columns"):
        if getattr(options, setting):
            warnings.append(f'`{setting}` has no effect on the format "{name}", whose columns are fixed.')
    rejections, warned = Rejections(), set[str]()
    for frame, ignored in map(_records, scan()):
        rows, rejected = _typed(frame.hstack(instants.read(_timestamps(frame))), scale)
        fresh = tuple(warning for warning in (*warnings, *findings, *instants.warnings) if warning not in warned)
        warned.update(fresh)
        rejections.add(rows, rejected)
        if rejections.is_hopeless:
            break
        yield Batch(Layout(name, instants.clock_in_words, details), rows, rejected, ignored, fresh)
    remedy = "Check `format` and `decimal`, or download the file again."
    rejections.refuse_majority(f'are unfit for "{name}"', {"": remedy})


def clock_warnings(given: str | None, vendors: str | None) -> list[str]:
    """A warning if the user's `timezone` contradicts the vendor's clock."""
    if not vendors or given in (None, vendors):
        return []
    return [
        f'This vendor\'s clock is "{vendors}", but `timezone` is "{given}". Remove it unless the file was converted.'
    ]


def _records(rows: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, int]]:
    return without_ignored(rows, rows.get_column("ignore", default=None))


def _timestamps(records: pl.DataFrame) -> pl.DataFrame:
    timestamps = records[[name for name in ("line", "label", "wall", "offset", "zone") if name in records.columns]]
    return timestamps if "offset" in timestamps.columns else timestamps.with_columns(offset=pl.lit(None, pl.Int64))


def _typed(frame: pl.DataFrame, scale: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    prices = [role for role in PRICE_ROLES if role in frame.columns]
    frame = scaled(frame, prices, scale)
    faults = [pl.col(name) for name in ("fault", "time_fault") if name in frame.columns and frame[name].count()]
    faults += [
        pl.when(~pl.col(role).is_finite()).then(pl.lit(f"unreadable {role}"))
        for role in prices
        if not frame[role].cast(pl.Float64).is_finite().all()
    ]
    rows, rejected = frame, pl.DataFrame(schema=REJECTED_SCHEMA)
    if faults:
        frame = frame.with_columns(reason=pl.coalesce(faults))
        text = pl.col("text").fill_null("").str.head(MAX_REJECTED_TEXT) if "text" in frame.columns else pl.lit("")
        rows, rejected = frame.filter(pl.col("reason").is_null()), frame.filter(pl.col("reason").is_not_null())
        rejected = rejected.with_columns(text=text).select(REJECTED_SCHEMA.names()).cast(REJECTED_SCHEMA)
    added = []
    if "bid" in prices:
        mid = pl.col("bid") / 2 + pl.col("ask") / 2
        added.append((pl.coalesce("price", mid) if "price" in prices else mid).alias("price"))
    if "size" in rows.columns:
        added.append(pl.when(pl.col("size").is_finite()).then("size"))
    return in_row_schema(rows.with_columns(added)), rejected
