"""What the assets with a key for each model and origin share."""

import datetime as dt
from collections.abc import Callable, Collection

import polars as pl

from hfvol_dagster.pipeline.asset import Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import linked
from hfvol_dagster.store.table import Table


def model_of(shard: str) -> str:
    """The model in a shard's name, which is MODEL@YEAR."""
    return shard.rpartition("@")[0]


def origins_by_shard(model: str, recipe: str, links: dict[str, str], first: str = "") -> dict[str, dict[str, Wanted]]:
    """What a model's shards should hold, given the digest of each origin's inputs."""
    origins = ((key, Wanted(linked(recipe, link))) for key, link in links.items() if key >= first)
    return by_shard(origins, lambda key: f"{model}@{key[:4]}")


def is_fresh(context: Context, table: Table, shard: str, origin: str, wanted: dict[str, dict[str, Wanted]]) -> bool:
    """Whether a stored origin is up to date. Those before the run's dates are."""
    stored = context.store.ledger(table, shard).get(origin, {}).get("fingerprint")
    if origin in wanted.get(shard, {}):
        return stored == wanted[shard][origin].fingerprint
    return bool(stored) and origin < str(context.span.first)


def rows_of_origins(
    context: Context, table: Table, shard: str, keys: Collection[str], compute: Callable[[dt.date], pl.DataFrame]
) -> pl.DataFrame:
    """A shard's rows for these origins. `compute` gives a model's rows from an origin on, for its later shards too."""
    origins = as_dates(sorted(keys))
    rows = context.keep_last("rows", (table.name, model_of(shard)), lambda: compute(origins[0]))
    return rows.filter(pl.col("origin").is_in(origins))
