"""Chooses what `hfvol show` prints, and says whether it is out of date."""

import json
from functools import partial
from itertools import chain

import click
import duckdb

from hfvol_dagster.cli.queries import open_warehouse
from hfvol_dagster.cli.show.parts import (
    rows_of,
)
from hfvol_dagster.cli.show.portfolio import latest_of_portfolio, portfolio_lines, published_portfolios
from hfvol_dagster.cli.show.symbol import latest_of_symbol, symbol_lines
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.pipeline.status import why_out_of_date
from hfvol_dagster.store.format import stored_format
from hfvol_dagster.store.warehouse import is_current

MODELS_IN = {"symbol": "forecasts", "portfolio": "portfolio_risk"}


def _stale(home: Home, subjects: list[Subject]) -> dict[Subject, str | None]:
    """Why the figures of each are out of date, if they are. A warehouse without its store cannot tell."""
    if stored_format(home) is None or not home.settings_file.exists():
        return {}
    try:
        settings = load_settings(home)
    except SettingsError as error:
        return dict.fromkeys(subjects, str(error))
    behind = None if is_current(home, contents_of(home, settings)) else "hfvol.duckdb is behind the store or settings"
    listed = set(all_subjects(settings))
    return {
        own: why_out_of_date(Context(home, own.name, settings, kind=own.kind), with_preview=False) or behind
        if own in listed
        else f"the {own.kind} is no longer in hfvol.toml"
        for own in subjects
    }


def _chosen(connection: duckdb.DuckDBPyConnection, name: str | None, model: str | None) -> list[Subject]:
    """The symbol or portfolio of that name, or all; of these, the kinds that have the model."""
    symbols = [row["symbol"] for row in rows_of(connection, "select symbol from symbols")]
    books = [Subject(book, "portfolio") for book in published_portfolios(connection) if book not in symbols]
    subjects = [own for own in (*map(Subject, symbols), *books) if name in (None, own.name)]
    if name is not None and not subjects:
        known = [*symbols, *(book.name for book in books)]
        raise SettingsError(f'there are no results for "{name}"', suggestion(name, known))
    if model is None:
        return subjects
    models = {
        kind: [row["model"] for row in rows_of(connection, f"select distinct model from {MODELS_IN[kind]} order by 1")]
        for kind in dict.fromkeys(own.kind for own in subjects)
    }
    if not (subjects := [own for own in subjects if model in models[own.kind]]):
        raise SettingsError(f'there are no forecasts by "{model}"', suggestion(model, list(chain(*models.values()))))
    return subjects


def print_latest(home: Home, name: str | None, model: str | None, as_json: bool) -> None:
    with open_warehouse(home) as connection:
        found = {
            own: (latest_of_symbol if own.kind == "symbol" else latest_of_portfolio)(connection, own.name, model)
            for own in _chosen(connection, name, model)
        }
    stale = _stale(home, list(found))
    if as_json:
        answer = {own.name: latest and latest | {"stale": stale.get(own)} for own, latest in found.items()}
        click.echo(json.dumps(answer, default=str))
        return
    for own, latest in found.items():
        lines = symbol_lines if own.kind == "symbol" else partial(portfolio_lines, in_full=name is not None)
        click.echo("\n".join(lines(own.name, latest, stale.get(own))))
