"""What a user should know about a symbol's data that is no failure. All of it follows from the store."""

from hfvol_dagster.pipeline.notices.days import about_breaks, about_days, about_strays
from hfvol_dagster.pipeline.notices.files import (
    about_clock,
    about_files,
    about_replaced_days,
    about_reused_names,
    about_stamps,
)
from hfvol_dagster.pipeline.notices.models import about_market, about_models, about_targets
from hfvol_dagster.pipeline.notices.words import some_of
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report.notice import Notice

__all__ = ["graded_notices", "notices", "some_of"]


def notices(work: Work) -> list[str]:
    # Replaced days stay out of the report, which is then that of a fresh build.
    return [*about_replaced_days(work), *(notice.text for notice in graded_notices(work))]


def graded_notices(work: Work) -> list[Notice]:
    return list(work.once(_notices))


def _notices(work: Work) -> list[Notice]:
    measures = work.measures
    return [
        *about_files(work),
        *about_reused_names(work),
        *about_clock(work),
        *about_stamps(work),
        *about_days(work, measures),
        *about_strays(measures, work.settings.forecast.target),
        *about_breaks(measures),
        *about_market(work),
        *about_targets(work),
        *about_models(work, measures),
    ]
