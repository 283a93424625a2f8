"""Which rows a symbol takes from files that name their instruments. Two are never mixed into one series.

`IBM` and `ibm` are one instrument, but a preferred share such as `BCpC` is not `BCPC`. Rows with a blank symbol are
taken where a source's files hold one instrument. Otherwise a notice counts them.
"""

import re
from collections.abc import Iterable, Iterator

from hfvol_dagster.errors import HfvolError, InputError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contracts import contract_in_path, contract_name, is_contract, pattern_for, root_of
from hfvol_dagster.readers.batch import CONSTANT, DAILY
from hfvol_dagster.store.parsed import Parsed
from hfvol_dagster.store.records import NO_LABEL, NO_SOURCE, FileRecord

LISTED = 12
# On the US tapes a small p marks a preferred share: BCpC is not BCPC.
PREFERRED = re.compile(r"[A-Z]+p[A-Z]+")


def same_name(one: str, other: str) -> bool:
    """Whether two names are equal, whatever their case and punctuation."""
    return re.sub(r"[\W_]", "", one).casefold() == re.sub(r"[\W_]", "", other).casefold()


def instrument_of(label: str) -> str:
    """What all spellings of an instrument's name have in common. It is empty for a blank."""
    return name if PREFERRED.fullmatch(name := label.strip()) else name.upper()


def symbol_column(parsed: Parsed) -> str | None:
    """The name or position of the column that names the file's instruments."""
    found = re.search(r"(?:^|, )symbol = (.+?)(?:, \w+ = |$)", parsed.manifest["details"].get("columns", ""))
    return found[1] if found else None


def unread_names(context: Context, records: Iterable[FileRecord]) -> tuple[str, str] | None:
    """A problem and its remedy, if an unread column holds one word in one of a source's files and another in the next.

    Such a column may name the instrument, which no file shows by itself.
    """
    seen: dict[tuple[int, str], tuple[str, str]] = {}
    for record in records:
        if record.contracts or _is_gone(context, record):
            continue
        for key, word in context.parsed(record.key).manifest["details"].items():
            file, first = seen.setdefault((record.source, key), (record.file, word))
            if key.startswith(CONSTANT) and not same_name(first, word):
                column = key.removeprefix(CONSTANT)
                return (
                    f"the column {column} holds {first} in {file} and {word} in {record.file}, so they may be two "
                    "instruments",
                    f"If it names the instrument, set `columns = {{ symbol = {column} }}`. If they are one, set "
                    f"`ignore_columns = [{column}]`.",
                )
    return None


def labelled(
    context: Context, records: list[FileRecord], known: list[FileRecord], errors: list[HfvolError]
) -> list[FileRecord]:
    """The records with their labels, in rising precedence. A source whose label is in doubt stays as `known`."""
    if context.settings.contracts:
        result = _with_contracts(context, records, known, errors)
    else:
        result = [_as_before(context, record) for record in records if record.source == NO_SOURCE or record.replaced]
        for position, source in enumerate(context.settings.sources):
            own, before = ([r for r in all_ if r.source == position and not r.replaced] for all_ in (records, known))
            result += _of_source(context, source.label, own, before, errors)
        # While one source stays with its contracts, all do.
        result = known if any(record.contracts for record in result) else result
    return sorted(result, key=lambda record: (record.source, record.file))


def _instruments(parsed: Parsed) -> set[str]:
    return set(map(instrument_of, parsed.labels)) - {NO_LABEL}


def _spellings(parsed: Parsed, instrument: str) -> list[str]:
    return sorted(label for label in parsed.labels if instrument_of(label) == instrument)


def _is_gone(context: Context, record: FileRecord) -> bool:
    return not (context.home.path / record.file).exists()


def _as_before(context: Context, record: FileRecord) -> FileRecord:
    """A record that no source decides on keeps its instrument, in every spelling."""
    parsed, instrument = context.parsed(record.key), instrument_of(record.label)
    if record.contracts:
        # They would be mixed, now that the symbol no longer rolls.
        return record.taking([context.name])
    if not parsed.exists() or instrument not in (held := _instruments(parsed)):
        return record
    return record.taking(_spellings(parsed, instrument) + _spellings(parsed, NO_LABEL) * (len(held) == 1))


