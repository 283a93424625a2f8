"""Errors that a user can fix. They are shown without a traceback."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any


class HfvolError(Exception):
    """An error that a user can fix. It says which file, where in it, what is wrong and what to do."""

    def __init__(self, problem: str, remedy: str = "", file: Path | str | None = None, place: str = "") -> None:
        super().__init__(problem, remedy, file, place)
        self.problem, self.remedy, self.file, self.place = problem, remedy, file, place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        sentence = f"{where}: {self.problem}" if where else self.problem
        return f"{sentence}{'' if sentence.endswith(('.', '?')) else '.'} {self.remedy}".strip()


class InputError(HfvolError):
    """A source file cannot be read, or can be read in more than one way."""


class SettingsError(HfvolError):
    """The settings or the command line are wrong."""


class StoreError(HfvolError):
    """The store or the warehouse cannot be used."""


class DamageError(StoreError):
    """A file of the store is not as it was written."""


class WorkerError(HfvolError):
    """The work could not be handed over, or its worker died."""


class RunError(HfvolError):
    """Part of a `Study.run` failed. The rest was done and published, and `summary` is the run's summary."""

    summary: Any


def is_retryable(error: Exception) -> bool:
    """Whether it came from the machine and not from the data or the settings, so that trying again may help."""
    return isinstance(error, WorkerError) or not isinstance(error, HfvolError)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or lists a short choice whole."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f'Did you mean "{by_lower[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower.values())}." if 0 < len(by_lower) <= 40 else ""
