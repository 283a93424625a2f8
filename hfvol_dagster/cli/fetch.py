"""`hfvol fetch`."""

import json
import shlex
import sys
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import click
from pydantic import ValidationError
from rich import progress as bars
from rich.console import Console

from hfvol_dagster import readers
from hfvol_dagster.cli.hints import home_argument
from hfvol_dagster.cli.settings_file import settings_text, without_line
from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.config.edit import with_files, with_setting, with_symbol_as_in
from hfvol_dagster.config.fetching import FetchOptions
from hfvol_dagster.config.load import parse_settings, read_text
from hfvol_dagster.config.messages import explain
from hfvol_dagster.errors import InputError, SettingsError
from hfvol_dagster.fetch import Fetched, Progress, fetch_all
from hfvol_dagster.fetch.layout import CALENDARS, Layout, layout_of
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.ingest.discovery import could_match, matching_files
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store

EXAMPLE = "hfvol fetch BTCUSDT --vendor binance --from 2024-01-01"
SHOWN_ERRORS = 10


@dataclass(frozen=True)
class Changes:
    """What the command line asks to be written into the settings."""

    fetch: dict[str, Any]
    symbol: dict[str, Any]
    base_url: str | None

    def __bool__(self) -> bool:
        return bool(self.fetch or self.symbol or self.base_url)


def fetch_symbols(home: Home, symbols: Sequence[str], changes: Changes, again: bool, as_json: bool) -> int:
    symbols = list(dict.fromkeys(symbols))
    if changes:
        earlier, settings = _write_settings(home, symbols, changes)
    elif home.settings_file.exists():
        earlier = settings = load_settings(home)
    else:
        raise SettingsError("there is no settings file", f"Start one as in `{EXAMPLE}`.", home.settings_file)
    broken = {symbol: settings.broken[symbol] for symbol in _chosen(settings, symbols) if symbol in settings.broken}
    with _progress_bar() as progress:
        results = fetch_all(home, settings, progress, symbols=symbols, again=again)
    for symbol, result in results.items() if changes else ():
        if result.errors and _withdraw(home, symbol, earlier, settings):
            result.days_pending = 0
            result.notices.append(f"Nothing was added for {symbol} to {home.settings_file.name}.")
        elif result.days and (error := _reading_error(home, settings, symbol)):
            result.errors.append(f"{error} Give it as in `hfvol fetch {shlex.quote(symbol)} --set KEY=VALUE`.")
    results |= {symbol: Fetched(errors=[str(error)]) for symbol, error in broken.items()}
    _print(home, results, as_json)
    return 2 if broken else int(any(result.errors for result in results.values()))


def _chosen(settings: Settings, symbols: Sequence[str]) -> list[str]:
    try:
        chosen = settings.choose(symbols)
    except SettingsError as error:
        raise SettingsError(error.problem, f"{error.remedy} To add it, give --vendor and --from.".strip()) from None
    without = [symbol for symbol in chosen if symbol in settings.symbols and not settings.symbols[symbol].fetch]
    if symbols and without:
        raise SettingsError(f"{without[0]} has no fetch settings", "Give --vendor and --from.")
    if len(without) == len(chosen):
        click.echo(f"No symbol has fetch settings. Add one as in `{EXAMPLE}`.", err=True)
    return chosen


def _write_settings(home: Home, symbols: Sequence[str], changes: Changes) -> tuple[Settings, Settings]:
    """Write the changes into hfvol.toml. Returns the settings before and after."""
    if not symbols:
        raise SettingsError("these options need a symbol", f"Name it, as in `{EXAMPLE}`.")
    if "instrument" in changes.fetch and symbols[1:]:
        raise SettingsError("--instrument is for one symbol", "Fetch them one by one.")
    open_store(home)
    with lock(home.store, "settings"):
        text = settings_text(home)
        earlier = parse_settings(text, home.settings_file)
        for symbol in symbols:
            text = _with_symbol(home, text, symbol, earlier, changes)
        try:
            settings = parse_settings(text, home.settings_file)
            for symbol in settings.broken.keys() & set(symbols):
                raise settings.broken[symbol]
        except SettingsError as error:
            raise without_line(error) from None
        write_text(home.settings_file, text)
    return earlier, settings


