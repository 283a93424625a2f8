"""The quick ways through plain blocks, runs of timestamps and steady days give what the careful ways give."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from hfvol_dagster.calendars import DAY
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions, read
from hfvol_dagster.readers.kind import bars
from hfvol_dagster.readers.notation import timestamps as written
from hfvol_dagster.readers.notation.clock import parse_clock
from hfvol_dagster.readers.notation.dates import readings
from hfvol_dagster.readers.table import delimited
from hfvol_dagster.readers.table.cells import by_distinct
from hfvol_dagster.readers.values import hours, instants, timestamps

NEW_YORK = ZoneInfo("America/New_York")
# In UTC: an ordinary day, a midnight, and shortly before New York's clocks go forward and back.
STARTS = [(2024, 1, 15, 14, 50), (2024, 1, 16, 4, 55), (2024, 3, 10, 6, 55), (2023, 11, 5, 5, 50)]
TIMESTAMPS = [
    lambda at: [f"{at:%Y-%m-%d %H:%M:%S.%f}"],
    lambda at: [f"{at:%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".")],
    lambda at: [f"{at:%Y-%m-%dT%H:%M:%S.%f}123Z"],
    lambda at: [at.isoformat()],
    lambda at: [f"{at:%Y%m%d %H%M%S%f}"[:-3]],
    lambda at: [f"{at:%d/%m/%Y %H:%M}"],
    lambda at: [f"{at:%m/%d/%Y %I:%M:%S %p}"],
    lambda at: [f"{at:%Y%m%d}", f"{at.hour}:{at:%M:%S.%f}"],
    lambda at: [f"{at:%Y-%m-%d}", f"{at:%H%M%S}"],
    lambda at: [str(round(at.timestamp() * 1000))],
]
LAYOUTS = {
    "price": lambda price, rng: [price],
    "bid ask": lambda price, rng: [price, round(price + 0.02, 2)],
    "open high low close volume": lambda price, rng: [price, round(price + 1, 2), round(price - 1, 2), price, 7],
    "AAA BBB": lambda price, rng: [price, rng.choice([price, price, "", "NA"])],
    "sym_root sym_suffix price size note": lambda price, rng: ["BRK", rng.choice(["A", ""]), price, 5, "x"],
    "ex symbol size price corr cond": lambda price, rng: [
        *(rng.choice("NT"), rng.choice(["XX", "YY"]), rng.choice([100, 3, ""]), price),
        *(rng.choice(["0"] * 9 + ["1", "No"]), rng.choice(["", "@", "F I"])),
    ],
}
CELLS = [
    "",
    " ",
    "NA",
    "nan",
    "inf",
    "1.0e999",
    "-1",
    "1,5",
    " 7.5",
    "7.5 ",
    "$8",
    "é",
    "\xa0X",
    '"a,b"',
    '"',
    "a\x1fb",
]
LINES = ["", "   ", "# note", "Total", "x^"]


def dirty_file(rng):
    """Simulated rows in one of many dialects, with a few faults or none, and the options to read them with."""
    write, (names, values) = rng.choice(TIMESTAMPS), rng.choice(list(LAYOUTS.items()))
    at, price, rows = datetime(*rng.choice(STARTS), tzinfo=UTC), 100.0, []
    for _ in range(rng.randint(20, 120)):
        at += timedelta(minutes=1) if "open" in names else timedelta(milliseconds=rng.randrange(0, 90_000, 10))
        price = round(price + rng.gauss(0, 0.05), 2)
        rows.append([*write(at.astimezone(NEW_YORK)), *map(str, values(price, rng))])
    if rng.random() < 0.2:
        rows.reverse()
    n_times = len(write(at))
    header = [*(["date", "time_m"] if n_times == 2 else ["dt"]), *names.split()]
    for _ in range(rng.choice([0, 1, 2, 5])):
        _add_fault(rows, header, n_times - 1, rng)
    rows = rng.choice([[header]] * 4 + [[], [["Simulated"], header]]) + rows
    separator, quote = rng.choice(",,,;\t|"), rng.choice(["", "", "", '"'])
    if separator == ";" and rng.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    end = rng.choice(["\n", "\n", "\r\n", "\r"])
    text = "".join(separator.join([f"{quote}{row[0]}{quote}", *row[1:]]) + end for row in rows)
    options = {"timezone": rng.choice(["America/New_York"] * 3 + ["UTC", "America/New_York+7h"])}
    options |= rng.choice([{}, {"date_order": "dmy"}, {"date_order": "mdy"}]) | rng.choice([{}, {}, {"decimal": "."}])
    return text[: len(text) - rng.choice([0, 0, len(end), rng.randint(1, 12)])].encode(), options


def _add_fault(rows, header, time, rng):
    position = rng.randrange(1, len(rows) - 1)
    row, below = rows[position : position + 2]
    match rng.randrange(7) if min(len(row), len(below)) > time + 1 and row[time] else 0:
        case 0:
            rows.insert(position, rng.choice([header, *([line] for line in LINES)]).copy())
        case 1 | 2:
            row[rng.randrange(len(row))] = rng.choice(CELLS)
        case 3:
            row.append(rng.choice(["", "9"]))
        case 4:  # the separators still add up
            row.append(below.pop())
        case _:
            at = rng.randrange(len(row[time]))
            odd = rng.choice(["", "6", "9", "24", "02", ":", "x", "é"])
            for each in (row, below):
                each[time] = each[time][:at] + odd + each[time][at + rng.choice([len(odd), len(odd), 1]) :]


def outcome(path, options):
    found = []
    try:
        for batch in read(path, ReadOptions(**options)):
            frames = [(frame.schema, frame.rows()) for frame in (batch.rows, batch.rejected)]
            found.append((batch.layout, frames, list(batch.ignored.items()), batch.warnings))
    except InputError as error:
        found.append(str(error))
    return found


@pytest.mark.parametrize("seed", range(3))
def test_quick_and_careful_reading_give_the_same_batches(tmp_path, monkeypatch, seed):
    rng, path, taken = random.Random(seed), tmp_path / "ticks.csv", Counter()
    quick_ways = [(delimited, "read_plain"), (timestamps, "hour_runs"), (instants.InstantReader, "_unambiguous")]
    quick_ways += [(timestamps, "iso_timestamps")]

    def counted(function, name):
        def call(*arguments):
            result = function(*arguments)
            taken[name] += result is not None
            return result

        return call

    monkeypatch.setattr(hours, "LEAST_ROWS", 2)
    monkeypatch.setattr(hours, "ROWS_AT_ONCE", 17)
    for owner, name in quick_ways:
        monkeypatch.setattr(owner, name, counted(getattr(owner, name), name))
    for _ in range(12):
        content, options = dirty_file(rng)
        path.write_bytes(content)
        monkeypatch.setattr(delimited, "BLOCK_BYTES", rng.choice([len(content) // 3, 2**20]))
        with monkeypatch.context() as careful:
            for owner, name in quick_ways:
                careful.setattr(owner, name, lambda *arguments: None)
            expected = outcome(path, options)
        assert outcome(path, options) == expected, content
    assert all(taken[name] >= 5 for _, name in quick_ways[:3]), taken


def test_iso_timestamps_are_read_as_any_others_or_left_to_them():
    rng, taken = random.Random(0), 0
    for _ in range(300):
        at = datetime(2024, 2, 20) + timedelta(seconds=rng.randrange(10**6))
        timestamp = at.isoformat(rng.choice(" T")) + rng.choice(["", ".5", ".000001", ".123456789"])
        place, odd = rng.randrange(len(timestamp)), rng.choice(["", "0", "3", "24", "60", " ", "T"])
        text = pl.Series([timestamp[:place] + odd + timestamp[place + max(len(odd), 1) :], timestamp])
        example = written.example_of(text)
        if (found := written.iso_timestamps(text, example)) is not None:
            taken += 1
            parts = written.split_timestamps(text, example).rows()
            assert found.to_list() == [readings(date)["ymd"] * DAY + time for date, time, *_ in parts]
    assert 30 < taken < 270


@pytest.mark.parametrize("seed", range(12))
def test_a_bar_length_from_the_start_of_a_file_is_that_of_the_whole_file(tmp_path, monkeypatch, seed):
    rng, path = random.Random(seed), tmp_path / "bars.csv"
    stretches = [[60], rng.choice([[60], [300], [60, 120, 180], [7, 45, 61]]), [60]]
    steps = [rng.choice(sizes) for sizes in stretches[seed % 2 :] for _ in range(100)]
    times = (datetime(2024, 1, 15) + timedelta(seconds=seconds) for seconds in accumulate(steps))
    path.write_text("time,open,high,low,close\n" + "".join(f"{time},2,3,1,2\n" for time in times))
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    found = outcome(path, {"timezone": "UTC"})
    monkeypatch.setattr(bars.BarSteps, "evident_seconds", lambda self: None)
    expected = outcome(path, {"timezone": "UTC"})
    # Batches before a refusal are discarded.
    assert (found[-1:] if isinstance(found[-1], str) else found) == expected


def test_24_o_clock_ends_a_day_and_starts_no_hour(load, monkeypatch):
    monkeypatch.setattr(hours, "LEAST_ROWS", 2)
    times = ["23:59:58", "23:59:59", "23:59:60", "24:00:00", "24:00:01", "24:00:00"]
    result = load("time,price\n" + "".join(f"2024-01-15 {time},1.5\n" for time in times))
    assert result.timestamps == ["2024-01-15 23:59:58", "2024-01-15 23:59:59", *["2024-01-16 00:00:00"] * 2]
    assert result.rejected == {4: "unreadable time", 6: "unreadable time"}


# Changes at 02:00, at midnight, by half an hour, and by a whole day.
@pytest.mark.parametrize("zone", ["America/New_York", "America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia"])
def test_offsets_by_the_day_are_those_of_each_reading(zone):
    walls = pl.datetime_range(datetime(2010, 1, 1), datetime(2012, 6, 1), "17m", eager=True)
    for part in (walls, walls[:200], walls.sample(500, seed=0)):
        bounds = parse_clock(zone).to_utc(part.dt.epoch("us"))
        for found, which in zip(bounds, ("earliest", "latest"), strict=True):
            assert found.equals(part.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").dt.epoch("us"))


@pytest.mark.parametrize("texts", [[], ["a"] * 600, ["a", "", "B"] * 900 + ["é"], [*"abcdefghijklmnopqrst"] * 99])
def test_converting_each_distinct_text_converts_every_row(texts):
    column = pl.Series("venue", texts, pl.String)
    assert by_distinct(column, lambda part: part.str.to_uppercase()).to_list() == [text.upper() for text in texts]
