"""Real servers on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import time
import urllib.request

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """A command that takes --port and serves the UI, in a process group of its own."""

    def __init__(self, command, log, **options):
        port = free_port()
        self.url, self.log = f"http://127.0.0.1:{port}", log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [*map(str, command), "--port", str(port)],
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    def query(self, text):
        body, headers = json.dumps({"query": text}).encode(), {"Content-Type": "application/json"}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(urllib.request.Request(f"{self.url}/graphql", body, headers), timeout=60) as response:
            return json.load(response)["data"]

    def until(self, condition, seconds=120):
        """The first true value of `condition()`."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.process.poll() is None:
            if value := condition():
                return value
            time.sleep(0.25)
        pytest.fail(f"Gave up waiting. The server wrote:\n{self.log.read_text()[-4000:]}")

    def answers(self):
        try:
            return bool(self.query("{ version }"))
        except OSError:
            return False

    def stop(self, how):
        """Signal the first process alone, as `kill` does. Returns its exit status."""
        self.process.send_signal(how)
        return self.process.wait(90)

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
