"""One worker process, and the loop that it runs. It imports little, so that one can be started before anything else.

The standard library's pools run the caller's main script again, outlive a killed parent, and cannot be stopped
in the middle of a task.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from hfvol_dagster.collector import collect_seldom, lasting_objects
from hfvol_dagster.errors import HfvolError, WorkerError

Result = TypeVar("Result")
Progress = Callable[[str], None]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def quietly(activity: str) -> None:
    """Progress that nobody watches."""


class WorkerProcess:
    """Starts at its first call at the latest, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting, self._calling = threading.Lock(), threading.Lock()
        self.ready = False
        """Whether it has answered, and so is done with its imports."""

    @property
    def started(self) -> bool:
        return self._process is not None

    def call(self, function: Callable[[Progress], Result], progress: Progress = quietly) -> Result:
        """`function(progress)`, in the process."""
        with self._calling:
            process = self.start()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(pickle.dumps(function))
                process.stdin.flush()
                while isinstance(message := pickle.load(process.stdout), str):
                    progress(message)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._process, self.ready = None, False
                process.kill()
                process.wait()
                remedy = "What it had stored is whole: run again. If memory ran out, lower [execution] workers."
                raise WorkerError("its worker process was killed", remedy) from None
            self.ready = True
        result: Result
        result, error = message
        if error:
            raise error
        return result

    def call_aside(self, function: Callable[[Progress], None]) -> None:
        """Without waiting, for what only saves time later. So its failure is no matter."""

        def attempt() -> None:
            with suppress(Exception):
                self.call(function)

        threading.Thread(target=attempt, daemon=True).start()

    def start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise WorkerError("the run has ended")
            self._process = self._process or subprocess.Popen(
                [sys.executable, "-P", "-c", START.format(parent=os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
            return self._process

    def close(self) -> None:
        with self._starting:
            self._closed, process = True, self._process
        if process:
            process.kill()
            # The system takes a moment to free its memory.
            threading.Thread(target=process.wait, daemon=True).start()


# Ctrl-C is left to the parent, from before the imports on.
START = """\
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from hfvol_dagster.pipeline.process import serve
serve({parent})
"""


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


def serve(parent: int) -> None:
    # On Windows a launcher stands between the two, and the end of the input tells instead.
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's model must neither read the calls nor print between the answers. What it prints is not held back.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    collect_seldom()
    with lasting_objects():
        import_module("hfvol_dagster.pipeline.workers.base")
        import_module("hfvol_dagster.pipeline.runner")
    # Again, as polars has put in a handler of its own.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def send(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            function = pickle.load(calls)
            try:
                answer: tuple[Any, Exception | None] = function(send), None
            except (HfvolError, OSError) as error:
                answer = None, error
            except BaseException:
                answer = None, RuntimeError(traceback.format_exc())
            send(answer)
    os._exit(0)
