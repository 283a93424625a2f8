"""Makes files that cover the same time count once."""

import polars as pl

VALUES = ("price", "bid", "ask", "size", "open", "high", "low", "condition", "corrected")


def resolve_overlap(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows that stay, and the others with their `reason`.

    `rows` have `date`, `source` and `rank` (the file's precedence) beside what was read. Rows of one file never
    displace each other, so two real trades that look alike both stay.
    """
    spans = rows.group_by("date", "kind", "source", "rank").agg(first=pl.col("ts").min(), last=pl.col("ts").max())
    pairs = spans.join(spans, on=("date", "kind"), suffix="_other")
    meeting = (pl.col("first") <= pl.col("last_other")) & (pl.col("first_other") <= pl.col("last"))
    meeting |= pl.col("source") != pl.col("source_other")
    if pairs.filter(pl.col("rank") < pl.col("rank_other"), meeting).is_empty():
        return rows, rows.clear().with_columns(reason=pl.lit(None, pl.String))
    marked = rows.with_columns(reason=pl.when(_covered_by_later_source(rows)).then(pl.lit("other_source")))
    marked = marked.with_columns(reason=pl.coalesce("reason", _within_source(rows)))
    return marked.filter(pl.col("reason").is_null()).drop("reason"), marked.drop_nulls("reason")


def _covered_by_later_source(rows: pl.DataFrame) -> pl.Expr:
    """Two vendors' ticks never match, so the later source takes the whole stretch of the day that it covers."""
    covered = pl.lit(False)
    for source in rows["source"].unique():
        timestamps = pl.when(pl.col("source") == source).then(pl.col("ts"))
        inside = pl.col("ts").is_between(timestamps.min().over("date", "kind"), timestamps.max().over("date", "kind"))
        covered |= (pl.col("source") < source) & inside.fill_null(False)
    return covered


def _within_source(rows: pl.DataFrame) -> pl.Expr:
    moment = ["source", "kind", "ts", *(name for name in ("venue",) if name in rows)]
    alike = [*moment, *(name for name in VALUES if name in rows)]
    occurrence = pl.int_range(pl.len()).over(*alike, "rank")
    # At a timestamp that several files hold, the one with most rows there is right; among equals, the later one.
    claim = pl.len().over(*moment, "rank").cast(pl.Int64) * 2**24 + pl.col("rank")
    claims = rows.select(*alike, "rank", "date", occurrence=occurrence, claim=claim)
    repeated = pl.col("claim") < pl.col("claim").max().over(*alike, "occurrence")
    # Where one file ends and the next begins, a timestamp's ticks may really be split between them.
    starts, ends = (
        pl.col("ts") == edge.over("date", "kind", "rank") for edge in (pl.col("ts").min(), pl.col("ts").max())
    )
    claims = claims.with_columns(starts=starts, ends=ends)
    seam = (pl.col("kind") != "bar") & (pl.col("starts") | pl.col("ends")).all().over(moment)
    seam &= ~pl.col("starts").all().over(moment) & ~pl.col("ends").all().over(moment)
    superseded = (pl.col("claim") < pl.col("claim").max().over(moment)) & ~seam
    reason = pl.when(repeated).then(pl.lit("repeated")).when(superseded).then(pl.lit("superseded"))
    return pl.lit(claims.select(reason).to_series())