def _with_symbol(home: Home, text: str, symbol: str, earlier: Settings, changes: Changes) -> str:
    if symbol in earlier.broken:
        raise earlier.broken[symbol]
    known = earlier.symbols.get(symbol)
    given = tomllib.loads(text).get("symbols", {}).get(symbol, {}).get("fetch", {}) | changes.fetch
    if {"vendor", "start"} <= changes.fetch.keys() and "end" not in changes.fetch:
        given.pop("end", None)  # the whole command means what it would mean for a new symbol
    if not {"vendor", "start"} <= given.keys():
        raise SettingsError(f"{symbol} needs --vendor and --from", f"For example: `{EXAMPLE}`.")
    given = {key: given[key] for key in FetchOptions.model_fields if key in given}
    try:
        options = FetchOptions.model_validate({"instrument": symbol} | given)
    except ValidationError as error:
        explained = explain(error, FetchOptions, (), "", home.settings_file)
        raise SettingsError(explained.problem, explained.remedy, place=explained.place) from None
    layout = layout_of(symbol, options)
    if known and known.fetch and (feed := layout_of(symbol, known.fetch).name) != layout.name:
        remedy = f"Give {layout.name} another symbol, with --instrument {options.instrument}, or forget {symbol}."
        raise SettingsError(f"{symbol} is fetched from {feed}, and two feeds would mix", remedy)
    _refuse_second_reader(home, symbol, layout, earlier)
    own = {"format": options.vendor} | ({} if known else {"calendar": CALENDARS[options.vendor]})
    text = with_files(text, symbol, [layout.pattern], own | changes.symbol | {"fetch": given})
    return with_setting(text, "downloads", f"{options.vendor}_url", changes.base_url) if changes.base_url else text


def _refuse_second_reader(home: Home, symbol: str, layout: Layout, settings: Settings) -> None:
    """Raise if a wide glob would feed these prices into another symbol."""
    for other, section in settings.symbols.items():
        for pattern in section.patterns:
            if pattern != layout.pattern and could_match(home, pattern, layout.example):
                if other == symbol and section.fetch:
                    continue
                problem = f'"{pattern}" of {other} would take in the files fetched for {symbol}'
                raise SettingsError(problem, "Narrow it, or choose another --home.", home.settings_file)


def _withdraw(home: Home, symbol: str, earlier: Settings, settings: Settings) -> bool:
    """Take back a new feed of which nothing came, as it would fail every later run."""
    options = settings.symbols[symbol].fetch
    if options is None or (symbol in earlier.symbols and earlier.symbols[symbol].fetch):
        return False
    if any(path.is_file() for path in (home.path / layout_of(symbol, options).folder).rglob("*")):
        return False
    with lock(home.store, "settings"):
        write_text(home.settings_file, with_symbol_as_in(read_text(home.settings_file), symbol, earlier.text))
    return True


def _reading_error(home: Home, settings: Settings, symbol: str) -> InputError | None:
    """Why a fetched file cannot be read, if so. Dukascopy's may need the size of a point, which they do not tell."""
    own = settings.symbols[symbol]
    if own.fetch is None or own.fetch.vendor != "dukascopy":
        return None
    pattern = layout_of(symbol, own.fetch).pattern
    try:
        for source in (source for source in own.sources if pattern in source.files):
            for file in matching_files(home, pattern)[:1]:
                list(readers.read(file, source))
    except InputError as error:
        return error
    return None


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    columns = (
        bars.BarColumn(20),
        bars.TextColumn("{task.completed:,}/{task.total:,} days"),
        bars.TimeRemainingColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("", total=0)
        yield lambda symbol, done, total, activity: bar.update(
            task, completed=done, total=total, description=f"{symbol}: {activity.rpartition('/')[2]}"
        )


def _print(home: Home, results: dict[str, Fetched], as_json: bool) -> None:
    if as_json:
        click.echo(
            json.dumps({name: asdict(one) | {"summary": one.summary} for name, one in results.items()}, default=str)
        )
        return
    for symbol, result in results.items():
        click.echo(f"{symbol}: {result.summary}.")
        hidden = len(result.errors) - SHOWN_ERRORS
        for error in [*result.errors[:SHOWN_ERRORS], *([f"{hidden:,} more; --json lists all."] * (hidden > 0))]:
            click.echo(f"Error: {symbol}: {error}", err=True)
        for notice in result.notices:
            click.echo(f"  {notice}")
    if any(result.files for result in results.values()):
        option = home_argument(home)
        click.echo(f"The files are in {home.path / 'inbox'}. Next: hfvol run{option}")
