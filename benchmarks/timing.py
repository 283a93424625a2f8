"""Times a command as a whole process, with the memory of all processes that it starts."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).resolve().parents[1]
MAIN = "from hfvol_dagster.cli.commands import main; main()"


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    peak_bytes: int
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:7.2f} s {self.peak_bytes / 1e6:6,.0f} MB"

    @property
    def recomputed(self) -> dict[str, int]:
        return {asset: count for asset, count in json.loads(self.output)["recomputed"].items() if count}


def timed(*command: object) -> Timing:
    """The peak is the larger of the system's figure for one process, and the sum over all, sampled 5 times a second."""
    peak, ended = 0, threading.Event()

    def sample(root: psutil.Process) -> None:
        nonlocal peak
        while not ended.wait(0.2):
            with suppress(psutil.Error):
                peak = max(peak, sum(process.memory_info().rss for process in (root, *root.children(recursive=True))))

    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([*map(str, command)], stdout=output)
        threading.Thread(target=sample, args=(psutil.Process(process.pid),), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        ended.set()
        if status:
            raise SystemExit(f"{command} failed")
        output.seek(0)
        return Timing(seconds, max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)), output.read())


def hfvol(*arguments: object, code: Path = CHECKOUT) -> Timing:
    """The command, from the code in this folder."""
    return timed(sys.executable, "-c", f"import sys; sys.path[0] = {str(code)!r}; {MAIN}", *arguments)


def hfvol_run(home: Path, *options: str, code: Path = CHECKOUT) -> Timing:
    return hfvol("run", "--json", "--home", home, *options, code=code)


def median(timings: list[Timing]) -> Timing:
    """The median time, with the highest peak."""
    middle = sorted(timings)[len(timings) // 2]
    return Timing(middle.seconds, max(timing.peak_bytes for timing in timings), middle.output)


def gigabytes(folder: Path) -> float:
    """As the disk counts them."""
    return sum(path.stat().st_blocks * 512 for path in (folder, *folder.rglob("*"))) / 1e9
