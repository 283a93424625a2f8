"""What the assets of a portfolio read of it: its members, its days, and what it holds."""

import datetime as dt

import numpy as np
import polars as pl

from hfvol_dagster.calendars import LONGEST_CLOSURE_DAYS, ONE_DAY, as_days
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import risk_events
from hfvol_dagster.portfolio import next_day_marks
from hfvol_dagster.portfolio.members import BookDays
from hfvol_dagster.portfolio.provisional import provisional_book_risk
from hfvol_dagster.portfolio.weights import Holdings, held_positions, held_weights
from hfvol_dagster.report.arithmetic import TAILS
from hfvol_dagster.risk.events import Marks
from hfvol_dagster.risk.provisional import PROVISIONAL
from hfvol_dagster.store.tables.portfolio_returns import MEMBER_RETURNS


def members(context: Context) -> list[str]:
    return context.portfolio.members


def common_days(context: Context, first: dt.date, last: dt.date) -> list[dt.date]:
    """The dates on which every member's calendar is open."""
    calendars = {context.of(name).calendar for name in members(context)}
    return sorted(set.intersection(*(set(calendar.trading_days(first, last)) for calendar in calendars)))


def next_days(context: Context) -> np.ndarray:
    """The book's next day after each of its days, as datetime64[D]; NaT beyond the end of a calendar."""
    dates = context.once(book_days).dates
    if not len(dates):
        return dates
    days = as_days(common_days(context, dates.min().item(), dates.max().item() + LONGEST_CLOSURE_DAYS * ONE_DAY))
    return np.append(days, np.datetime64("NaT", "D"))[np.searchsorted(days, dates, side="right")]


def member_rows(context: Context) -> pl.DataFrame:
    """The stored `member_returns`. None count while they are those of other members."""
    rows, names = context.store.read(MEMBER_RETURNS), members(context)
    return rows if rows.filter(pl.col("date") == pl.col("date").first())["symbol"].to_list() == names else rows.clear()


def book_days(context: Context) -> BookDays:
    """The book's dates with its members' returns, as arrays."""
    return BookDays.of(context.once(member_rows), members(context))


def holdings(context: Context) -> Holdings:
    """The book's weights and value at each of its closes."""
    days, book = context.once(book_days), context.portfolio
    if book.weights:
        return held_weights(days, book.schedule, book.value)
    return held_positions(
        days, book.schedule, book.value, {name: context.of(name).settings.splits for name in days.members}
    )


def book_marks(context: Context) -> dict[str, Marks]:
    """For each member, which of its events fall on or around the day after each of the book's days."""
    days = context.once(book_days)
    dates, members = np.append(days.dates, context.once(next_days)[-1:]), map(context.of, days.members)
    return {own.name: next_day_marks(own.once(risk_events), dates, own.calendar) for own in members}


def with_dates_and_money(context: Context, rows: pl.DataFrame, model: str) -> pl.DataFrame:
    """A model's rows with dates in place of the origins' row numbers, and with each VaR and ES in money too."""
    origins = rows["origin"].to_numpy()
    values = pl.Series(context.once(holdings).values[origins], nan_to_null=True)
    return rows.with_columns(
        *((rows[name] * values).alias(f"{name}_money") for name in rows.columns if name.endswith(TAILS)),
        origin=context.once(book_days).dates[origins],
        target=context.once(next_days)[origins],
        model=pl.lit(model),
    )


def provisional_book_rows(context: Context) -> pl.DataFrame:
    """Provisional VaR and ES, in the form of `portfolio_risk`."""
    days, options = context.once(book_days), context.portfolio.risk
    rows = provisional_book_risk(
        days.returns, context.once(holdings).weights, days.spans, options, context.once(book_marks)
    )
    return with_dates_and_money(context, rows if options.methods else rows.clear(), PROVISIONAL)


def day_after(context: Context, days: int) -> dt.date | None:
    """The book's day that lies so many after its last; None beyond the end of a calendar."""
    last = context.once(book_days).dates[-1].item()
    ahead = common_days(context, last + ONE_DAY, last + (2 * days + LONGEST_CLOSURE_DAYS) * ONE_DAY)
    return ahead[days - 1] if len(ahead) >= days else None
