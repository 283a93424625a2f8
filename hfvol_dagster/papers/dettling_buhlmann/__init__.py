"""The tables, figures and methods of Dettling and Bühlmann (2002)."""

from hfvol_dagster.papers.dettling_buhlmann.items import DETTLING_BUHLMANN

__all__ = ["DETTLING_BUHLMANN"]
