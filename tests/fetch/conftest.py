import datetime as dt
import json
import time

import pytest
from requests.adapters import HTTPAdapter

from hfvol_dagster.fetch import update
from tests.fetch.mirror import Mirror


@pytest.fixture(autouse=True)
def mirror(monkeypatch):
    """Every test here has the mirror, and fails before a request to any other address is sent."""
    server, send = Mirror(), HTTPAdapter.send

    def send_to_mirror(adapter, request, **options):
        if not request.url.startswith(f"{server.url}/"):
            pytest.fail(f"{request.url} is not on the test's own server")
        return send(adapter, request, **options | {"proxies": {}})

    monkeypatch.setattr(HTTPAdapter, "send", send_to_mirror)
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def set_now(monkeypatch):
    def set_to(text):
        monkeypatch.setattr(update, "now", lambda: dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC))

    set_to("2025-06-02 06:00")
    return set_to


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(time, "sleep", lambda wait: seconds.append(wait) if wait else None)
    return seconds


@pytest.fixture
def study(study, mirror):
    addresses = {"binance_url": mirror.url, "dukascopy_url": f"{mirror.url}/datafeed"}
    study.settings["downloads"] = addresses | {"pause_seconds": 0, "backoff_seconds": 0, "retries": 2}
    return study.save()


@pytest.fixture
def fetch(study):
    """`hfvol fetch --json`. Returns the result of the one symbol, or of each."""

    def run(arguments="", status=0):
        result = study.hfvol("fetch", "--json", *arguments.split())
        assert result.exit_code == status, result.output
        if not result.stdout:
            return result.stderr
        results = json.loads(result.stdout)
        return next(iter(results.values())) if len(results) == 1 else results

    return run


@pytest.fixture
def inbox(study):
    """The names of the files that a pattern could match."""

    def visible():
        files = (path.relative_to(study.path) for path in study.path.glob("inbox/**/*") if path.is_file())
        return sorted(path.name for path in files if not any(part.startswith(".") for part in path.parts))

    return visible
