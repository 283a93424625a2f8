"""Reads `hfvol.toml`. A fault in the section of one symbol, portfolio or input disables only what rests on it."""

import codecs
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hfvol_dagster.config.fetching import DownloadOptions
from hfvol_dagster.config.messages import explain, explain_syntax
from hfvol_dagster.config.operations import AutomationOptions, ExecutionOptions
from hfvol_dagster.config.outside import OUTSIDE_KINDS, OutsideSettings, SeriesSettings
from hfvol_dagster.config.portfolios import PortfolioSettings, with_defaults
from hfvol_dagster.config.sections import Document, Methods, PartitionOptions, Source, SymbolSettings
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.exchange_cache import load_exchange_hours
from hfvol_dagster.home import Home, file_name

LONGEST_FILE_NAME = 200


@dataclass(frozen=True)
class Settings:
    """A home's checked settings. A section with an error is left out, and its error kept under `broken`."""

    symbols: dict[str, SymbolSettings] = field(default_factory=dict)
    broken: dict[str, SettingsError] = field(default_factory=dict)
    partitions: PartitionOptions = field(default_factory=PartitionOptions)
    execution: ExecutionOptions = field(default_factory=ExecutionOptions)
    automation: AutomationOptions = field(default_factory=AutomationOptions)
    downloads: DownloadOptions = field(default_factory=DownloadOptions)
    text: str = field(default="", repr=False, compare=False)
    """The file as it was read. Workers parse it again, as a user's own model cannot be sent to them."""
    portfolios: dict[str, PortfolioSettings] = field(default_factory=dict)
    broken_portfolios: dict[str, SettingsError] = field(default_factory=dict)
    series: dict[str, SeriesSettings] = field(default_factory=dict)
    events: dict[str, OutsideSettings] = field(default_factory=dict)
    broken_outside: dict[tuple[str, str], SettingsError] = field(default_factory=dict)

    @property
    def errors(self) -> dict[tuple[str, str], SettingsError]:
        """What is wrong with each disabled section, by its name and kind."""
        errors = {(name, "symbol"): error for name, error in self.broken.items()}
        return errors | {(name, "portfolio"): own for name, own in self.broken_portfolios.items()} | self.broken_outside

    @property
    def names(self) -> list[str]:
        """The names of all symbols, also of those whose settings have an error."""
        return [*self.symbols, *self.broken]

    def outside(self, kind: str) -> dict[str, OutsideSettings]:
        """The series or the events, by name. Empty for a kind that is no outside input."""
        return getattr(self, OUTSIDE_KINDS[kind].key) if kind in OUTSIDE_KINDS else {}

    def choose(self, wanted: Sequence[str]) -> list[str]:
        """The wanted symbols, or all."""
        for symbol in wanted:
            if symbol not in self.names:
                raise SettingsError(f'"{symbol}" is not a symbol in hfvol.toml', suggestion(symbol, self.names))
        return [symbol for symbol in self.names if not wanted or symbol in wanted]

    def dependents(self, markets: Collection[str]) -> list[str]:
        """The other symbols that have one of these as their market."""
        return [name for name, own in self.symbols.items() if own.market in markets and name not in markets]


