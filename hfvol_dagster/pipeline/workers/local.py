"""This process, joined by others once the work has lasted long enough to be worth their start."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from hfvol_dagster.pipeline.process import Progress, WorkerProcess, usable_cores
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.pipeline.workers.base import Result, Workers, redeem
from hfvol_dagster.report.page import load_templates

MOST_BY_DEFAULT = 8
PATIENCE_SECONDS = 0.5


def _next(waiting: deque[Work]) -> Work | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _answer(progress: Progress) -> None:
    """Shows that a process has started."""


def _load_ahead(progress: Progress) -> None:
    """What the stages load when they first need it."""
    for module in ("pyarrow.parquet", "numpy.random", "scipy.special"):
        import_module(module)
    load_templates()


class LocalWorkers(Workers):
    def __init__(self, count: int | None, spare: WorkerProcess | None = None) -> None:
        super().__init__()
        others = (count or min(usable_cores(), MOST_BY_DEFAULT)) - 1
        self._others = [spare if spare and not index else WorkerProcess() for index in range(others)]
        self._loading: Future[Any] | None = None

    def while_loading(self, loading: "Future[Any]") -> None:
        self._loading = loading

    def warm_up(self) -> None:
        for process in self._others:
            if process.started:
                process.call_aside(_load_ahead)

    def each(self, task: Callable[[Work], Result], works: Sequence[Work]) -> Iterator[tuple[Work, Result | Exception]]:
        waiting = deque(works)
        done: SimpleQueue[tuple[Work, Result | Exception]] = SimpleQueue()

        def attempt(work: Work, process: WorkerProcess | None) -> None:
            try:
                if process:
                    done.put((work, process.call(partial(redeem, self.ticket(task, work)), work.progress)))
                else:
                    done.put((work, task(work)))
            except Exception as error:
                done.put((work, error))

        def feed(process: WorkerProcess, work: Work | None) -> None:
            if not process.started:
                time.sleep(PATIENCE_SECONDS)
            # A process that cannot start leaves its share to the others.
            with suppress(Exception):
                if waiting and not work and not process.ready:
                    process.call(_answer)
                while work := work or _next(waiting):
                    attempt(work, process)
                    work = None

        # Those that are ready come first, as this process also has the results to record.
        for index, process in enumerate(self._others[: len(works)]):
            if process.started or index < len(works) - 1:
                first = _next(waiting) if process.ready else None
                threading.Thread(target=feed, args=(process, first), daemon=True).start()
        try:
            for _ in works:
                while done.empty() and waiting and self._is_relieved():
                    time.sleep(0.02)
                if done.empty() and (work := _next(waiting)):
                    attempt(work, None)
                yield done.get()
        finally:
            waiting.clear()

    def _is_relieved(self) -> bool:
        """Whether this process is still loading, and others can take the work meanwhile."""
        loading = self._loading is not None and not self._loading.done()
        return loading and any(process.started for process in self._others)

    def close(self) -> None:
        for process in self._others:
            process.close()
