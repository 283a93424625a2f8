"""Which shard of the tables of ticks holds a day.

Fewer files are quicker to write and read, but a change rewrites its whole shard. So a history gets a shard for each
year, and the days that come later get one for each month, or for each day. A stored day never moves.

Making `raw_ticks` a view of the parses would save a third of the disk, at the cost of its queries: to number a day's
rows DuckDB must sort all ticks of the home, even for `limit 5`, and to look the numbers up in a join it may, by its
own estimates, load them all.
"""

from collections.abc import Callable, Mapping

from hfvol_dagster.store.shards import Ledger, rows_in

# A year of minute bars fits.
MOST_ROWS = 600_000


def tick_shards(rows_by_year: Mapping[str, int], stored: Mapping[str, Ledger]) -> Callable[[str], str]:
    """A function that names a day's shard, given the rows in the symbol's files and the shards of the day's year."""
    last_days = {shard: max(ledger, default="") for shard, ledger in stored.items()}
    by_month = {year for year, rows in rows_by_year.items() if rows > MOST_ROWS} | {shard[:4] for shard in stored}
    by_day = {shard[:7] for shard, ledger in stored.items() if len(shard) > 7 or rows_in(ledger) > MOST_ROWS}

    def shard_of(key: str) -> str:
        # With "_", the files' names sort as their dates do.
        day = key.replace("-", "_")
        year, month = day[:4], day[:7]
        if year not in by_month or key <= last_days.get(year, ""):
            return year
        return month if month not in by_day or key <= last_days.get(month, "") else day

    return shard_of
