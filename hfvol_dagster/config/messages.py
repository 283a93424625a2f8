"""Turns the parser's and validator's complaints into the line, the cause and a remedy."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from hfvol_dagster.config.fetching import DownloadOptions, FetchOptions
from hfvol_dagster.config.sections import Document, Source, SymbolSettings
from hfvol_dagster.errors import SettingsError, suggestion

Location = tuple[str | int, ...]

MISSING_REMEDIES = {
    "calendar": 'Add calendar = "XNYS" (or another exchange code), "fx" or "24/7".',
    "files": 'Add files = ["inbox/*.csv"], relative to the home or absolute.',
    "vendor": 'Add vendor = "binance" or "dukascopy".',
    "start": "Add the first day, as in start = 2024-01-01.",
}
TYPE_WORDS = {"tuple": "list in [brackets]", "dictionary": "table of keys"}


def explain_syntax(error: tomllib.TOMLDecodeError, text: str, file: Path) -> SettingsError:
    found = re.search(r"\(at line (\d+), column \d+\)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if "\\" in line:
        remedy = "Write Windows paths with forward slashes, or in 'single quotes'."
    elif re.search("[“”‘’„]", line):
        remedy = 'Replace the curly quotes by straight ones (").'
    elif re.search("[\u00a0\u200b\ufeff]", line):
        remedy = "The line holds a no-break or invisible space: type it again."
    elif line.lstrip().startswith("[symbols."):
        remedy = 'Give each symbol one section, and quote names with punctuation: [symbols."BTC/USD"].'
    else:
        remedy = 'Fix the TOML: text goes in "quotes", lists in [brackets], decimals take a point.'
    return SettingsError(re.sub(r" \(at line.*", "", str(error)), remedy, file, f"line {found[1]}" if found else "")


def explain(
    error: ValidationError,
    model: type[BaseModel],
    prefix: Location,
    text: str,
    file: Path,
    section: Mapping[str, Any] | None = None,
) -> SettingsError:
    # A misspelt key also makes the right one missing; report the misspelling.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    owner, location = _owner(model, fault["loc"])
    key = str(location[-1]) if location else ""
    if fault["type"] == "extra_forbidden":
        problem, remedy = f'unknown setting "{key}"', _remedy_for_unknown(key, owner, fault["input"], prefix)
    elif fault["type"] == "missing":
        problem, remedy = f'"{key}" is missing', MISSING_REMEDIES.get(key, "Add it.")
    elif fault["type"] == "value_error":
        problem, remedy = fault["msg"].removeprefix("Value error, "), ""
    else:
        complaints = [other["msg"] for other in error.errors() if _owner(model, other["loc"])[1] == location]
        expected = " or ".join(dict.fromkeys(re.sub(r"^\w+ should (be )?", "", text) for text in complaints))
        expected = re.sub("|".join(TYPE_WORDS), lambda word: TYPE_WORDS[word[0]], expected)
        problem, remedy = f"{fault['input']!r} is not allowed", f"Expected: {expected}."
    if section is not None and "sources" not in section and location[:1] == ("sources",):
        location = location[2:]
    keys = [str(part) for part in (*prefix, *location) if isinstance(part, str)]
    line = _line_of(keys, text)
    return SettingsError(
        problem, remedy, file, ", ".join(filter(None, [f"line {line}" if line else "", ".".join(keys)]))
    )


def _nested(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _nested(argument)


def _owner(model: type[BaseModel], location: Location) -> tuple[type[BaseModel], Location]:
    """The section that holds the faulty key, and the path to the key without the validator's own additions."""
    for depth, part in enumerate(location):
        if isinstance(part, int):
            continue
        field = model.model_fields.get(part)
        inner = next(_nested(field.annotation), None) if field else None
        if inner is None or depth == len(location) - 1:
            return model, location[: depth + 1]
        model = inner
    return model, location


def _remedy_for_unknown(key: str, owner: type[BaseModel], value: Any, prefix: Location) -> str:
    symbol_keys = [*SymbolSettings.model_fields, *Source.model_fields]
    if owner is SymbolSettings and isinstance(value, dict) and {"files", "sources"} & set(value):
        return f'A name with a dot needs quotes: [symbols."{prefix[-1]}.{key}"].'
    if prefix[:1] == ("portfolios",):
        return suggestion(key, owner.model_fields) or "Remove it."
    if owner is FetchOptions:
        meant = {"from": "start", "to": "end", "market": "segment"}.get(key, key)
        if key not in DownloadOptions.model_fields:
            return suggestion(meant, owner.model_fields)
    sections = {name: _nested(field.annotation) for name, field in Document.model_fields.items()}
    if places := [f"[{name}]" for name, found in sections.items() if any(key in one.model_fields for one in found)]:
        return f"It belongs under {' or '.join(reversed(places))}."
    if key in symbol_keys:
        return "It belongs under [symbols.NAME]."
    return suggestion(key, symbol_keys if owner is SymbolSettings else owner.model_fields) or "Remove it."


def _line_of(keys: Sequence[str], text: str) -> int | None:
    """Follows the keys down the text, as far as they can be found."""
    position = None
    for key in keys:
        pattern = rf"""(?m)^[^#\n]*?(?<![\w-])["']?{re.escape(key)}["']?\s*[=.\]]"""
        found = re.compile(pattern).search(text, position or 0)
        position = found.start() if found else position
    return None if position is None else text.count("\n", 0, position) + 1
