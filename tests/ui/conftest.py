"""A real Dagster server on loopback, and a real browser."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import time
import urllib.request

import pytest


class Server:
    """A command that takes --port and serves the UI, in a process group of its own."""

    def __init__(self, command, log, **options):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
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

    def until(self, condition, seconds=180):
        """The first true value of `condition()`."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.process.poll() is None:
            if value := condition():
                return value
            time.sleep(0.25)
        pytest.fail(f"Gave up waiting. The server wrote:\n{self.log.read_text()}")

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


@pytest.fixture
def serve(tmp_path):
    if os.name != "posix":
        pytest.skip("needs process groups to stop the server")
    with contextlib.ExitStack() as stack:

        def start(*command, **options):
            server = Server(command, tmp_path / "server.log", **options)
            stack.callback(server.kill)
            server.until(server.answers)
            return server

        yield start


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1600, "height": 900})
    page.set_default_timeout(60_000)
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    return page
