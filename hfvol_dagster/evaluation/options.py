"""The `[evaluation]` settings."""

from hfvol_dagster.schema import Options


class EvaluationOptions(Options):
    """How forecasts are compared."""
