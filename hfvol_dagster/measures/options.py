"""The `[measures]` settings."""

from typing import Literal

from pydantic import Field, PositiveInt

from hfvol_dagster.schema import Options


class MeasureOptions(Options):
    extra_grids: tuple[PositiveInt, ...] = ()
    """Minutes of further grids beside 1, 5, 10, 15 and 30. A grid of 20 gives the column `rv20`."""
    min_prices: int = Field(10, ge=2)
    """A day with fewer clean prices is not `ok`."""
    max_empty_share: float = Field(0.5, gt=0, le=1)
    """A day with this share of its intervals empty, or more, is not `ok`."""
    edge_share: float = Field(0.1, gt=0, le=1)
    """A day with no price in this share of its hours, at the start or at the end, is not `ok`."""
    not_ok_days: Literal["leave_out", "squared_return"] = "leave_out"
    """With `squared_return`, a day that is not `ok` takes its squared open-to-close return as its realized variance,
    counts as `ok`, and is flagged (Galbraith and Kisinbay, note 3)."""
