"""Serves the reports on loopback for the UI's links, as a browser does not follow a link from http to a file."""

import hashlib
import os
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import unquote

import click

from hfvol_dagster.config import load_settings
from hfvol_dagster.config.operations import ExecutionOptions
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.report.address import INDEX, LOOPBACK, report_port, report_url

# The names that `home.file_name` gives. None has a folder in it, or is hidden.
PAGE_PATH = re.compile(r"/(?!\.)([A-Za-z0-9_.~-]+\.html)")
# A web site can point its own name at loopback, and would then be allowed to read the pages. A tunnel has any port.
LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
HOME_HEADER = "Hfvol-Home"


def _home_id(home: Home) -> str:
    return hashlib.sha256(os.fsencode(home.path)).hexdigest()


class ReportServer(ThreadingTCPServer):
    """Serves the pages in a home's `reports/`, and nothing else, on loopback."""

    daemon_threads = True
    # A restart need not wait for old connections. On Windows the same flag would share a port that is in use.
    allow_reuse_address = os.name == "posix"

    def __init__(self, home: Home, options: ExecutionOptions) -> None:
        self.home, port = home, report_port(home, options)
        try:
            super().__init__((LOOPBACK, port), PageHandler)
        except OSError as error:
            remedy = f"Stop what holds it, or set another report_port under [execution] in {home.settings_file}."
            raise SettingsError(f"the reports cannot be served on port {port} ({error.strerror})", remedy) from None


class PageHandler(BaseHTTPRequestHandler):
    """Answers one request for a page."""

    server: ReportServer

    def handle(self) -> None:
        # The reader may close the tab while the page loads.
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        if not LOOPBACK_HOST.fullmatch(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Ask for the reports at {LOOPBACK} or localhost")
        elif (page := self._page()) is None:
            self.send_error(HTTPStatus.NOT_FOUND, explain="There is no such report. `hfvol status` says what is made")
        else:
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(page)))
            self.send_header(HOME_HEADER, _home_id(self.server.home))
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(page)

    def do_HEAD(self) -> None:
        self.do_GET()

    def _page(self) -> bytes | None:
        path = unquote(self.path.partition("?")[0])
        if found := PAGE_PATH.fullmatch(f"/{INDEX}" if path == "/" else path):
            file = self.server.home.reports / found[1]
            with suppress(OSError):
                if file.is_file() and not file.is_symlink():
                    return file.read_bytes()
        return None

    def end_headers(self) -> None:
        # Any run may rewrite a page, or make one that was missing.
        self.send_header("Cache-Control", "no-store")
        super().end_headers()

    def log_message(self, *arguments: Any) -> None:
        """Keep requests out of the terminal."""


@contextmanager
def serving_reports(home: Home, options: ExecutionOptions) -> Iterator[None]:
    """Serve the reports in the background. If their port is taken, warn and go on without."""
    try:
        server = ReportServer(home, options)
    except SettingsError as error:
        click.echo(f"Warning: {error} Until then, the UI's links do not lead to this home's reports.", err=True)
        yield
        return
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            click.echo(f"The reports are at {report_url(home, options)}")
            yield
        finally:
            server.shutdown()


def serve_reports(home: Home) -> None:
    """Serve the reports until SIGINT or SIGTERM."""
    options = load_settings(home).execution
    with suppress(KeyboardInterrupt), ReportServer(home, options) as server:
        # SIGINT too, as a shell starts background jobs with it ignored.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.default_int_handler)
        click.echo(f"Serving the reports at {report_url(home, options)} until Ctrl-C.")
        server.serve_forever()


def is_served(home: Home, options: ExecutionOptions, name: str) -> bool:
    """Whether this home's server has the page. Another home's may hold the port, with a page of the same name."""
    try:
        with closing(HTTPConnection(LOOPBACK, report_port(home, options), timeout=2)) as connection:
            connection.request("HEAD", f"/{name}")
            return connection.getresponse().getheader(HOME_HEADER) == _home_id(home)
    except (OSError, HTTPException):
        return False
