"""The `[evaluation]` settings."""

from pydantic import Field, NonNegativeInt, PositiveInt

from hfvol_dagster.schema import Options


class EvaluationOptions(Options):
    """The settings of `[evaluation]`: how forecasts are compared.

    Example:
        >>> from hfvol_dagster.evaluation import EvaluationOptions
        >>> EvaluationOptions(mcs_horizons=[1, 10]).mcs_size
        0.1
    """

    mcs_horizons: tuple[PositiveInt, ...] = (1, 5, 22)
    """The horizons at which the model confidence set is computed."""
    mcs_size: float = Field(0.1, gt=0, lt=1)
    """A model stays in the set if its p-value is at least this."""
    mcs_replications: int = Field(1000, ge=100, le=100_000)
    """Bootstrap samples behind the set."""
    seed: NonNegativeInt = 0
    """The seed of that bootstrap."""
    min_shared_days: PositiveInt = 250
    """A model is left out of the comparison if it would cut the shared days both below this and below half of those
    of the best-covered model."""
