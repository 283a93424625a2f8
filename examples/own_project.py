"""Two hfvol homes in a Dagster project of your own, with an asset that reads hfvol's results."""

from pathlib import Path

import dagster as dg
import duckdb

from hfvol_dagster import dagster_definitions


class Desk(dg.ConfigurableResource):
    folder: str


@dg.asset(
    deps=[["stocks", "reports"]],
    partitions_def=dg.DynamicPartitionsDefinition(name="stocks_symbol"),
    backfill_policy=dg.BackfillPolicy.single_run(),
)
def limits(context: dg.AssetExecutionContext, desk: Desk) -> None:
    """The largest position whose VaR is 10,000."""
    with duckdb.connect("stocks/hfvol.duckdb", read_only=True) as results:
        query = "select symbol, -10000 / value_at_risk from reports where list_contains(?, symbol)"
        for symbol, limit in results.execute(query, [context.partition_keys]).fetchall():
            (Path(desk.folder) / f"limit-{symbol}.txt").write_text(f"{limit:.0f}")


defs = dg.Definitions.merge(
    dagster_definitions("stocks", key_prefix="stocks"),
    dagster_definitions("fx", key_prefix="fx"),
    dg.Definitions(
        assets=[limits],
        jobs=[dg.define_asset_job("morning", ["stocks/reports", "limits"])],
        resources={"desk": Desk(folder=".")},
    ),
)
