"""An asset's declaration as Dagster's: its key, its table, and how its partitions map to those of its inputs."""

import warnings

import dagster as dg

from hfvol_dagster.defs.project import Project
from hfvol_dagster.pipeline.asset import Asset, Input


def _mapping(asset: Asset, read: Input) -> dg.PartitionMapping | None:
    if read.asset.scope.is_outside:
        return None
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        if read.of and asset.scope.by_date and read.asset.scope.by_date:
            return dg.MultiPartitionMapping(
                {"date": dg.DimensionPartitionMapping("date", dg.IdentityPartitionMapping())}
            )
        if read.of:
            return dg.AllPartitionMapping()
        if asset.scope.by_date != read.asset.scope.by_date:
            return dg.MultiToSingleDimensionPartitionMapping(partition_dimension_name=asset.scope.kind)
    return None


def asset_spec(project: Project, asset: Asset, partitions: dg.PartitionsDefinition | None) -> dg.AssetSpec:
    # An asset cannot depend on another twice, so the mapping to other symbols stands for its own too.
    reads = {read.asset.name: read for read in sorted(asset.inputs, key=lambda read: read.of is not None)}
    outside = {own.name for own in project.outside_assets}
    reads = {name: read for name, read in reads.items() if not read.asset.scope.is_outside or name in outside}
    table = asset.tables[0]
    return dg.AssetSpec(
        project.key(asset.name),
        deps=[dg.AssetDep(project.key(name), partition_mapping=_mapping(asset, read)) for name, read in reads.items()],
        description=asset.description,
        metadata={
            "dagster/table_name": table.name,
            "dagster/column_schema": dg.TableSchema(
                [dg.TableColumn(c.name, c.sql_type, c.comment) for c in table.columns]
            ),
            "tables": ", ".join(table.name for table in asset.tables),
        },
        # With several groups, the lineage page opens on closed boxes instead of the assets.
        group_name="_".join(project.prefix) or "hfvol",
        kinds={"polars", "duckdb"},
        code_version=str(asset.version),
        partitions_def=partitions,
        skippable=True,
    )
