"""From tick files to realized measures, volatility forecasts, VaR, ES and backtests."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hfvol_dagster.errors import HfvolError, InputError, RunError, SettingsError, StoreError
from hfvol_dagster.study import Study
from hfvol_dagster.version import __version__

if TYPE_CHECKING:
    from dagster import Definitions

__all__ = [
    "HfvolError",
    "InputError",
    "RunError",
    "SettingsError",
    "StoreError",
    "Study",
    "__version__",
    "dagster_definitions",
]


def dagster_definitions(home: Path | str, key_prefix: str | Sequence[str] | None = None) -> "Definitions":
    """The assets, checks, jobs, sensors and schedule of a home, to merge into your own Dagster project.

    Args:
        home: The folder with hfvol.toml.
        key_prefix: Goes before every asset key, and before the names of jobs, sensors, the schedule and the symbols'
            partitions. With "fx" there is the asset `fx/reports` and the job `fx_update`.

    Returns:
        A `dagster.Definitions` without resources or an executor, for `Definitions.merge`.

    Example:
        >>> import dagster as dg
        >>> from hfvol_dagster import dagster_definitions
        >>> ours = dagster_definitions("my-study", key_prefix="fx")
        >>> merged = dg.Definitions.merge(dg.Definitions(), ours)
        >>> "fx_update" in [job.name for job in merged.jobs]
        True
    """
    from hfvol_dagster.defs.build import build_definitions
    from hfvol_dagster.home import Home

    return build_definitions(Home.locate(home), key_prefix)
