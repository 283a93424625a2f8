"""What the warehouse takes from the settings and the code, and not from the store's rows."""

import datetime as dt
import re
from collections.abc import Sequence

import polars as pl

from hfvol_dagster.calendars import CalendarOptions, get_calendar
from hfvol_dagster.schema import Column, polars_schema
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.table import DATE, PORTFOLIO_NAME, SYMBOL, Table

CALENDAR_ID = Column("calendar_id", "Shared by symbols with the same days and hours. It may change.", "INTEGER")
SYMBOLS = Table(
    "symbols",
    "The symbols in hfvol.toml.",
    (
        SYMBOL,
        Column("calendar", "Its trading calendar.", "VARCHAR"),
        Column("days_per_year", "The trading days by which its variances are annualized.", "INTEGER"),
        CALENDAR_ID,
    ),
)
PORTFOLIOS = Table("portfolios", "The portfolios in hfvol.toml.", (PORTFOLIO_NAME,))
CALENDAR_DAYS = Table(
    "calendar_days",
    "The days and hours of each calendar in use, for whole years. trading_days has them by symbol.",
    (
        CALENDAR_ID,
        DATE,
        Column("open", "When the day's first session starts, UTC.", "TIMESTAMP"),
        Column("close", "When its last session ends, UTC.", "TIMESTAMP"),
    ),
)
DAY_STATUSES = Table(
    "day_statuses",
    "What each status of realized_measures means.",
    (Column("status", "A day's status.", "VARCHAR"), Column("meaning", "Its meaning.", "VARCHAR")),
)
# Estimators of the trading hours' whole variance, jumps included.
OTHER_VARIANCES = ("rv5_ss", "rk_parzen", "rk_th2", "tsrv", "pav", "fourier", "rv_ma1", "rk_hansen_lunde", "rk_zhou")


def calendar_days(calendar_id: int, options: CalendarOptions, measured: Span) -> pl.DataFrame:
    """The rows of `calendar_days` for symbols whose measures lie within these dates."""
    # A year's first week may begin in the December before.
    first = dt.date(max(measured.first.year - 1, dt.MINYEAR), 12, 26)
    last = dt.date(min(measured.last.year + 1, dt.MAXYEAR - 1), 12, 31)
    calendar = get_calendar(options)
    sessions = ((date, calendar.session(date)) for date in calendar.trading_days(first, last))
    rows = [(calendar_id, date, session.open, session.close) for date, session in sessions if session]
    return pl.DataFrame(rows, polars_schema(CALENDAR_DAYS.columns), orient="row")


def daily_variances_view(columns: Sequence[Column]) -> str:
    """The SQL of a view that has a variance for days without rv5 too. The grids to choose from follow the settings."""
    grids = sorted(int(column.name[2:]) for column in columns if re.fullmatch(r"rv\d+", column.name))
    names = ["rv5", *OTHER_VARIANCES, *(f"rv{minutes}" for minutes in grids if minutes != 5)]
    cases = " ".join(f"when {name} is not null then '{name}'" for name in names)
    return f"""
        create view daily_variances as
        select symbol, date, coalesce({", ".join(names)}) as variance, case {cases} end as measure
        from realized_measures where status = 'ok';
        comment on view daily_variances is 'The variance of each ok day''s trading hours, whichever measure it has.';
        comment on column daily_variances.variance is 'Daily, decimal. NULL if the day has no such measure.';
        comment on column daily_variances.measure is 'The first that the day has of {", ".join(names)}.';
    """
