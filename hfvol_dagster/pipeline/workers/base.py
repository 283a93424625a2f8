"""What all kinds of workers do, and how a symbol's work travels to another process."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

from hfvol_dagster import __version__
from hfvol_dagster.config import Settings
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import WorkerError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.process import Progress, quietly
from hfvol_dagster.pipeline.work import Span, Work
from hfvol_dagster.store.format import stored_format

Result = TypeVar("Result")


@dataclass(frozen=True)
class Ticket(Generic[Result]):
    """A task and its `Work`, as plain values."""

    task: Callable[[Work], Result]
    run: str
    version: str
    home: Home
    settings_text: str
    symbol: str
    span: Span
    settled_before: float | None


class Workers(ABC):
    """Lives for one run."""

    def __init__(self) -> None:
        self._run = uuid.uuid4().hex

    @abstractmethod
    def each(self, task: Callable[[Work], Result], works: Sequence[Work]) -> Iterator[tuple[Work, Result | Exception]]:
        """The task's result for each work, or what kept it from having one, as they finish."""

    @abstractmethod
    def close(self) -> None: ...

    def while_loading(self, loading: "Future[Any]") -> None:  # noqa: B027
        """Says that this process is busy with something else until then."""

    def warm_up(self) -> None:  # noqa: B027
        """Says that work for the later stages is coming, and that there is nothing to do until then."""

    def ticket(self, task: Callable[[Work], Result], work: Work) -> Ticket[Result]:
        return Ticket(
            task, self._run, __version__, work.home, work.study.text, work.symbol, work.span, work.settled_before
        )


@lru_cache(maxsize=4)
def _settings(home: Home, text: str, run: str) -> Settings:
    """Once for each run, since the file of a user's own model may change between two."""
    if stored_format(home) is None:
        raise WorkerError("a worker does not see this home", "Mount it at the same path on every machine.", home.path)
    return parse_settings(text, home.settings_file)


def redeem(ticket: Ticket[Result], progress: Progress = quietly) -> Result:
    """Runs in the worker."""
    if ticket.version != __version__:
        raise WorkerError(
            f"a worker has hfvol {__version__}, not {ticket.version}", "Install the same on every machine."
        )
    settings = _settings(ticket.home, ticket.settings_text, ticket.run)
    if ticket.symbol in settings.broken:
        raise settings.broken[ticket.symbol]
    return ticket.task(Work(ticket.home, ticket.symbol, settings, ticket.span, ticket.settled_before, progress))
