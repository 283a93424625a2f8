"""The tables, figures and methods of Härdle, Hautsch and Pigorsch (2008)."""

from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import Item, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


def _table_13_1(sample: Sample) -> list[Block]:
    columns = {"statistic": ("", TEXT), "rv": ("Variance", ".3f"), "log_rv": ("Log variance", ".3f")}
    return [listing(sample.fit().query("hhp_table_13_1"), columns)]


HARDLE_HAUTSCH_PIGORSCH = Paper(
    "HHP",
    "Härdle, Hautsch and Pigorsch (2008)",
    "Measuring and modeling risk using high-frequency data",
    "hardle_hautsch_pigorsch",
    (Item("Table 13.1", "Stylized facts", "`hhp_table_13_1`", draw=_table_13_1),),
)
