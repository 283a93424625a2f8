"""Which column of a daily table holds which measure."""

import re
from dataclasses import dataclass

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import NAMES, daily_role_of, is_variance, plain
from hfvol_dagster.readers.notation.timestamps import epoch_unit_of, is_date, is_timestamp
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.roles.header import Shape
from hfvol_dagster.readers.roles.lookup import ignored_columns, locate, mostly, unclear

_EXAMPLE = "Name them by name or by position from 1, as in `columns = { date = 1, rv5 = 2, return_oc = 3 }`."


@dataclass(frozen=True)
class DailyPlan:
    date: int
    symbol: int | None
    measures: dict[str, int]
    """Columns counted from 0."""
    warnings: tuple[str, ...]
    needs_variance: bool
    """False where `columns` names closes or returns and no variance: the table can then be a presample."""


def plan_daily(shape: Shape, options: ReadOptions) -> DailyPlan:
    roles = {role: locate(shape, role, column) for role, column in options.columns.items()}
    shape = shape.without(ignored_columns(shape, options) - set(roles.values()))
    if "time" in roles:
        roles.setdefault("date", roles.pop("time"))
    if "date" not in roles:
        roles["date"] = _date_column(shape, set(roles.values()))
    free = {index: name for index, name in enumerate(shape.names) if name and index not in roles.values()}
    candidates: dict[str, list[tuple[int, int]]] = {}
    for index, name in free.items():
        if (found := daily_role_of(name)) and found[0] not in roles:
            candidates.setdefault(found[0], []).append((found[1], index))
    for role, ranked in candidates.items():
        best, *equals = [index for rank, index in ranked if rank == min(ranked)[0]]
        if any(shape.sample[index] != shape.sample[best] for index in equals):
            raise unclear(
                shape, f"there is more than one {role}", f"Choose, as in `columns = {{ {role} = {best + 1} }}`."
            )
        roles[role] = best
    names_returns = bool(options.columns.keys() & {"close", "return_oc", "return_cc"})
    if not any(map(is_variance, roles)) and not names_returns:
        if {"open", "close"} & roles.keys():
            raise InputError(
                "it has daily prices but no realized variance, which only intraday prices can give",
                'Give ticks or intraday bars. If a column does hold one, name it, as in `columns = { rv5 = "RV" }`. '
                'As an earlier sample for GARCH, set `format = "daily"` and `columns = { close = "Close" }`.',
            )
        raise unclear(shape, "there is no realized variance with a known name", _EXAMPLE)
    warnings = [
        f'The column "{name}" was not taken: a return can run from the open or from the last close. '
        f'Set `columns = {{ return_oc = "{name}" }}` or `columns = {{ return_cc = "{name}" }}`.'
        for name in free.values()
        if re.fullmatch(r"r|(daily)?(log)?ret(urns?)?", plain(name)) and not {"return_oc", "return_cc"} & roles.keys()
    ]
    needs_variance = not names_returns or any(map(is_variance, options.columns))
    return DailyPlan(roles.pop("date"), roles.pop("symbol", None), roles, tuple(warnings), needs_variance)


def _date_column(shape: Shape, taken: set[int]) -> int:
    free = [index for index in range(len(shape.names)) if index not in taken]
    named = [index for name in NAMES["date"] + NAMES["time"] for index in free if plain(shape.names[index]) == name]
    dated = [index for index in free if mostly(shape, index, lambda cell: is_timestamp(cell) or is_date(cell))]
    # Six digits are more often a time of day or a count.
    dated = [index for index in dated if index in named or not mostly(shape, index, lambda cell: len(cell) == 6)]
    found = [index for index in named if index in dated][:1] or dated or named[:1]
    found = found or [index for index in free if mostly(shape, index, epoch_unit_of)]
    if len(found) != 1:
        raise unclear(shape, "there is no single column of dates", _EXAMPLE)
    return found[0]
