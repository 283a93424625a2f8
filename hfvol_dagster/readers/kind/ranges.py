"""Whether a table's open, high and low are those of bars."""

from dataclasses import replace

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.kind.bars import votes_on_ends
from hfvol_dagster.readers.kind.sample import Finding, Sample, follows
from hfvol_dagster.readers.options import OHLC

_RANGE = OHLC[:3]


def empty_columns(sample: Sample) -> Finding | None:
    """Drop an open, a high or a low that the vendor never fills."""
    rows = sample.rows
    if sample.plan.kind != "bar" or not (rows["price"] > 0).any():
        return None
    roles = [role for role in _RANGE if role in rows.columns and not (rows[role] != 0).any()]
    if not roles:
        return None
    decision = Decision(f"the bars have no {' or '.join(roles)}", f"0 or empty in the first {rows.height:,} rows", "")
    return Finding(sample.plan.without(*roles), decision)


def snapshots(sample: Sample) -> Finding | None:
    """Read rows as ticks if they repeat the open, high and low of the day so far, or of the last 24 hours."""
    if not _may_be_ticks(sample) or not {"high", "low"} <= set(sample.rows.columns):
        return None
    rows = sample.in_time
    price, high, low = (rows[role].to_numpy() for role in ("price", "high", "low"))
    moves = follows(rows) & (np.abs(np.diff(price)) > 0)
    if moves.sum() < 4:
        return None
    widens = (np.diff(high) >= 0) & (np.diff(low) <= 0)
    widens &= np.diff(rows["open"].to_numpy()) == 0 if "open" in rows.columns else True
    stands = (np.diff(high) == 0) & (np.diff(low) == 0)
    is_wide = np.median((high - low)[1:][moves]) > 5 * np.median(np.abs(np.diff(price))[moves])
    if (share := widens[moves].mean()) < 0.8 and not (is_wide and (share := stands[moves].mean()) > 0.5):
        return None
    evidence = f"in {share:.0%} of the rows where the price moves, high and low go on from the row before"
    return _as_ticks(sample, "the rows are snapshots with the day's range, so only the last price is read", evidence)


def flat_bars(sample: Sample) -> Finding | None:
    """Read unevenly spaced bars as ticks if each opens at its close. High and low may then be the ask and the bid."""
    rows = sample.rows
    if not _may_be_ticks(sample) or ("open" in rows.columns and not (rows["open"] == rows["price"]).all()):
        return None
    steps = np.diff(sample.in_time["ts"].to_numpy())[follows(sample.in_time)]
    if not len(steps):
        return None
    on_minutes = not (steps % MINUTE).any() and np.mean(steps == 0) < 0.1
    if on_minutes or np.mean(steps == np.median(steps)) > 0.9 > np.mean(steps == 0):
        return None
    evidence = f"the first {rows.height:,} rows have no open other than their close, and are unevenly spaced"
    return _as_ticks(sample, "the rows are ticks", evidence)


def _may_be_ticks(sample: Sample) -> bool:
    has_range = bool(set(_RANGE) & set(sample.rows.columns))
    return sample.plan.kind == "bar" and has_range and sample.options.kind == "auto" and not sample.options.bar_length


def _as_ticks(sample: Sample, finding: str, evidence: str) -> Finding:
    return Finding(replace(sample.plan.without(*_RANGE), kind="trade"), Decision(finding, evidence, 'kind = "bars"'))


def running_size(sample: Sample) -> Finding | None:
    """Find a volume that is the day's total so far, so that its steps are read."""
    if sample.plan.kind != "trade" or "size" not in sample.rows.columns or "size" in sample.options.columns:
        return None
    # Most files show at once that it is none.
    if "label" not in sample.rows.columns and (sample.rows["size"].head(200).diff().sign().abs().sum() or 0) < 2:
        return None
    rows = sample.in_time.head(20_000)
    steps = np.diff(rows["size"].to_numpy())[follows(rows)]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises < 30 or falls > rises / 20:
        return None
    evidence = f"it rises {rises:,} times and falls {falls:,} times"
    override = f"columns = {{ size = {sample.shape.setting_for(sample.plan.roles.get('size', 0))} }}"
    decision = Decision("the size is a running total, so its steps are taken", evidence, override)
    return Finding(replace(sample.plan, running_size=True), decision)


def swapped_ends(sample: Sample) -> Finding | None:
    """Swap an open and a close that were guessed from their places, if the bars fit better that way."""
    plan = sample.plan
    if plan.kind != "bar" or not plan.is_guessed or "open" not in plan.roles:
        return None
    opens, closes = (np.count_nonzero(np.diff(sample.in_time[role].to_numpy())) for role in ("open", "price"))
    as_read, swapped = votes_on_ends(sample.in_time)
    # In snapshots the open stands still.
    if swapped - as_read <= 3 * np.sqrt(swapped + as_read) and opens <= 5 * closes + 20:
        return None
    open, close = (sample.shape.setting_for(plan.roles[role]) for role in ("open", "price"))
    evidence = "the other way round, the bars would close where those before them opened"
    decision = Decision("the close stands before the open", evidence, f"columns = {{ open = {open}, close = {close} }}")
    return Finding(plan.with_role("open", plan.roles["price"]).with_role("price", plan.roles["open"]), decision)
