"""What a user should know about a symbol's data that is no failure. All of it follows from the store.

The report puts a notice first if it has one of the phrases in `report.answers.SERIOUS`, such as "Warning:".
"""

from hfvol_dagster.pipeline.notices.days import about_breaks, about_days, about_strays
from hfvol_dagster.pipeline.notices.files import about_clock, about_files, about_stamps
from hfvol_dagster.pipeline.notices.models import about_market, about_models
from hfvol_dagster.pipeline.notices.words import some_of
from hfvol_dagster.pipeline.work import Work

__all__ = ["notices", "some_of"]


def notices(work: Work) -> list[str]:
    return list(work.once(_notices))


def _notices(work: Work) -> list[str]:
    measures = work.measures
    return [
        *about_files(work),
        *about_clock(work),
        *about_stamps(work),
        *about_days(work, measures),
        *about_strays(measures, work.settings.forecast.target),
        *about_breaks(measures),
        *about_market(work),
        *about_models(work, measures),
    ]
