"""`hfvol simulate`."""

import datetime as dt
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import click
import polars as pl
import tomlkit
from pydantic import ValidationError

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.cli.hints import home_argument
from hfvol_dagster.cli.settings_file import settings_text
from hfvol_dagster.config import Settings
from hfvol_dagster.config.edit import with_files
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.pipeline.ingest.discovery import matching_files
from hfvol_dagster.simulation import Asset, SimulatedDay, simulate_symbols
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.shards import SymbolStore

# A file's ticks are held in memory, so busy days get a file each.
MOST_TICKS_FOR_MONTHLY_FILES = 100_000
OTHER_NAME = "Choose another name, or another --home."


def simulated_folder(home: Home, symbol: str) -> Path:
    return home.path / "simulated" / file_name(symbol)


def write_days(home: Home, symbols: Sequence[str], days: Iterable[Mapping[str, SimulatedDay]], form: str) -> None:
    """Write these symbols' ticks and truth into new folders. A folder appears whole or not at all."""

    def period(day: Mapping[str, SimulatedDay]) -> str:
        busy = max(len(one.ts) for one in day.values()) > MOST_TICKS_FOR_MONTHLY_FILES
        return day[symbols[0]].date.strftime("%Y-%m-%d" if busy else "%Y-%m")

    (home.path / "simulated").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=home.path / "simulated") as staging:
        folders = {symbol: Path(staging, file_name(symbol)) for symbol in symbols}
        truth: dict[str, list[dict[str, Any]]] = {symbol: [] for symbol in symbols}
        bad_prints: dict[str, list[pl.DataFrame]] = {symbol: [] for symbol in symbols}
        for _, group in groupby(days, period):
            batch = list(group)
            for symbol, folder in folders.items():
                own = [day[symbol] for day in batch]
                ticks = pl.concat(day.ticks() for day in own)
                (folder / "ticks").mkdir(parents=True, exist_ok=True)
                write = ticks.write_csv if form == "csv" else ticks.write_parquet
                write(folder / "ticks" / f"simulated-{own[0].date}.{form}")
                truth[symbol] += [{"symbol": symbol, "date": day.date, **asdict(day.truth)} for day in own]
                bad_prints[symbol].append(ticks.filter(pl.concat(pl.Series(day.is_bad_print) for day in own)))
        for symbol, folder in folders.items():
            pl.DataFrame(truth[symbol]).write_csv(folder / "truth.csv")
            pl.concat(bad_prints[symbol]).write_csv(folder / "bad_prints.csv")
        for symbol, folder in folders.items():
            folder.rename(simulated_folder(home, symbol))


def _assets(symbols: Sequence[str], given: Mapping[str, Any], market: str | None) -> dict[str, Asset]:
    """The asset to simulate for each symbol. KEY holds for every symbol, and SYMBOL.KEY for one."""
    values: dict[str | None, dict[str, Any]] = {symbol: {} for symbol in (None, *symbols)}
    for name, value in given.items():
        symbol, _, key = name.rpartition(".")
        if symbol and symbol not in symbols:
            raise SettingsError(f'"{symbol}" is not being simulated', suggestion(symbol, symbols), place="--set")
        if key not in Asset.model_fields:
            raise SettingsError(f'unknown key "{key}"', suggestion(key, Asset.model_fields), place="--set")
        if key == "beta" and market in (None, symbol):
            raise SettingsError("a beta needs a market to follow", "Name another symbol with --market.", place="--set")
        values[symbol or None][key] = value
    try:
        return {symbol: Asset(**values[None] | values[symbol]) for symbol in symbols}
    except ValidationError as error:
        first = error.errors()[0]
        raise SettingsError(first["msg"].removeprefix("Value error, "), place=str(first["loc"][0])) from None


def _refuse_taken_names(home: Home, symbols: Sequence[str], settings: Settings) -> None:
    kinds = {name.lower(): "portfolio" for name in settings.portfolios}
    kinds |= {name.lower(): "symbol" for name in settings.names}
    for symbol in symbols:
        if kind := kinds.get(symbol.lower()):
            raise SettingsError(f'there is a {kind} "{symbol}" already', OTHER_NAME, home.settings_file)


def _refuse_taken_folders(home: Home, symbols: Sequence[str]) -> None:
    for symbol in symbols:
        for path in (simulated_folder(home, symbol), SymbolStore(home, symbol).folder):
            if os.path.lexists(path):
                raise SettingsError("this exists already", f"{OTHER_NAME} Or remove it.", path)


def _refuse_mixing(home: Home, symbols: Sequence[str], settings: Settings) -> None:
    """Raise if a wide glob would feed the simulated prices into a real symbol."""
    folders = [simulated_folder(home, symbol) for symbol in symbols]
    for other, section in settings.symbols.items():
        for pattern in section.patterns:
            if any(path.is_relative_to(folder) for path in matching_files(home, pattern) for folder in folders):
                problem = f'"{pattern}" of {other} would take in the simulated files'
                raise SettingsError(problem, "Narrow it, or choose another --home.", home.settings_file)


def _labelled(text: str, symbol: str, seed: int) -> str:
    document = tomlkit.parse(text)
    section = document.get("symbols", {})[symbol]
    # An inline table has no room for a comment.
    if isinstance(section, tomlkit.items.Table):
        section.comment(f"simulated, seed {seed}")
    return tomlkit.dumps(document)


def simulate_into(
    home: Home,
    names: Sequence[str],
    given: Mapping[str, Any],
    *,
    market: str | None,
    days: int,
    start: dt.date,
    calendar: str,
    seed: int,
    form: str,
) -> None:
    symbols = list(dict.fromkeys([*([] if market is None else [market]), *names]))
    assets, hours = _assets(symbols, given, market), get_calendar(calendar)
    open_store(home)
    with lock(home.store, "settings"):
        text = settings_text(home)
        before = parse_settings(text, home.settings_file)
        _refuse_taken_names(home, symbols, before)
        for symbol in symbols:
            own = {"timezone": "UTC", "calendar": hours.options.calendar}
            own |= {"market": market} if market is not None and market != symbol else {}
            pattern = f"simulated/{file_name(symbol)}/ticks/*.{form}"
            text = _labelled(with_files(text, symbol, [pattern], own), symbol, seed)
        for symbol, error in parse_settings(text, home.settings_file).broken.items():
            if symbol in symbols:
                raise error
        _refuse_taken_folders(home, symbols)
        simulated = simulate_symbols(assets, days, market=market, seed=seed, calendar=hours, start=start)
        write_days(home, symbols, simulated, form)
        try:
            _refuse_mixing(home, symbols, before)
            write_text(home.settings_file, text)
        except BaseException:
            for symbol in symbols:
                shutil.rmtree(simulated_folder(home, symbol))
            raise
    for symbol in symbols:
        click.echo(f"Simulated {symbol}: ticks/, truth.csv and bad_prints.csv in {simulated_folder(home, symbol)}")
    click.echo(f"Added to {home.settings_file}. Next: hfvol run{home_argument(home)}")
