"""The papers, by key."""

from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.papers.andersen_bollerslev_meddahi import ANDERSEN_BOLLERSLEV_MEDDAHI
from hfvol_dagster.papers.barucci_reno import BARUCCI_RENO
from hfvol_dagster.papers.dettling_buhlmann import DETTLING_BUHLMANN
from hfvol_dagster.papers.galbraith_kisinbay import GALBRAITH_KISINBAY
from hfvol_dagster.papers.hardle_hautsch_pigorsch import HARDLE_HAUTSCH_PIGORSCH
from hfvol_dagster.papers.paper import Paper

PAPERS = {
    paper.key: paper
    for paper in (
        DETTLING_BUHLMANN,
        HARDLE_HAUTSCH_PIGORSCH,
        GALBRAITH_KISINBAY,
        BARUCCI_RENO,
        ANDERSEN_BOLLERSLEV_MEDDAHI,
    )
}


def find_paper(name: str) -> Paper:
    """By its key in any case, or by the name of its example settings."""
    for paper in PAPERS.values():
        if name.lower() in (paper.key.lower(), paper.example):
            return paper
    raise SettingsError(f'"{name}" is not a paper', suggestion(name, PAPERS))
