"""What a simulated asset is like."""

from pydantic import Field, field_validator

from hfvol_dagster.errors import suggestion
from hfvol_dagster.schema import Options
from hfvol_dagster.simulation.diffusions import DIFFUSIONS


class Asset(Options):
    """What a simulated asset is like: its variance, ticks, noise, jumps and faults.

    By default a pure diffusion, seen without error at irregular times.

    Example:
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> (day,) = simulate(Asset(ticks_per_day=100, irregular=False, tick_size=0.01), days=1)
        >>> len(day.price)
        100
    """

    model: str = "log_normal"
    """The diffusion of the variance."""
    volatility: float | None = Field(default=None, gt=0, le=0.2)
    """The root of the mean daily integrated variance, apart from the market's share. Unset, the model's own."""
    price: float = Field(default=100.0, gt=0)
    """The first price."""
    restart_daily: bool = False
    """Open every day at `price`, so that rounding weighs the same on all days."""
    ticks_per_day: int = Field(default=2000, ge=2, le=10_000_000)
    """Ticks in a full day. A short day has fewer."""
    irregular: bool = True
    """Poisson tick times, or else evenly spaced ones. The first is at the open and the last at the close."""
    tick_size: float = Field(default=0.0, ge=0)
    """Prices are rounded to a multiple of this. 0 leaves them as they are."""
    noise_ratio: float = Field(default=0.0, ge=0, le=1)
    """The variance of the Gaussian noise in log prices, as a share of the day's integrated variance."""
    noise_autocorrelation: float = Field(default=0.0, gt=-1, lt=1)
    """The noise's AR(1) coefficient from tick to tick."""
    intraday_pattern: bool = False
    """A U shape in the variance, highest at the open."""
    jumps_per_day: float = Field(default=0.0, ge=0, le=1000)
    """The Poisson rate of jumps."""
    jump_size: float = Field(default=1.0, gt=0, le=100)
    """The standard deviation of a Gaussian jump, as a multiple of the day's volatility."""
    overnight_ratio: float = Field(default=0.0, ge=0, le=100)
    """The variance of the move while the market is closed, as a share of a full day's integrated variance."""
    bad_prints_per_day: float = Field(default=0.0, ge=0, le=1_000_000)
    """The Poisson rate of single wrong prices."""
    bad_print_size: float = Field(default=0.03, gt=0, le=5)
    """A bad print's log price is off by one to two times this, up or down."""
    beta: float = Field(default=1.0, ge=-10, le=10)
    """The loading on the market's moves, jumps and gaps included. It counts only where there is a market."""

    @field_validator("model")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in DIFFUSIONS:
            raise ValueError(f'unknown model "{name}". {suggestion(name, DIFFUSIONS)}')
        return name
