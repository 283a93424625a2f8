"""A spreadsheet's numbers for a date and for a time of day, in columns of their own: 45369 and 0.395833."""

import re

import polars as pl

from hfvol_dagster.calendars import DAY, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.dates import ORDERS, readings
from hfvol_dagster.readers.notation.timestamps import SERIAL_DATE, is_serial_date

DAYS_TO_1970 = 25_569
_DAY_FRACTION = re.compile(r"0(?:[.,]([0-9]+))?|[1-9](?:[.,][0-9]+)?[eE]-[0-9]{1,2}")


def are_serial_dates(dates: pl.Series, is_declared: bool) -> bool:
    """Whether most of the cells count days. Raises InputError if they can as well be dates such as 031824."""
    some = [cell for cell in dates.gather_every(dates.len() // 20 + 1) if cell[:1].isdigit()]
    if 2 * sum(map(is_serial_date, some)) <= len(some):
        return False
    serials = sorted(int(cell[:5]) for cell in dates.unique() if is_serial_date(cell))
    for order in () if is_declared else ORDERS:
        days = [found[order] for found in (readings(f"{serial:06}") for serial in serials) if order in found]
        # Read the wrong way, neighbouring days lie far apart.
        if len(days) == len(serials) and max(days) - min(days) <= serials[-1] - serials[0]:
            raise InputError(
                f"the date {serials[0]} can be a spreadsheet's count of days, or 0{serials[0]} without its zero",
                'For a count of days, set `epoch_unit = "excel"`. Otherwise save the dates with four-digit years.',
            )
    return True


def written_dates(serials: pl.Series) -> pl.Series:
    """As 2024-03-18. What is no serial date stays as it is."""
    days = serials.str.extract(SERIAL_DATE).cast(pl.Int32) - DAYS_TO_1970
    return days.cast(pl.Date).cast(pl.String).fill_null(serials)


def day_fraction_decimals(times: list[str]) -> int:
    """How many decimals the cells have, if they are fractions of a day. Else 0."""
    matches = list(filter(None, map(_DAY_FRACTION.fullmatch, times)))
    if 10 * len(matches) <= 9 * len(times):
        return 0
    return max(len(match[1] or "") if match[0][0] == "0" else 9 for match in matches)


def since_midnight(fractions: pl.Series, decimals: int) -> pl.Series:
    """In microseconds, to the millisecond. A whole second that rounds to the cell is taken to be meant."""
    time = fractions.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) * DAY
    second, millisecond = ((time / step).round() * step for step in (SECOND, 1000))
    time = second.zip_with((second - time).abs() <= DAY / 2 / 10**decimals, millisecond)
    return time.cast(pl.Int64, strict=False)
