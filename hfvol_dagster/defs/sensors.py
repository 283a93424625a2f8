"""What the daemon watches."""

import dagster as dg

from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.partitions import reload_hint, sync_symbols
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home


def symbols_sensor(home: Home, partitions: dg.PartitionsDefinition) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
    def symbols(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Keeps the symbol partitions the same as the symbols in hfvol.toml."""
        try:
            known = sync_symbols(context.instance, home, load_settings(home).names)
        except HfvolError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason(reload_hint(home, partitions) or f"{len(known)} symbols have partitions.")

    return symbols
