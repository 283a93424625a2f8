"""Which instrument a symbol takes from files that name theirs. Two instruments are never mixed into one series."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hfvol_dagster.errors import HfvolError, InputError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.records import NO_LABEL, NO_SOURCE, FileRecord

LISTED = 12


def same_name(one: str, other: str) -> bool:
    """Whatever their case and punctuation."""
    return re.sub(r"[\W_]", "", one).casefold() == re.sub(r"[\W_]", "", other).casefold()


def labelled(
    context: Context, records: list[FileRecord], known: list[FileRecord], errors: list[HfvolError]
) -> list[FileRecord]:
    """The records with their labels, in rising precedence. A source whose label is in doubt stays as `known`."""
    result = [record for record in records if record.source == NO_SOURCE or record.replaced]
    for position in range(len(context.settings.sources)):
        own, before = ([r for r in listed if r.source == position and not r.replaced] for listed in (records, known))
        result += _of_source(context, context.settings.sources[position].label, own, before, errors)
    return sorted(result, key=lambda record: (record.source, record.file))


def _of_source(
    context: Context, setting: str | None, records: list[FileRecord], before: list[FileRecord], errors: list[HfvolError]
) -> Iterator[FileRecord]:
    held = [context.parsed(record.key).labels - {NO_LABEL} for record in records]
    # A file that is gone keeps what it gave, also under a ticker that has since changed.
    keeps = [
        setting is None and record.label in found and not (context.home.path / record.file).exists()
        for record, found in zip(records, held, strict=True)
    ]
    held = [{record.label} if kept else found for record, found, kept in zip(records, held, keeps, strict=True)]
    labels, wanted = set().union(*held), setting or context.name
    chosen = {wanted} & labels or {label for label in labels if same_name(label, wanted)}
    if not chosen and setting is None and len(labels) == 1:
        chosen = labels
    if labels and len(chosen) != 1:
        # Until the user decides, the instrument taken so far goes on.
        chosen = {record.label for record in before} & labels if setting is None else set()
        file = next(
            (record.file for record, found in zip(records, held, strict=True) if found - chosen), records[0].file
        )
        listed = ", ".join(sorted(labels)[:LISTED]) + (", ..." if len(labels) > LISTED else "")
        remedy = f'Name the one that is {context.name}: label = "{min(chosen or labels)}".'
        errors.append(
            InputError(f'the files hold {listed}, and none is named "{wanted}"', remedy, context.home.path / file)
        )
        if len(chosen) != 1:
            yield from before
            return
    for record, found, kept in zip(records, held, keeps, strict=True):
        yield record if kept else replace(record, label=min(chosen) if found else NO_LABEL)
