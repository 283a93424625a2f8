"""The simulated source files of the released home. Changing a price here means making that home again."""

import datetime as dt
import math
import random
from statistics import NormalDist

import exchange_calendars

STOCK, INDEX = "SIM|A", "SIM_INDEX"
FIRST_DAY, LAST_DAY, NEW_DAY = "2024-01-02", "2024-05-30", "2024-05-31"
# Only the store still has the month of the worst days and of the new one.
GONE = ("inbox/stock/simulated-2024-05.csv", "inbox/index/simulated-2024-05.csv")
# The stock falls on each of these days, by this factor.
LATE_OPEN, MISSING_DAY, WIDE_SPREADS = "2024-05-07", "2024-05-15", "2024-05-23"
FALLS = {LATE_OPEN: 0.85, MISSING_DAY: 0.85, WIDE_SPREADS: 0.9}
STEP, STEPS = dt.timedelta(minutes=5), 78

SETTINGS = f"""\
# Simulated prices.
[symbols."{STOCK}"]
files = ["inbox/stock/*.csv"]
timezone = "UTC"
calendar = "XNYS"
market = "{INDEX}"

[symbols.{INDEX}]
files = ["inbox/index/*.csv"]
timezone = "UTC"
calendar = "XNYS"

[forecast]
models = ["blend", "har", "garch"]
min_history = 40
horizons = 2

[risk]
levels = [0.05]
min_residuals = 10
min_filtered_residuals = 40

[execution]
workers = 1

[automation]
live_feeds = false
"""


def source_files():
    """Each file's text by its path in the home: a file a month, and one for the new day."""
    # Python keeps the stream of random() the same in every version.
    uniform, files, index, stock = random.Random(1).random, {}, 100.0, 100.0
    opens = exchange_calendars.get_calendar("XNYS", start=FIRST_DAY, end=NEW_DAY).opens
    for number, opening in enumerate(opens):
        day = opening.date().isoformat()
        name = f"simulated-{day if day == NEW_DAY else day[:7]}.csv"
        trades = files.setdefault(f"inbox/index/{name}", ["time,price"])
        quotes = files.setdefault(f"inbox/stock/{name}", ["time,bid,ask"])
        move = NormalDist(0, 0.008 * math.exp(0.4 * math.sin(number / 7)) / STEPS**0.5).inv_cdf
        for step in range(STEPS + 1):
            common, own = move(uniform()), move(uniform())
            index, stock = index * math.exp(common), stock * math.exp(common + own / 2)
            falling = day == WIDE_SPREADS and step > STEPS - 6
            if falling:
                stock *= FALLS[day] ** (1 / 6)
            elif step == 0 and day in (LATE_OPEN, MISSING_DAY):
                stock *= FALLS[day]
            time, half_spread = f"{opening + step * STEP:%Y-%m-%d %H:%M:%S}", 0.3 if falling else 0.005
            trades.append(f"{time},{index:.2f}")
            if day != MISSING_DAY and not (day == LATE_OPEN and step < 9):
                mid = round(stock, 2)
                quotes.append(f"{time},{mid - half_spread:.3f},{mid + half_spread:.3f}")
    return {path: "\n".join(lines) + "\n" for path, lines in files.items()}


def is_there_on_the_new_day(path):
    """Only the index gets that day, so that nothing but a correction makes the stock's results stale."""
    return NEW_DAY not in path or "index" in path


def write(home, wanted):
    """Write the source files whose path `wanted` accepts."""
    for path, text in source_files().items():
        if wanted(path):
            (home / path).parent.mkdir(parents=True, exist_ok=True)
            (home / path).write_text(text, encoding="utf-8", newline="\n")
