"""What `hfvol add` refuses."""

from collections import Counter
from collections.abc import Collection

from hfvol_dagster.cli.add.patterns import files_of
from hfvol_dagster.cli.settings_file import without_line
from hfvol_dagster.config import Settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.pipeline.context import Context

CALENDAR_REMEDY = "Add --calendar with an exchange code such as XNYS, or fx, or 24/7."
SETTINGS_AS_OPTIONS = (
    "Give settings as options: --timezone, --format, --units, --columns date=1,rv5=2, --set KEY=VALUE."
)


def refuse_broken(settings: Settings, symbol: str) -> None:
    """Raise the error in a symbol's settings, without its line in a file that was not written."""
    if symbol.lower() in map(str.lower, [*settings.portfolios, *settings.broken_portfolios]):
        raise SettingsError(f'"{symbol}" is the name of a portfolio', "Choose another for the symbol.")
    if error := settings.broken.get(symbol):
        raise without_line(error)


def refuse_second_reading(context: Context, added: Collection[str]) -> None:
    """Raise if two of the symbol's sources would take the same rows of an added file."""
    sources = context.settings.sources
    readers = Counter(
        (file, source.label)
        for source in (sources if len(sources) > 1 else ())
        for file in files_of(context.home, source.files).intersection(added)
    )
    for (file, _), count in sorted(readers.items(), key=lambda item: item[0][0]):
        if count > 1:
            remedy = (
                "Narrow that source's files in hfvol.toml first, or add all its files again to change its settings."
            )
            problem = f"{context.name} reads this file already, with other settings"
            raise SettingsError(problem, remedy, context.home.path / file)
