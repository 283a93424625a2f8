"""A home from Python. Each method imports what it needs when it is called, so that the package loads quickly."""

import datetime as dt
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfvol_dagster.errors import InputError, RunError, SettingsError, suggestion
from hfvol_dagster.home import Home

if TYPE_CHECKING:
    import duckdb
    import polars as pl

    from hfvol_dagster.cli.add.summary import AddSummary
    from hfvol_dagster.cli.run import RunSummary
    from hfvol_dagster.cli.status import Statuses

Names = str | Iterable[str] | None
# A table's rows are sorted by those of these that it has.
ORDER = ("symbol", "portfolio", "model", "method", "level", "period", "date", "origin", "horizon", "ts")
LIST_OF_TABLES = '`sql("show tables")` lists them.'


class Study:
    """Add files to a home, run it and query it, as the `hfvol` command does.

    Nothing is printed: print what a method returns to see what the command would say. Progress goes to the logger
    `hfvol`. What the command reports as an error is raised as an `HfvolError`.

    Args:
        home: The folder with hfvol.toml, which the first `add` creates. Unset, `HFVOL_HOME`, or else ./data.

    Example:
        >>> import polars as pl
        >>> from hfvol_dagster import Study
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> ticks = pl.concat(day.ticks() for day in simulate(Asset(ticks_per_day=500), days=3, calendar="XNYS"))
        >>> study = Study("my-study")
        >>> study.add("SIM", ticks, timezone="UTC", calendar="XNYS").symbols
        ['SIM']
        >>> study.run(until="realized_measures").recomputed["realized_measures"]
        3
        >>> study.status()["SIM"].assets["realized_measures"].state
        'fresh'
        >>> study.table("realized_measures", "SIM")["status"].to_list()
        ['ok', 'ok', 'ok']
        >>> study.sql("select count(*) from realized_measures").item()
        3
    """

    def __init__(self, home: Path | str | None = None) -> None:
        self._home = Home.locate(home).usable()

    @property
    def home(self) -> Path:
        """The home's absolute path."""
        return self._home.path

    def __repr__(self) -> str:
        return f"Study({str(self.home)!r})"

    def add(
        self, symbol: Any = None, files: Any = None, *more: Any, all: bool = False, **settings: Any
    ) -> "AddSummary":
        """Read files or a frame, and add them to a symbol in hfvol.toml, as `hfvol add` does.

        Args:
            symbol: The symbol's name. Leave it out with `all`.
            files: A path, folder or glob, a polars or pandas frame, or a list of these. A frame is saved as Parquet
                under frames/ in the home, and read like any file.
            *more: More of the same.
            all: Make a symbol of each instrument in the files.
            **settings: Any of the symbol's settings, such as `timezone="America/New_York"`, `calendar="XNYS"`,
                `columns={"time": "DT"}` or `forecast={"models": ["har"]}`.

        Returns:
            A summary with the `symbols` that got files. Print it to see how they were read.

        Raises:
            InputError: A file cannot be read. The readable ones are still added, and the error's note says so.
            SettingsError: A setting is wrong or missing. Nothing is added.
        """
        from hfvol_dagster.cli.add.command import add
        from hfvol_dagster.cli.add.saved_frames import as_path
        from hfvol_dagster.cli.add.summary import AddSummary

        sources = [source for own in (symbol if all else None, files, *more) for source in _listed(own)]
        if not sources or not (all or isinstance(symbol, str)):
            raise SettingsError("a symbol or its files are missing", "Give both, or the files and `all=True`.")
        name, summary = None if all else symbol, AddSummary()
        with ExitStack() as stack:
            paths = [stack.enter_context(as_path(self._home, name, source, summary)) for source in sources]
            add(self._home, name, paths, _as_toml_values(settings), summary)
        if summary.errors or not summary.symbols:
            error = summary.errors[0] if summary.errors else InputError("nothing was added", "Check the files.")
            for line in summary.faults() if len(summary.errors) > 1 else ():
                error.add_note(line)
            error.add_note(f"The rest was read. {summary.lines[-1]}" if summary.symbols else "Nothing was added.")
            raise error
        return summary

    def run(
        self,
        symbol: Names = None,
        *,
        portfolio: Names = None,
        from_: dt.date | str | None = None,
        to: dt.date | str | None = None,
        until: str | None = None,
        check: bool = True,
    ) -> "RunSummary":
        """Compute what is stale, from the files to the reports, as `hfvol run` does.

        Args:
            symbol: Only this symbol, or these.
            portfolio: Only this portfolio, or these.
            from_: The first trading day to measure: a date, or YYYY-MM-DD.
            to: The last one.
            until: Only this asset, such as "realized_measures", and those that it needs.
            check: Whether a failure is raised. Otherwise it is only in the summary.

        Returns:
            A summary with the fields of `hfvol run --json`: `recomputed`, `errors`, `notices`, `warnings`,
            `warehouse`, `reports` and `exit_status`.

        Raises:
            RunError: Something failed. The rest was still done, and the error's `summary` has both.
            SettingsError: hfvol.toml or an argument is wrong, so that nothing was run.
        """
        from hfvol_dagster.cli.run import span_between, update

        span = span_between(_date(from_), _date(to))
        summary = update(self._home, [*_listed(symbol), *_listed(portfolio)], span, until)
        if check and summary.exit_status:
            error = RunError("\n".join([f"The run failed for {', '.join(summary.errors)}.", *summary.faults()]))
            error.summary = summary
            raise error
        return summary

    def status(self, symbol: Names = None, *, portfolio: Names = None) -> "Statuses":
        """Find what is fresh, stale, missing or failed, and why, as `hfvol status` does.

        Args:
            symbol: Only this symbol, or these.
            portfolio: Only this portfolio, or these.

        Returns:
            A dict by name. Each value has `errors`, `notices` and `assets`, and each asset a `state` and `why`.
        """
        from hfvol_dagster.cli.status import find_statuses

        return find_statuses(self._home, [*_listed(symbol), *_listed(portfolio)])

    def table(self, name: str, symbol: str | None = None) -> "pl.DataFrame":
        """Read a table or view, as the last run published it.

        Args:
            name: Such as "realized_measures" or "risk_forecasts". `sql("show tables")` lists them.
            symbol: Only the rows of this symbol or portfolio.

        Returns:
            A polars frame, in the order of symbol, model and date.
        """
        from hfvol_dagster.store.connection import literal, quoted

        listed = self._query("select table_name, column_name from duckdb_columns() where not internal", quiet=True)
        if not (columns := [column for table, column in listed.rows() if table == name]):
            raise SettingsError(f'"{name}" is not a table', suggestion(name, listed["table_name"]) or LIST_OF_TABLES)
        query = f"select * from {quoted(name)}"
        if symbol is not None:
            query += f" where {self._column_naming(symbol, name, columns)} = {literal(symbol)}"
        rows, order = self._query(query), [column for column in ORDER if column in columns]
        return rows.sort(order, maintain_order=True) if order else rows

    def sql(self, query: str | Path) -> "pl.DataFrame":
        """Run a query on the published results, as `hfvol sql` does. It cannot change the study.

        Args:
            query: DuckDB's SQL, or the path of a .sql file.

        Returns:
            A polars frame. Timestamps are in UTC, and intervals are durations.
        """
        return self._query(str(query))

    def _query(self, query: str, quiet: bool = False) -> "pl.DataFrame":
        from hfvol_dagster.cli.queries import answering

        doubts: list[str] = []
        with answering(self._home, query, doubts.append) as answer:
            rows = _frame_of(answer)
        for doubt in () if quiet else doubts:
            warnings.warn(doubt, stacklevel=3)
        return rows

    def _column_naming(self, name: str, table: str, columns: list[str]) -> str:
        """The column in which to look for a symbol or portfolio. A mistyped name must not pass for one without rows."""
        from hfvol_dagster.config import load_settings
        from hfvol_dagster.pipeline.subjects import choose_subjects

        kind = choose_subjects(load_settings(self._home), [name])[0].kind
        if kind not in columns:
            raise SettingsError(f'"{name}" is a {kind}, and {table} has no such column', "Leave the name out.")
        return kind


