"""This process, joined by others once the work has lasted long enough to be worth their start."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue

from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.pipeline.workers.base import Result, Workers, redeem
from hfvol_dagster.pipeline.workers.process import WorkerProcess

MOST_BY_DEFAULT = 8
PATIENCE_SECONDS = 0.5


def _next(waiting: deque[Work]) -> Work | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


class LocalWorkers(Workers):
    def __init__(self, count: int | None) -> None:
        super().__init__()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._others = [WorkerProcess() for _ in range((count or min(cores, MOST_BY_DEFAULT)) - 1)]

    def each(self, task: Callable[[Work], Result], works: Sequence[Work]) -> Iterator[tuple[Work, Result | Exception]]:
        waiting = deque(works)
        done: SimpleQueue[tuple[Work, Result | Exception]] = SimpleQueue()

        def attempt(work: Work, process: WorkerProcess | None) -> None:
            try:
                done.put((work, process.call(redeem, self.ticket(task, work)) if process else task(work)))
            except Exception as error:
                done.put((work, error))

        def feed(process: WorkerProcess) -> None:
            if not process.started:
                time.sleep(PATIENCE_SECONDS)
            # A process that cannot start leaves its share to the others.
            with suppress(Exception):
                if waiting:
                    process.call(os.getpid)
                while work := _next(waiting):
                    attempt(work, process)

        for process in self._others[: len(works) - 1]:
            threading.Thread(target=feed, args=(process,), daemon=True).start()
        try:
            for _ in works:
                if done.empty() and (work := _next(waiting)):
                    attempt(work, None)
                yield done.get()
        finally:
            waiting.clear()

    def close(self) -> None:
        for process in self._others:
            process.close()