def read_text(file: Path) -> str:
    """The file's text, however an editor saved it."""
    try:
        data = file.read_bytes()
    except FileNotFoundError:
        remedy = "Start one with `hfvol add` or `hfvol demo`, or point --home at the folder that has it."
        raise SettingsError("there is no settings file", remedy, file) from None
    except OSError as error:
        raise SettingsError(str(error.strerror), "Make the file readable.", file) from None
    marks = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
    try:
        text = data.decode(next((name for mark, name in marks if data.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError("the text is not UTF-8", "Save the file as UTF-8.", file, f"line {line}") from None
    if "\0" in text:
        raise SettingsError("the text is not UTF-8", "Save the file as UTF-8.", file)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def load_settings(home: Home) -> Settings:
    return parse_settings(read_text(home.settings_file), home.settings_file)


def parse_settings(text: str, file: Path) -> Settings:
    # Checking a calendar's name already needs them.
    load_exchange_hours(Home(file.parent))
    try:
        content = tomllib.loads(text)
        document = Document.model_validate(content, context={"folder": file.parent})
    except tomllib.TOMLDecodeError as error:
        raise explain_syntax(error, text, file) from None
    except ValidationError as error:
        raise explain(error, Document, (), text, file) from None
    settings = Settings(
        text=text,
        partitions=document.partitions,
        execution=document.execution,
        automation=document.automation,
        downloads=document.downloads,
    )
    _add_outside(settings, document, file)
    folders: dict[str, str] = {}
    for symbol, section in document.symbols.items():
        try:
            _check_name(symbol, folders.setdefault(file_name(symbol).lower(), symbol), file)
            own = SymbolSettings.model_validate(_spelled_out(symbol, section, content), context={"folder": file.parent})
            if own.market is not None and own.market not in document.symbols:
                remedy = f"{suggestion(own.market, document.symbols)} Add the market first.".strip()
                raise SettingsError(
                    f'the market "{own.market}" is not a symbol', remedy, file, f"symbols.{symbol}.market"
                )
            _check_outside_names(symbol, own, settings, file)
            settings.symbols[symbol] = own
        except SettingsError as error:
            settings.broken[symbol] = error
        except ValidationError as error:
            settings.broken[symbol] = explain(error, SymbolSettings, ("symbols", symbol), text, file, section)
    for name, section in document.portfolios.items():
        try:
            # Commands and results name either by its name alone.
            if name in document.symbols:
                raise SettingsError("a symbol has the same name", "Rename one.")
            _check_name(name, folders.setdefault(file_name(name).lower(), name), file, "portfolio")
            book = PortfolioSettings.model_validate(with_defaults(section, content))
            book.resolve(file.parent, document.symbols, settings.symbols)
            settings.portfolios[name] = book
        except SettingsError as error:
            place = error.place if error.file else f"portfolios.{name}"
            settings.broken_portfolios[name] = SettingsError(error.problem, error.remedy, error.file or file, place)
        except ValidationError as error:
            settings.broken_portfolios[name] = explain(error, PortfolioSettings, ("portfolios", name), text, file)
    return settings


def _add_outside(settings: Settings, document: Document, file: Path) -> None:
    for kind, (key, model, _) in OUTSIDE_KINDS.items():
        folders: dict[str, str] = {}
        for name, section in getattr(document, key).items():
            try:
                _check_name(name, folders.setdefault(file_name(name).lower(), name), file, key)
                settings.outside(kind)[name] = model.model_validate(section)
            except SettingsError as error:
                settings.broken_outside[name, kind] = error
            except ValidationError as error:
                settings.broken_outside[name, kind] = explain(error, model, (key, name), settings.text, file)


def _check_outside_names(symbol: str, own: SymbolSettings, settings: Settings, file: Path) -> None:
    """Raise if a series or events that the symbol takes are unusable. Forecasts without them would look right."""
    for kind, (key, _, taken_by) in OUTSIDE_KINDS.items():
        for name in (name for name in taken_by(own.forecast) if name not in settings.outside(kind)):
            problem, remedy = f'the settings of its {key} "{name}" have an error', "Fix those."
            if (name, kind) not in settings.broken_outside:
                problem = f'its forecast names the {key} "{name}", which has no section'
                remedy = f"{suggestion(name, settings.outside(kind))} Add [{key}.{name}] with its files.".strip()
            raise SettingsError(problem, remedy, file, f"symbols.{symbol}")


def _check_name(symbol: str, first_in_folder: str, file: Path, kind: str = "symbol") -> None:
    place = f"{kind} {symbol!r}"
    if not symbol.strip() or not symbol.isprintable() or len(file_name(symbol)) > LONGEST_FILE_NAME:
        raise SettingsError("the name is empty, too long or has control characters", "Rename it.", file, place)
    # Many file systems ignore case, and the two would share a folder.
    if first_in_folder != symbol:
        raise SettingsError(f"the name differs from {first_in_folder!r} only in case", "Rename one.", file, place)


def _spelled_out(symbol: str, section: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """A symbol's section with the top-level sections merged in, and its reading keys handed to its sources."""
    reading = {key: value for key, value in section.items() if key in Source.model_fields}
    result = {key: value for key, value in section.items() if key not in reading}
    for name in Methods.model_fields:
        own = section.get(name, {})
        result[name] = content.get(name, {}) | own if isinstance(own, dict) else own
    if isinstance(section.get("fetch"), dict):
        result["fetch"] = {"instrument": symbol} | section["fetch"]
    sources = section.get("sources", [])
    if isinstance(sources, list) and all(isinstance(source, dict) for source in sources):
        inherited = {key: value for key, value in reading.items() if key == "timezone" or "files" not in reading}
        first = [reading] if "files" in reading or not sources else []
        result["sources"] = [*first, *(inherited | source for source in sources)]
    return result
