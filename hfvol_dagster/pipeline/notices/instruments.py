"""Notices on which rows of the files are the symbol's: blank labels, similar labels, and the rolls of futures."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from hfvol_dagster.errors import suggestion
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import has_contracts
from hfvol_dagster.pipeline.ingest.contracts import pattern_for_paths, root_of
from hfvol_dagster.pipeline.ingest.labels import same_name
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.tables.ticks import CONTRACT_DAYS

ROLLS_LISTED = 12


def about_labels(context: Context) -> Iterator[Notice]:
    blanks, similar, numbered = Counter[str](), Counter[str](), []
    taken = {label for record, _ in context.files for label in record.labels}
    for record, parsed in context.files:
        for label in parsed.labels.difference(record.labels):
            if not label.strip():
                # A file without any contract's name gets another message.
                if record.contracts or not context.settings.contracts:
                    blanks[record.file] += sum(block.rows for block in parsed.blocks_of(label))
            elif label not in taken and same_name(label, record.label):
                similar[label] += sum(block.rows for block in parsed.blocks_of(label))
        if parsed.manifest["format"] == "databento" and record.label.isdigit() and len(parsed.labels) > 1:
            numbered.append(record.file)
    if blanks:
        yield Notice(
            f"{some_of(list(blanks))}: {counted(blanks.total(), 'row')} with a blank symbol left out, as the files "
            "hold several instruments. Fill in the symbol where they are this one's.",
            Severity.NOTABLE,
            kind="blank_symbol",
        )
    for label, count in sorted(similar.items()):
        yield Notice(
            f'{counted(count, "row")} of "{label}" left out as another instrument\'s. If it is the same, add a source '
            f'with the same files and label = "{label}".',
            Severity.NOTABLE,
            kind="similar_symbol",
        )
    if numbered:
        yield Notice(
            f"{some_of(numbered)}: the rows were chosen by instrument_id, which Databento may give to another "
            "instrument each day, so returns across days may be wrong. Export the files again with their symbols.",
            Severity.SERIOUS,
            kind="instrument_ids",
        )


def about_unrolled_contracts(context: Context) -> Iterator[Notice]:
    files = (record.path for record, _ in context.files if not root_of(record.label))
    if not context.settings.contracts and (pattern := pattern_for_paths(files)):
        yield Notice(
            "The files are named like several futures contracts, but are read as one series, so a return may span two "
            f'contracts. If they are contracts, set contracts = "{pattern}".',
            Severity.SERIOUS,
            kind="contracts_not_rolled",
        )


def about_rolls(context: Context) -> Iterator[Notice]:
    if not has_contracts(context) or (days := context.store.read(CONTRACT_DAYS)).is_empty():
        return
    used, traded = days.filter("used"), days.filter(pl.col("n_rows") > 0)
    starts = used.drop_nulls("chosen_by").select("date", "contract").rows()
    rolls = [f"{date} {old} to {new}" for (_, old), (date, new) in pairwise(starts)]
    listed = f"{', of which the last' * (len(rolls) > ROLLS_LISTED)}: {', '.join(rolls[-ROLLS_LISTED:])}"
    yield Notice(
        f"{counted(len(rolls), 'roll')}{listed * bool(rolls)}. Not used: "
        f"{counted(int(days.filter(~pl.col('used'))['n_rows'].sum()), 'row')} of other contracts than the day's. "
        "The table contract_days has each day's contract.",
        kind="rolls",
    ).on(date for date, _ in starts[1:])
    priced = context.measures.filter(pl.col("close").is_not_null(), pl.col("date").is_in([d for d, _ in starts[1:]]))
    if unlinked := priced.filter(pl.col("return_cc").is_null())["date"].cast(pl.String).to_list():
        yield Notice(
            f"No close-to-close return at {counted(len(unlinked), 'roll')}, as the new contract has no close on the "
            f"day before: {some_of(unlinked)}.",
            kind="no_return_at_roll",
        ).on(unlinked)
    empty = set(traded["date"]).difference(traded.filter("used")["date"])
    if missing := [str(date) for date in sorted(empty) if context.calendar.session(date)]:
        known = traded["contract"].unique().sort().to_list()
        absent = [name for _, name in starts if name not in known]
        hint = f'No file has "{absent[0]}". {suggestion(absent[0], known)}' if absent else "Check the files and `roll`."
        yield Notice(
            f"Only contracts that are not in use have rows on {counted(len(missing), 'day')}: {some_of(missing)}. "
            + hint,
            Severity.NOTABLE,
            kind="other_contracts_only",
        ).on(missing)
    if len(roots := sorted({root for _, name in starts if (root := root_of(name))})) > 1:
        yield Notice(
            f"The contracts used look like those of several products: {some_of(roots)}. Narrow `contracts`.",
            Severity.SERIOUS,
            kind="several_products",
        )
