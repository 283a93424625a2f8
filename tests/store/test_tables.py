from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.store.tables import TABLES


def test_every_table_of_an_asset_is_published():
    assert {table.name for asset in ASSETS.values() for table in asset.tables} <= {table.name for table in TABLES}
