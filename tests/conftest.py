import contextlib
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hfvol_dagster.cli.process import tune_process
from tests.servers import Server

tune_process()

BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=4, help="How often to kill a build.")
    parser.addoption("--small-disk", type=Path, help="A folder on a small file system, which a test fills up.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "serve" in item.fixturenames:
            item.add_marker("daemon")


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and reference values, which cannot be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "expected").is_dir():
        pytest.skip("needs the real market data and reference values in ../shared")
    return folder


@pytest.fixture
def study(tmp_path):
    from tests.studies import ScratchStudy

    return ScratchStudy(tmp_path / "home")


@pytest.fixture
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        yield launched
        launched.close()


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
