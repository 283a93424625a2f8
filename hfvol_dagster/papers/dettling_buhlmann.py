"""The tables, figures and methods of Dettling and Bühlmann (2002)."""

from hfvol_dagster.papers.listings import P_VALUE, TEXT, listing
from hfvol_dagster.papers.paper import Item, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


def _table_4(sample: Sample) -> list[Block]:
    columns = {
        "model": ("Model", TEXT),
        "benchmark": ("Against", TEXT),
        "n": ("Days", ","),
        "p_one_sided": ("p", P_VALUE),
    }
    return [listing(sample.fit().query("db_table_4"), columns)]


DETTLING_BUHLMANN = Paper(
    "DB",
    "Dettling and Bühlmann (2002)",
    "Volatility and risk estimation with linear and nonlinear methods based on high frequency data",
    "dettling_buhlmann",
    (Item("Table 4", "Is smoothing closer to the latent variance than GARCH?", "`db_table_4`", draw=_table_4),),
)
