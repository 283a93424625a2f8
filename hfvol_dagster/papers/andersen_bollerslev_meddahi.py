"""The tables, figures and methods of Andersen, Bollerslev and Meddahi (2002)."""

from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import Item, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block


def _table_1(sample: Sample) -> list[Block]:
    columns = {
        "model": ("Model", TEXT),
        "days": ("Days", ","),
        "sample": ("Sample", TEXT),
        "variance_corrected": ("Corrected", ".3f"),
        "variance_plain": ("Plain", ".3f"),
    }
    return [listing(sample.fit().query("abm_table_1"), columns)]


ANDERSEN_BOLLERSLEV_MEDDAHI = Paper(
    "ABM",
    "Andersen, Bollerslev and Meddahi (2002)",
    "Correcting the errors",
    "andersen_bollerslev_meddahi",
    (Item("Table 1", "Predictive R²", "`abm_table_1`", draw=_table_1),),
)
