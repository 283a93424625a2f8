"""The inputs that an asset declares if it reads outside series or event dates."""

from hfvol_dagster.pipeline.asset import Input
from hfvol_dagster.pipeline.assets.event_dates import EventDates
from hfvol_dagster.pipeline.assets.outside_series import OutsideSeries
from hfvol_dagster.pipeline.context import Context


def _events_of_members(context: Context) -> list[str]:
    symbols = context.home_settings.symbols
    return sorted({name for member in context.portfolio.members for name in symbols[member].forecast.events})


OUTSIDE_INPUTS = (
    Input(OutsideSeries, of=lambda context: context.settings.forecast.all_series),
    Input(EventDates, of=lambda context: context.settings.forecast.all_events),
)
EVENT_INPUTS = (Input(EventDates, of=lambda context: context.settings.forecast.events),)
MEMBER_EVENT_INPUTS = (Input(EventDates, of=_events_of_members),)