def _of_source(
    context: Context, setting: str | None, records: list[FileRecord], before: list[FileRecord], errors: list[HfvolError]
) -> Iterator[FileRecord]:
    held = [_instruments(context.parsed(record.key)) for record in records]
    takes_blanks = len(set().union(*held)) <= 1
    # A file that is gone keeps what it gave, also under a ticker that has since changed.
    keeps = [
        setting is None and instrument_of(record.label) in found and not record.contracts and _is_gone(context, record)
        for record, found in zip(records, held, strict=True)
    ]
    held = [{instrument_of(r.label)} if kept else found for r, found, kept in zip(records, held, keeps, strict=True)]
    names, wanted = set().union(*held), setting or context.name
    chosen = {instrument_of(wanted)} & names or {name for name in names if same_name(name, wanted)}
    if not chosen and setting is None and len(names) == 1:
        chosen = names
    if names and len(chosen) != 1:
        # Until the user decides, the instrument taken so far goes on.
        so_far = {instrument_of(record.label) for record in before if not record.contracts}
        chosen = so_far & names if setting is None else set()
        record = next((record for record, found in zip(records, held, strict=True) if found - chosen), records[0])
        labels = {label for own in records for label in context.parsed(own.key).labels}
        spelled = {instrument_of(label): label for label in sorted(labels, reverse=True)}
        example = min(spelled[name] for name in chosen or names)
        errors.append(_none_is_named(context, record, {spelled[name] for name in names}, wanted, example))
        if len(chosen) != 1:
            yield from before
            return
    for record, found, kept in zip(records, held, keeps, strict=True):
        parsed, instrument = context.parsed(record.key), min(found if kept else chosen, default=NO_LABEL)
        blanks = _spellings(parsed, NO_LABEL)
        if found:
            yield record.taking((_spellings(parsed, instrument) or [instrument]) + blanks * takes_blanks)
        elif takes_blanks or not symbol_column(parsed) or (record.label in blanks and _is_gone(context, record)):
            yield record.taking(blanks or [NO_LABEL])
        else:
            yield record.taking([instrument])


def _holding(context: Context, record: FileRecord, names: Iterable[str]) -> str:
    column, names = symbol_column(context.parsed(record.key)), sorted(names)
    listed = ", ".join(names[:LISTED]) + (", ..." if len(names) > LISTED else "")
    return f"the files hold {listed}" + (f' in the column "{column}"' if column else "")


def _none_is_named(context: Context, record: FileRecord, names: set[str], wanted: str, example: str) -> InputError:
    remedy = f'Name the one that is {context.name}: label = "{example}".'
    if pattern := pattern_for(names):
        remedy += f' Or, if they are futures to roll from one to the next, set contracts = "{pattern}".'
    elif len(names) > 1:
        remedy += " `hfvol add --all` makes a symbol of each."
    problem = f'{_holding(context, record, names)}, and none is named "{wanted}"'
    return InputError(problem, remedy, context.home.path / record.file)


def _with_contracts(
    context: Context, records: list[FileRecord], known: list[FileRecord], errors: list[HfvolError]
) -> list[FileRecord]:
    patterns, result, faults = context.settings.contracts, [], list[HfvolError]()
    wanted = " or ".join(patterns)
    for record in records:
        if not (parsed := context.parsed(record.key)).exists():
            result.append(record)
            continue
        is_daily = any(block.kind == DAILY for block in parsed.blocks)
        contracts = {} if is_daily else _contracts_by_label(record, parsed, patterns)
        # No row has the patterns as its label.
        result.append(record.taking(list(contracts) or [wanted], list(contracts.values())))
        if contracts or not parsed.blocks or _is_gone(context, record):
            continue
        if is_daily:
            problem, remedy = "daily measures cannot be rolled with `contracts`", "Give them a symbol of their own."
        elif not _instruments(parsed):
            problem = f"neither its rows nor its name tell a contract of {wanted}"
            remedy = "Put the contract into its name, or name its column as in `columns = { symbol = 2 }`."
        else:
            continue
        faults.append(InputError(problem, remedy, context.home.path / record.file))
    errors += faults
    if not records or any(record.contracts for record in result):
        return result
    if names := set().union(*(_instruments(context.parsed(record.key)) for record in records)):
        problem = f"{_holding(context, records[0], names)}, and none is a contract of {wanted}"
        remedy = f'Set `contracts` to their names or a pattern, such as "{pattern_for(names) or min(names)}".'
        errors.append(InputError(problem, remedy, context.home.path / records[0].file))
    elif not faults:
        errors.append(InputError(f"no file of {context.name} holds a contract of {wanted}", "Correct `contracts`."))
    return known


def _contracts_by_label(record: FileRecord, parsed: Parsed, patterns: tuple[str, ...]) -> dict[str, str]:
    labels, names = sorted(parsed.labels), _instruments(parsed)
    # A symbol column may hold only the product, or a number, while the file's name has the contract.
    if len(names) <= 1 and all(root_of(name) is None and is_contract(name, ["*"]) for name in names):
        named = contract_in_path(record.path, patterns)
        if named and (not names or root_of(named)):
            return dict.fromkeys(labels, named)
    return {label: contract_name(label) for label in labels if is_contract(label, patterns)}
