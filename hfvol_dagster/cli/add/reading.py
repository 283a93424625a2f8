"""Shows how files were read."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.batch import DAILY, Decision
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.parsed import Block, Parsed, parts_of
from hfvol_dagster.store.records import FileRecord

SHOWN_ROWS = 5
MOST_SHOWN = 10
Files = Sequence[tuple[FileRecord, Parsed]]


def describe(context: Context, records: Sequence[FileRecord], all_instruments: bool = False) -> Iterator[str]:
    """Lines on each group of files that were read alike: of the records' instruments, or else of all."""
    groups = defaultdict(list)
    for record in records:
        parsed = context.parsed(record.key)
        kinds = sorted(
            {block.kind for block in (parsed.blocks if all_instruments else parsed.blocks_of(*record.labels))}
        )
        groups[parsed.manifest["format"], parsed.manifest["clock"], tuple(kinds)].append((record, parsed))
    for (name, clock, found_kinds), files in groups.items():
        blocks = [b for r, parsed in files for b in (parsed.blocks if all_instruments else parsed.blocks_of(*r.labels))]
        record, parsed = files[0]
        # The instruments of a table with a column for each may be hundreds.
        details = {key: value for key, value in parsed.manifest["details"].items() if key != "symbols"}
        yield f"{counted(len(files), 'file')}: {some_of([Path(record.file).name for record, _ in files])}"
        yield f"  Format:   {name}" + "".join(f"; {key}: {value}" for key, value in details.items())
        yield f"  Zone:     {clock}"
        yield from _decisions(files)
        rejected = sum(parsed.manifest["rows_rejected"] for _, parsed in files)
        labels = [] if all_instruments else sorted({n for r, _ in files for n in r.contracts or [r.label]} - {""})
        rows, of = sum(block.rows for block in blocks), f" of {some_of(labels)}" if labels else ""
        yield f"  Rows:     {rows:,}{of} ({', '.join(found_kinds) or 'none'}), {rejected:,} rejected"
        yield from _ignored(files, rows)
        if blocks:
            yield f"  Span:     {span_of(blocks, '%Y-%m-%d' if found_kinds == (DAILY,) else '%Y-%m-%d %H:%M:%S UTC')}"
            yield _first_rows(parsed, [blocks[0].label] if all_instruments or record.contracts else record.labels)
        yield from _faults(files)


def span_of(blocks: Sequence[Block], form: str) -> str:
    """The first and the last timestamp, each in this strftime form."""
    ends = np.array([min(b.first for b in blocks), max(b.last for b in blocks)], dtype="datetime64[us]")
    return " to ".join(end.strftime(form) for end in ends.tolist())


def _decisions(files: Files) -> Iterator[str]:
    """Each finding once, with the evidence of the first file that it holds for."""
    by_finding: dict[str, dict[str, Decision]] = defaultdict(dict)
    for record, parsed in files:
        for decision in parsed.decisions:
            by_finding[decision.finding].setdefault(record.file, decision)
    for finding, by_file in by_finding.items():
        file, decision = next(iter(by_file.items()))
        several = len(files) > 1
        yield f"  Decided:  {finding}" + f" ({len(by_file):,} of {len(files):,} files)" * several
        yield f"            Evidence{f' in {Path(file).name}' * several}: {decision.evidence}"
        if decision.override:
            yield f"            Override: {decision.override}"


def _ignored(files: Files, kept: int) -> Iterator[str]:
    counts = sum((Counter(parsed.manifest["ignored"]) for _, parsed in files), Counter[str]())
    counts["other instrument"] += sum(block.rows for _, parsed in files for block in parsed.blocks) - kept
    if reasons := [f"{reason}: {count:,}" for reason, count in counts.most_common() if count]:
        yield f"  Ignored:  {'; '.join(reasons)}"


def _faults(files: Files) -> Iterator[str]:
    rejected = [
        f"{record.file}, line {first['line']}: {first['reason']}"
        for record, parsed in files
        if (first := parsed.manifest["first_rejected"])
    ]
    warnings = list(dict.fromkeys(warning for _, parsed in files for warning in parsed.manifest["warnings"]))
    for heading, texts in (("Rejected:", rejected), ("Warning: ", warnings)):
        yield from (f"  {heading} {text}" for text in texts[:MOST_SHOWN])
        if len(texts) > MOST_SHOWN:
            yield f"  {heading} and {len(texts) - MOST_SHOWN:,} more, which `hfvol run` will report"


def _first_rows(parsed: Parsed, labels: list[str]) -> str:
    rows = parsed.scan(parts_of(parsed.blocks_of(*labels))[0], *labels)
    first = rows.sort("line").head(SHOWN_ROWS).collect()
    time = pl.col("ts").dt.date().alias("date") if first["kind"][0] == DAILY else pl.col("ts").alias("ts (UTC)")
    first = first.select("line", time, pl.exclude("line", "ts", "kind"))
    with pl.Config(tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True, tbl_cols=-1, tbl_width_chars=200):
        return str(first)
