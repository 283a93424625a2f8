"""The `[measures]` settings."""

from typing import Any, Literal, Self, get_args

from pydantic import (
    Field,
    PositiveInt,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from hfvol_dagster.schema import Options

USUAL_MIN_PRICES = 10
Extra = Literal["msrv", "qmle", "intraday_jumps", "liquidity"]
EXTRA_VARIANCES = ("msrv", "qmle")
JUMP_GRID, JUMP_SIGNIFICANCE = 5, 0.01
JUMP_DEFAULTS = {"intraday_jump_grid": JUMP_GRID, "intraday_jump_significance": JUMP_SIGNIFICANCE}


class MeasureOptions(Options):
    """The settings of `[measures]`: the grids, when a day counts as ok, and the estimators' bandwidths.

    Example:
        >>> from hfvol_dagster.measures import MeasureOptions
        >>> MeasureOptions(extra_grids=[20], extra=["qmle"]).extra
        ('qmle',)
    """

    extra_grids: tuple[PositiveInt, ...] = ()
    """Minutes of further grids beside 1, 5, 10, 15 and 30. A grid of 20 gives the column `rv20`."""
    min_prices: int = Field(USUAL_MIN_PRICES, ge=2)
    """A day with fewer clean prices is not `ok`. Unless this is raised, a day that has all its bars needs no more."""
    max_empty_share: float = Field(0.5, gt=0, le=1)
    """A day with this share of its intervals empty, or more, is not `ok`."""
    edge_share: float = Field(0.1, gt=0, le=1)
    """A day with no price in this share of its hours, at the start or at the end, is not `ok`."""
    not_ok_days: Literal["leave_out", "squared_return"] = "leave_out"
    """With `squared_return`, a day that is not `ok` takes its squared open-to-close return as its realized variance,
    counts as `ok`, and is flagged (Galbraith and Kisinbay, note 3)."""
    interpolation: Literal["previous", "linear"] = "previous"
    """How a grid point gets its price: the last one at or before it, or the line between the log prices around it.
    `linear` lowers the variance where ticks are sparse."""
    jump_significance: float = Field(0.001, gt=0, le=0.5)
    """The level of the one-sided test behind `jump5`."""
    tsrv_scale: int | None = Field(None, ge=2)
    """K, the slow scale of `tsrv`, in ticks. Unset, it is chosen for each day, as are the next five."""
    rk_th2_bandwidth: PositiveInt | None = None
    """H, the number of autocovariances in `rk_th2`."""
    rk_parzen_bandwidth: PositiveInt | None = None
    """H, the number of autocovariances in `rk_parzen`."""
    rk_hansen_lunde_bandwidth: PositiveInt | None = None
    """H, the number of autocovariances in `rk_hansen_lunde`."""
    pav_window: int | None = Field(None, ge=3)
    """k, the window of `pav`, in ticks."""
    fourier_cutoff: PositiveInt | None = None
    """n, the highest frequency in `fourier` and `spot_variance`, in cycles a day."""
    spot_minutes: PositiveInt = 10
    """The length of the intervals at whose middles `spot_variance` is given."""
    extra: tuple[Extra, ...] = ()
    """Further estimators: `msrv` and `qmle` fill those columns of `realized_measures`, and `intraday_jumps` and
    `liquidity` those tables."""
    intraday_jump_grid: int = Field(JUMP_GRID, ge=1, le=60)
    """The minutes of the returns that `intraday_jumps` tests. With longer bars, set it to their length."""
    intraday_jump_significance: float = Field(JUMP_SIGNIFICANCE, gt=0, le=0.5)
    """About the share of days without a jump on which `intraday_jumps` finds one."""
    fourier_lowest: PositiveInt = 1
    """n₀, the lowest frequency in `fourier` and `spot_variance`. A higher one leaves out the day's slowest waves."""

    @model_validator(mode="after")
    def _frequencies_in_order(self) -> Self:
        if self.fourier_cutoff and self.fourier_lowest > self.fourier_cutoff:
            raise ValueError("fourier_lowest lies above fourier_cutoff. Lower the one, or raise the other")
        return self

    @field_validator("extra")
    @classmethod
    def _each_once_in_order(cls, names: tuple[Extra, ...]) -> tuple[Extra, ...]:
        return tuple(name for name in get_args(Extra) if name in names)

    @model_serializer(mode="wrap")
    def _without_unused_settings(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Results that were stored before these settings existed keep their fingerprints."""
        defaults = {"extra": (), "fourier_lowest": 1, **JUMP_DEFAULTS}
        unused = [name for name, default in defaults.items() if getattr(self, name) == default]
        return {name: value for name, value in dump(self).items() if name not in unused}

    @property
    def daily(self) -> Self:
        """The settings that `realized_measures` rests on: without the extras that have tables of their own."""
        variances = tuple(name for name in self.extra if name in EXTRA_VARIANCES)
        return self.model_copy(update={"extra": variances, **JUMP_DEFAULTS})