def _frame_of(answer: "duckdb.DuckDBPyRelation") -> "pl.DataFrame":
    """The answer as a frame. DuckDB's intervals, which polars cannot take, become durations."""
    import polars as pl

    from hfvol_dagster.store.connection import quoted

    intervals = [at for at, kind in enumerate(answer.types) if str(kind) == "INTERVAL"]
    if not intervals:
        return answer.pl()
    values = (f"epoch_us(#{at + 1})" if at in intervals else f"#{at + 1}" for at in range(len(answer.columns)))
    columns = ", ".join(f"{value} as {quoted(name)}" for value, name in zip(values, answer.columns, strict=True))
    return answer.project(columns).pl().with_columns(pl.nth(intervals).cast(pl.Duration("us")))


def _listed(given: Any) -> list[Any]:
    """None, one or several as a list. Text and frames count as one."""
    if given is None:
        return []
    is_frame = hasattr(type(given), "columns") or hasattr(type(given), "to_frame")
    return [given] if is_frame or isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _date(given: dt.date | str | None) -> dt.date | None:
    try:
        return given if given is None or isinstance(given, dt.date) else dt.date.fromisoformat(str(given))
    except ValueError:
        raise SettingsError(f'"{given}" is not a date', "Write it as YYYY-MM-DD.") from None


def _as_toml_values(settings: dict[str, Any]) -> dict[str, Any]:
    """Paths, dates, zones and numpy's numbers as hfvol.toml can hold them. None leaves a setting unset."""
    from pydantic_core import to_jsonable_python

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items() if item is not None}
        return [plain(item) for item in value] if isinstance(value, list) else value

    return plain(
        to_jsonable_python(settings, fallback=lambda own: own.tolist() if hasattr(own, "tolist") else str(own))
    )
