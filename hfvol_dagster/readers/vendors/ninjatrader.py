"""NinjaTrader's text export: minute bars, stamped at their end, and ticks."""

from collections.abc import Iterator

from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.table import EditedTable
from hfvol_dagster.readers.vendors.preset import positions, read_preset, with_warnings
from hfvol_dagster.readers.vendors.source import NUMBER, Format, Source

CLOCK_HINT = 'NinjaTrader exports in "UTC". Files that others write for it can have any clock.'
_EXPORT_NAME = r".*\.(Last|Bid|Ask)\.txt"
_WHOLE, _FRACTION = r"\d{8} \d{6}", r"\d{8} \d{6} \d{7}"
_BY_LAYOUT = (
    "The layout is NinjaTrader's, so each timestamp was read as the end of its bar. "
    'Set `bar_stamp` to "end" to confirm, or to "start".'
)


def _bars(source: Source) -> list[tuple[str, ...]]:
    return source.fitting(r"\d{8} \d{4}00", *[NUMBER] * 5)


def _tick_roles(source: Source, timestamp: str) -> str | None:
    if source.fitting(timestamp, NUMBER, NUMBER):
        return "time price size"
    return "time price - - size" if source.fitting(timestamp, *[NUMBER] * 4) else None


def _recognizes(source: Source) -> bool:
    bars = _bars(source)
    if _tick_roles(source, _FRACTION):
        return True
    if source.named(_EXPORT_NAME):
        return bool(bars or _tick_roles(source, _WHOLE))
    # Without any volume it can as well be HistData's, whose bars are stamped at their start.
    return not source.has_header and any(bar[5] != "0" for bar in bars)


def _read(source: Source) -> Iterator[Batch]:
    exported = source.named(_EXPORT_NAME)
    is_certain = exported or source.options.format == "ninjatrader"
    timezone = "UTC" if is_certain else None
    if _bars(source):
        batches = read_preset(
            source,
            "ninjatrader",
            CLOCK_HINT,
            columns=positions("time open high low close size"),
            bar_stamp="end",
            bar_length=60 if exported else None,
            timezone=timezone,
        )
        is_confirmed = is_certain or source.options.bar_stamp != "auto"
        return batches if is_confirmed else with_warnings(batches, _BY_LAYOUT)
    roles = _tick_roles(source, f"{_FRACTION}|{_WHOLE}")
    if not roles:
        raise source.unlike("NinjaTrader's minute bars or ticks")
    table = EditedTable(source.table, 0, lambda cells: cells[0].str.replace(r"^(\d{8} \d{6}) (\d{7})$", "${1}.${2}"))
    return read_preset(source, "ninjatrader", CLOCK_HINT, table, columns=positions(roles), timezone=timezone)


FORMAT = Format("ninjatrader", "NinjaTrader bars, stamped at their end, and ticks.", _recognizes, _read)
