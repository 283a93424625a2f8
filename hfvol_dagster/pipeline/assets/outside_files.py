"""What the assets of outside series and event dates share: from a section's files to its rows."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.pipeline.asset import SummaryAsset
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import could_match
from hfvol_dagster.pipeline.ingest.watching import OutsideFiles, outside_files
from hfvol_dagster.readers import READER_VERSION
from hfvol_dagster.readers.outside import DatedRows
from hfvol_dagster.schema import conform, frame_of
from hfvol_dagster.store.tables.outside import EVENT_DATES, OUTSIDE_SERIES

_ROW_COLUMNS = {column.name: column for column in (*OUTSIDE_SERIES.columns[1:], *EVENT_DATES.columns[1:])}.values()


class OutsideFilesAsset(SummaryAsset):
    """An asset that reads a section's files. Its first table has the rows that count, and its second the files."""

    @abstractmethod
    def read(self, context: Context, path: Path) -> DatedRows: ...

    @abstractmethod
    def chosen(self, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
        """Of all files' good rows, in rising precedence, those that count. `gone` marks those of deleted files."""

    def settings(self, context: Context) -> Any:
        return READER_VERSION, context.outside

    def input_digests(self, context: Context) -> Any:
        return context.once(outside_files)

    def file_errors(self, context: Context) -> list[str]:
        return context.store.read(self.tables[1])["error"].drop_nulls().to_list()

    def figures(self, context: Context) -> dict[str, Any]:
        dates = context.store.read(self.tables[0])["date"]
        return {"first date": dates.min(), "last date": dates.max()}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        found, (stored, known) = context.once(outside_files), map(context.store.read, self.tables)
        before = {row["file"]: row for row in known.to_dicts()}
        files, parts = list[dict[str, Any]](), [conform(pl.DataFrame(), _ROW_COLUMNS)]
        for name in (*_gone(context, found, stored), *found.statuses):
            file = before.get(name, {"file": name}) | {"status": "ok", "error": None}
            rows = stored.filter(file=name)
            if name not in found.statuses or name in found.growing:
                file["status"] = "growing" if name in found.growing else "gone"
            else:
                try:
                    rows, layout = self._rows(context, context.home.path / name)
                    file |= {"layout": layout, "rows_read": rows.height, "left_out": _left_out(rows)}
                    rows = rows.filter(pl.col("reason").is_null()).with_columns(file=pl.lit(name))
                except InputError as error:
                    file |= {"status": "unreadable", "error": str(error)}
            files.append(file | {"good": rows.height})
            parts.append(conform(rows, _ROW_COLUMNS))
        gone = [file["file"] for file in files if file["status"] == "gone"]
        rows = self.chosen(context, pl.concat(parts).with_columns(gone=pl.col("file").is_in(gone)))
        for file in files:
            file["rows_kept"] = int((rows["file"] == file["file"]).sum())
            if overridden := file["good"] - file["rows_kept"]:
                file["left_out"] = "; ".join(filter(None, [file.get("left_out"), f"{overridden} in another file too"]))
        files += [
            {"file": pattern, "status": "unreadable", "error": error}
            for pattern, error in found.unmatched.items()
            if not any(could_match(context.home, pattern, name) for name in gone)
        ]
        return {self.tables[0].name: rows, self.tables[1].name: frame_of(files, self.tables[1].columns)}

    def _rows(self, context: Context, path: Path) -> tuple[pl.DataFrame, str]:
        try:
            read = self.read(context, path)
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror})", "Check that you may read it.", path) from None
        return read.rows, read.layout


def _gone(context: Context, found: OutsideFiles, stored: pl.DataFrame) -> list[str]:
    """The files that gave rows and are not there now. They leave once the settings name other files that are."""
    return [
        name
        for name in stored["file"].unique().sort()
        if name not in found.statuses
        and (found.unmatched or any(could_match(context.home, pattern, name) for pattern in found.patterns))
    ]


def _left_out(rows: pl.DataFrame) -> str | None:
    reasons = rows.drop_nulls("reason").group_by("reason").agg(pl.len(), pl.col("line").min()).sort("line", "reason")
    return "; ".join(f"{count:,} {reason} (from line {line})" for reason, count, line in reasons.rows()) or None
