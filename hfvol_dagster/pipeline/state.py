"""What the last task learned of a symbol or group, so that the next one need not open a shard to know it.

The state only saves work. It notes which assets were up to date, under a signature of code, settings and the sizes and
times of its files. While that matches, a run opens no shard. If only source files differ, it compares the
fingerprints of the dates that they reach, and of the origins from that year on. Otherwise it compares all. The state
also keeps what notices, checks and counts have worked out from each shard, so that they do not open earlier years
again.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hfvol_dagster.errors import StoreError
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.watching import look_at, settings_digest
from hfvol_dagster.store.files import listing, read_sealed, write_sealed
from hfvol_dagster.store.fingerprints import digest, file_digest, same_recipe
from hfvol_dagster.store.records import file_records
from hfvol_dagster.store.shards import SymbolStore

# The step before the assets.
INGEST = "source files"
STATE_FILE = "state.json"


@dataclass
class State:
    signature: str = ""
    fresh: dict[str, str] = field(default_factory=dict)
    """The steps that are up to date on all dates, each with its `others_digest`."""
    errors: dict[str, list[str]] = field(default_factory=dict)
    """The errors of each step's last run, and of checks that found a broken table."""
    faults: dict[str, list[str]] = field(default_factory=dict)
    """What each check last found."""
    notices: list[str] = field(default_factory=list)
    summaries: dict[str, list[Any]] = field(default_factory=dict)
    """The store's `summaries`, valid under the code and settings of the signature."""

    def has_settings(self, signature: str) -> bool:
        """Whether it was written under the code and settings of this signature."""
        return same_recipe(self.signature, signature)


def read_state(store: SymbolStore) -> State:
    with suppress(TypeError, OSError):
        return State(**read_sealed(store.folder / STATE_FILE))
    return State()


def write_state(store: SymbolStore, state: State) -> None:
    write_sealed(store.folder / STATE_FILE, vars(state), durable=False)


@cache
def _code_digest() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest([*map(file_digest, files), *map(version, ("exchange_calendars", "polars", "tzdata"))])


def inputs_signature(context: Context) -> str:
    """Digests of the code and settings, and after a colon of the source files. Take it before they are read."""
    return f"{digest(_code_digest(), context.once(settings_digest))}:{look_at(context)[0]}"


def stored_signature(context: Context) -> str:
    """A digest of which files are stored for a symbol or group, and of their sizes and times."""
    home, store, records = context.home, context.store, []
    with suppress(StoreError, OSError):
        records = file_records(store)
    files = store.listing() | listing(store.folder, ["."], (".json",))
    files |= listing(home.store, {f"parsed/{record.key}" for record in records}, (".parquet", ".json"))
    files.pop(f"./{STATE_FILE}", None)
    sources = [(home.path / record.file).exists() for record in records]
    return digest(files, sources, home.report(*context.subject).exists())


def signature(context: Context) -> str:
    return f"{context.once(inputs_signature)}:{context.once(stored_signature)}"


def others_digest(context: Context, asset: Asset) -> str:
    """A digest that changes whenever what the asset reads of other symbols or groups may have changed or gone stale."""
    return digest(
        *(
            (other.name, other.once(inputs_signature), other.once(_shards_by_asset)[name])
            for read in asset.inputs
            for other in read.others(context)
            for name in assets_until(read.asset.name, other.kind)
        )
    )


def _shards_by_asset(context: Context) -> dict[str, str]:
    tables = {name: [table.name for table in ASSETS[name].tables] for name in assets_until(None, context.kind)}
    return {name: digest(context.store.listing(own)) for name, own in tables.items()}


def steps_before(asset: Asset) -> list[str]:
    """The steps of the same symbol or group whose results the asset reads."""
    return [read.asset.name for read in asset.inputs if not read.of] + [INGEST] * asset.reads_sources


def fresh_steps(context: Context, state: State | None = None, ignoring_sources: bool = False) -> set[str]:
    """The steps that are known to be up to date, if wished apart from changed source files. Others need a plan."""
    # A signature is SETTINGS:SOURCES:STORED.
    state, parts = state or read_state(context.store), slice(None, None, 2 if ignoring_sources else 1)
    if not state.fresh or state.signature.split(":")[parts] != signature(context).split(":")[parts]:
        return set()
    fresh = {INGEST} & state.fresh.keys()
    for asset in (ASSETS[name] for name in assets_until(None, context.kind)):
        if fresh.issuperset(steps_before(asset)) and state.fresh.get(asset.name) == others_digest(context, asset):
            fresh.add(asset.name)
    return fresh
