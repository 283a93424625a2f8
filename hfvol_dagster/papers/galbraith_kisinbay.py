"""The tables, figures and methods of Galbraith and Kisinbay."""

from hfvol_dagster.papers.listings import P_VALUE, listing
from hfvol_dagster.papers.paper import Item, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


def _table_2(sample: Sample) -> list[Block]:
    columns = {"horizon": ("Days ahead", ","), "statistic": ("Statistic", ".2f"), "p_two_sided": ("p", P_VALUE)}
    return [listing(sample.fit().query("gk_table_2"), columns)]


GALBRAITH_KISINBAY = Paper(
    "GK",
    "Galbraith and Kisinbay",
    "Information content of volatility forecasts at medium-term horizons",
    "galbraith_kisinbay",
    (Item("Table 2", "The autoregression against GARCH", "`gk_table_2`", draw=_table_2),),
)
