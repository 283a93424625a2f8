"""Whether the numbers of a daily table can be what their names and `units` say.

Each column's median is held against the realized variance, RV. Another variance must be 0.1 to 10 times RV, a
semivariance 0.1 to 0.95 times, and `jump5` or `noise_variance` at most RV. A quarticity must be 0.1 to 50 times RV²,
and a squared return 0.03 to 15 times RV. A column outside its bounds is left out with a warning, or read with a
warning if `columns` names it.

Without `units`, the variances must look like daily decimal ones, or reading stops. With more than ten closes, they
must fit the closes' squared returns. Otherwise their median must lie between 1e-9 and 0.002, or 0.01 if a return
column bears it out. Declared units that fail this test get a warning.
"""

from collections.abc import Mapping

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import is_variance, power_of

# Of a typical day's decimal variance. The upper end is a daily volatility of 4.5%; annualized variances and daily
# volatilities start there too, so more is believed only if the file's own prices or returns bear it out.
_LEAST, _MOST, _MOST_WITH_RETURNS = 1e-9, 2e-3, 1e-2
# A typical squared return is 0.45 variances; nights add to it, and prices that rarely change take from it.
_SQUARED_RETURN = (0.03, 15.0)
_DAYS_TO_JUDGE_RETURNS = 10


def reference_of(rows: pl.DataFrame) -> str | None:
    """The variance that the other columns are held against."""
    filled = [name for name in rows.columns if is_variance(name) and (rows[name] > 0).any()]
    return min(filled, key=lambda name: (name != "rv5", not name.startswith("rv")), default=None)


def misfits(rows: pl.DataFrame, reference: str) -> dict[str, str]:
    """The columns that are out of proportion to the reference, each with the evidence in words."""
    found = {}
    for name in rows.columns:
        if name == reference or not (bounds := _proportion(name)):
            continue
        power = power_of(name)
        ratios = (rows[name] ** 2 if power == 1 else rows[name]) / rows[reference] ** (2 if power == 4 else 1)
        ratios = ratios.filter(ratios.is_finite() & (ratios > 0))
        if ratios.is_empty():
            continue
        # A few returns can be small by chance.
        least = bounds[0] / 1000 if power == 1 and ratios.len() < _DAYS_TO_JUDGE_RETURNS else bounds[0]
        if not least <= (ratio := _median(ratios)) <= bounds[1]:
            what = {1: f"its square is typically {ratio:.2g} times {reference}"}.get(
                power, f"it is typically {ratio:.2g} times {reference}{'²' if power == 4 else ''}"
            )
            found[name] = f"{what}, where {bounds[0]:g} to {bounds[1]:g} is possible"
    return found


def _proportion(name: str) -> tuple[float, float] | None:
    if name in ("rsv5_down", "rsv5_up"):
        return 0.1, 0.95
    if name in ("jump5", "noise_variance"):
        return 0, 1
    return {1: _SQUARED_RETURN, 2: (0.1, 10.0), 4: (0.1, 50.0)}.get(power_of(name))


def check_units(rows: pl.DataFrame, reference: str, units: str | None, names: Mapping[str, str]) -> list[str]:
    """Check that the variances look like daily decimal ones. If not, raise, or only warn if `units` is set."""
    typical = _median(rows[reference].filter(rows[reference] > 0))
    moves = _squared_price_moves(rows)
    if moves.len() >= _DAYS_TO_JUDGE_RETURNS:
        plausible = _SQUARED_RETURN[0] <= _median(moves) / typical <= _SQUARED_RETURN[1]
        evidence = f"its prices move by a variance of about {_median(moves) / 0.45:.2g}"
    else:
        returns = {name for name in ("return_oc", "return_cc") if name in rows.columns}
        confirmed = any(
            rows[name].count() >= _DAYS_TO_JUDGE_RETURNS for name in returns - set(misfits(rows, reference))
        )
        plausible = _LEAST <= typical <= (_MOST_WITH_RETURNS if confirmed else _MOST)
        evidence = "a daily volatility of 1% is a variance of 0.0001"
    if plausible:
        return []
    problem = f"a typical value of {names[reference]} is {typical:.2g}"
    convert = "Annualized figures and volatilities must first be turned into daily variances."
    if units is None:
        raise InputError(
            f"{problem}, which does not look like a daily variance in decimals: {evidence}",
            f'Set `units = "percent"` for variances in %², or `units = "decimal"` if they are right. {convert}',
        )
    return [f'With `units = "{units}"`, {problem} in decimals, which looks wrong: {evidence}. {convert}']


def check_return_units(rows: pl.DataFrame, units: str | None, names: Mapping[str, str]) -> list[str]:
    """As `check_units`, for the returns of a table that has no variance."""
    warnings = []
    for name in (name for name in ("return_oc", "return_cc") if name in rows.columns):
        sizes = rows[name].abs().filter(rows[name] != 0)
        if sizes.is_empty() or _LEAST <= (typical := _median(sizes)) ** 2 / 0.45 <= _MOST:
            continue
        problem = f"a typical size of {names[name]} is {typical:.2g}, which does not look like a daily decimal return"
        if units is None:
            raise InputError(problem, 'Set `units = "percent"`, or `units = "decimal"` if they are right.')
        warnings.append(f'With `units = "{units}"`, {problem}.')
    return warnings


def _squared_price_moves(rows: pl.DataFrame) -> pl.Series:
    if "close" not in rows.columns:
        return pl.Series(dtype=pl.Float64)
    moves = rows.sort("ts").select(pl.col("close").log().diff().over("label") ** 2).to_series()
    return moves.filter(moves.is_finite() & (moves > 0))


def _median(values: pl.Series) -> float:
    return float(values.sort()[values.len() // 2])
