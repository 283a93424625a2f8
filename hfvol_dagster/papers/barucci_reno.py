"""The tables, figures and methods of Barucci and Renò."""

from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import Item, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


def _table_2(sample: Sample) -> list[Block]:
    columns = {"model": ("Model", TEXT), "rmse": ("RMSE", ".3f"), "mae": ("MAE", ".3f")}
    return [listing(sample.fit().query("br_table_2"), columns)]


BARUCCI_RENO = Paper(
    "BR",
    "Barucci and Renò",
    "Value at risk with high frequency data",
    "barucci_reno",
    (Item("Table 2", "One-day errors of the variance", "`br_table_2`", draw=_table_2),),
)
