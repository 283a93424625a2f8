"""One worker process, and the loop that it runs.

The standard library's pools run the caller's main script again, outlive a killed parent, and cannot be stopped
in the middle of a task.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hfvol_dagster.errors import HfvolError, WorkerError
from hfvol_dagster.pipeline.workers.base import Result


class WorkerProcess:
    """Starts at its first call, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting, self._calling = threading.Lock(), threading.Lock()

    @property
    def started(self) -> bool:
        return self._process is not None

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        with self._calling:
            process = self._running()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(pickle.dumps((function, arguments)))
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._process = None
                process.kill()
                process.wait()
                remedy = "What it had stored is whole: run again. If memory ran out, lower [execution] workers."
                raise WorkerError("its worker process was killed", remedy) from None
        if error:
            raise error
        answer: Result = result
        return answer

    def _running(self) -> subprocess.Popen[bytes]:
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
            process.wait()


# Ctrl-C is left to the parent, from before the imports on.
START = """\
import gc, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.set_threshold(20_000)
import hfvol_dagster.pipeline.runner
from hfvol_dagster.pipeline.workers.process import serve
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
    answers = os.fdopen(os.dup(1), "wb")
    # Whatever a user's model prints must not get between the answers.
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                answer: tuple[Any, Exception | None] = function(*arguments), None
            except (HfvolError, OSError) as error:
                answer = None, error
            except Exception:
                answer = None, RuntimeError(traceback.format_exc())
            answers.write(pickle.dumps(answer))
            answers.flush()
    os._exit(0)
