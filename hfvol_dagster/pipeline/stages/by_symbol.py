"""What the stages share that sum up a whole symbol."""

from abc import abstractmethod
from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Computed, Stage, Wanted
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables.base import Table


def table_digest(work: Work, table: Table) -> str:
    """Of what a table's stored rows were computed from."""
    ledgers = {shard: work.store.ledger(table, shard) for shard in work.store.shards(table)}
    return digest({shard: [entry["fingerprint"] for entry in ledger.values()] for shard, ledger in ledgers.items()})


class SummaryStage(Stage):
    """A stage with one fingerprint for the symbol."""

    version: ClassVar[int] = 1

    def settings(self, work: Work) -> Any:
        """The settings that affect it, beyond those that are in its inputs' fingerprints."""
        return None

    @abstractmethod
    def inputs(self, work: Work) -> Any:
        """Digests of what it reads; None where there is nothing to sum up."""

    @abstractmethod
    def summarize(self, work: Work) -> dict[str, pl.DataFrame]: ...

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        inputs = self.inputs(work)
        if inputs is None:
            return {}
        return {WHOLE: {WHOLE: Wanted(fingerprint(digest(self.version, self.settings(work)), inputs))}}

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        return Computed(self.summarize(work))
