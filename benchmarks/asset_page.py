"""Times the UI of a home in a browser. It needs `chromium` on the PATH."""

import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Error, sync_playwright

PATIENCE_MS = 600_000


def time_asset_page(home: Path, asset: str = "realized_measures", screenshot: Path | None = None) -> dict[str, float]:
    """The seconds until the UI answers, and until an asset's page lists its partitions, the first time and again."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [str(Path(sys.executable).with_name("hfvol")), "ui", "--home", str(home), "--port", str(port)]
    url, began, seconds = f"http://127.0.0.1:{port}", time.perf_counter(), {}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server, sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1600, "height": 900})
            page.route(lambda address: not address.startswith(url), lambda route: route.abort())
            while not seconds and server.poll() is None:
                try:
                    page.goto(f"{url}/server_info")
                    seconds["start"] = time.perf_counter() - began
                except Error:
                    time.sleep(0.25)
            for visit in ("first visit", "second visit"):
                began = time.perf_counter()
                page.goto(f"{url}/assets/{asset}?view=partitions")
                page.get_by_text(re.compile(r"^\d{4}-\d\d-01$")).first.wait_for(timeout=PATIENCE_MS)
                seconds[visit] = time.perf_counter() - began
            if screenshot:
                page.screenshot(path=screenshot)
        finally:
            server.send_signal(signal.SIGINT)
    return seconds
