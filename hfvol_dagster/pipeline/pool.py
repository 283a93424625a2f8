"""Where tasks run: in this process, in loky's worker processes, or on a dask cluster that shares the home."""

import logging
import math
import os
import signal
import sys
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, wait
from contextlib import ExitStack
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import loky

from hfvol_dagster.config import Settings
from hfvol_dagster.config.load import parse_settings
from hfvol_dagster.errors import HfvolError, SettingsError, WorkerError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.planner import Task
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.store.format import stored_format
from hfvol_dagster.version import __version__

Result = TypeVar("Result")
Work = Callable[[Context, Task], Result]
Results = Iterator[tuple[Task, Result | Exception]]

MOST_BY_DEFAULT = 8
# Starting a process takes as long as this many rows do.
ROWS_WORTH_A_WORKER = 1_500_000
CONNECT_SECONDS = 15
# Long enough for a worker to be started again.
SECONDS_WITHOUT_WORKERS = 120


class Pool(ExitStack):
    """The workers of one run. They start when first needed, and end on leaving."""

    def __init__(self, home: Home, settings: Settings) -> None:
        super().__init__()
        self._home, self._settings = home, settings
        # Workers parse the settings again, as a user's own model cannot be sent to them.
        self._setup = home, settings.text, __version__, uuid.uuid4().hex
        self._count = settings.execution.workers or min(loky.cpu_count(), MOST_BY_DEFAULT)

    def map(self, work: Work[Result], tasks: Sequence[Task]) -> Results[Result]:
        """Each task with its result, or with what kept it from having one, as they finish."""
        if self._settings.execution.dask_scheduler and tasks:
            yield from self._on_cluster(work, tasks)
        elif self._count > 1 and len(tasks) > 1:
            yield from self._on_processes(work, tasks)
        else:
            for task in tasks:
                try:
                    yield task, work(_context(self._home, self._settings, task), task)
                except Exception as error:
                    yield task, error

    def split_above(self, tasks: int) -> float:
        """The rows above which one of so many tasks is better cut into years, as workers would otherwise be idle."""
        if self._settings.execution.dask_scheduler:
            return 0 if 0 < tasks < sum(self._client.nthreads().values()) else math.inf
        return ROWS_WORTH_A_WORKER if tasks < self._count else math.inf

    def _gather(
        self, executor: Executor, work: Work[Result], tasks: Sequence[Task], poll: Callable[[], None]
    ) -> Results[Result]:
        running = {executor.submit(_in_worker, work, task, self._setup): task for task in tasks}
        while running:
            done = wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done
            poll()
            for future in done:
                task = running.pop(future)
                try:
                    yield task, future.result()
                except Exception as error:
                    yield task, error

    @cached_property
    def _processes(self) -> tuple[Executor, Any]:
        messages = loky.backend.get_context().SimpleQueue()
        executor = loky.ProcessPoolExecutor(self._count, initializer=_start_worker, initargs=(os.getpid(), messages))
        self.callback(executor.shutdown, kill_workers=True)
        # loky replaces a worker whose memory has grown, which is nothing to warn of.
        self.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        return executor, messages

    def _on_processes(self, work: Work[Result], tasks: Sequence[Task]) -> Results[Result]:
        (executor, messages), interrupted = self._processes, []

        def pass_messages_on() -> None:
            while not messages.empty():
                log.info("%s", messages.get())

        for task, result in self._gather(executor, work, tasks, pass_messages_on):
            if isinstance(result, BrokenExecutor):
                interrupted.append(task)
            else:
                yield task, result
        if interrupted:
            del self._processes
        if interrupted and len(tasks) == 1:
            remedy = "What it had stored is whole: run again. If memory ran out, lower [execution] workers."
            yield tasks[0], WorkerError("its worker process was killed", remedy)
        # One killed worker ends them all. Going on one by one finds the task that is to blame, and needs less memory.
        for task in interrupted if len(tasks) > 1 else ():
            yield from self._on_processes(work, [task])

    @cached_property
    def _client(self) -> Any:
        address = self._settings.execution.dask_scheduler
        try:
            from distributed import Client
        except ImportError:
            remedy = 'Install it with `pip install ".[dask]"` in the checkout, or remove the setting.'
            raise SettingsError("dask_scheduler needs the extra `dask`", remedy) from None
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Start `dask scheduler`, or fix or remove dask_scheduler under [execution]."
            raise WorkerError(f"the dask scheduler at {address} cannot be reached ({error})", remedy) from None
        self.callback(client.close)
        return client

    def _on_cluster(self, work: Work[Result], tasks: Sequence[Task]) -> Results[Result]:
        """Run tasks on dask. It gives a dead worker's task to another, which finds the finished days fresh."""
        client, address, workers_last_seen = self._client, self._settings.execution.dask_scheduler, time.monotonic()
        lost = WorkerError(f"the dask scheduler at {address} went away", "What was stored is whole: run again.")

        def watch_workers() -> None:
            nonlocal workers_last_seen
            try:
                workers_last_seen = time.monotonic() if client.nthreads() else workers_last_seen
            except Exception:
                raise lost from None
            if time.monotonic() - workers_last_seen > SECONDS_WITHOUT_WORKERS:
                remedy = f"Start one with `dask worker {address}`, and run again."
                raise WorkerError(f"the dask scheduler has had no worker for {SECONDS_WITHOUT_WORKERS} s", remedy)

        for task, result in self._gather(client.get_executor(pure=False), work, tasks, watch_workers):
            if isinstance(result, CancelledError):
                raise lost
            if type(result).__name__ == "KilledWorker":
                result = WorkerError("several workers died at work on it", "See their logs; memory may have run out.")
            yield task, result


def _context(home: Home, settings: Settings, task: Task) -> Context:
    return Context(home, task.subject.name, settings, task.span, task.settled_before, task.subject.kind)


@lru_cache(maxsize=4)
def _settings(home: Home, text: str, version: str, run: str) -> Settings:
    """The settings in a worker. They are parsed for each run, as the file of a user's own model may have changed."""
    if version != __version__:
        raise WorkerError(f"a worker has hfvol {__version__}, not {version}", "Install the same on every machine.")
    if stored_format(home) is None:
        raise WorkerError("a worker does not see this home", "Mount it at the same path on every machine.", home.path)
    return parse_settings(text, home.settings_file)


def _in_worker(work: Work[Result], task: Task, setup: tuple[Home, str, str, str]) -> Result:
    try:
        context = _context(setup[0], _settings(*setup), task)
        if context.settings_error:
            raise context.settings_error
        return work(context, task)
    except (HfvolError, OSError):
        raise
    except BaseException:
        # Others may not survive pickling, and a model's sys.exit must not end the run.
        raise RuntimeError(traceback.format_exc()) from None


def _start_worker(parent: int, messages: Any) -> None:
    """Leave Ctrl-C and standard output to the parent, send it the log, and end with it even if it is killed."""

    class ToParent(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            # A short message is written in one piece, so a kill cannot leave half of one.
            messages.put(record.getMessage()[:200])

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    log.addHandler(ToParent())
    log.setLevel(logging.INFO)
    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()
