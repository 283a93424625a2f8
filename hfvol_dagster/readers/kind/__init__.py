"""Step 5: what the values are: trades, quotes or bars, of one instrument or several, and by which conventions."""

from hfvol_dagster.readers.kind.bar_table import BarTable
from hfvol_dagster.readers.kind.bars import CONTRADICTION, contradicts
from hfvol_dagster.readers.kind.fillers import FILLERS
from hfvol_dagster.readers.kind.instruments import SplitWatcher, constant_names
from hfvol_dagster.readers.kind.rules import judge
from hfvol_dagster.readers.kind.ticks import as_ticks

__all__ = ["CONTRADICTION", "FILLERS", "BarTable", "SplitWatcher", "as_ticks", "constant_names", "contradicts", "judge"]
