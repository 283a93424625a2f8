import os
import signal
import socket
import webbrowser
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from hfvol_dagster.cli.report_server import serving_reports
from hfvol_dagster.config import load_settings
from hfvol_dagster.config.operations import ExecutionOptions
from hfvol_dagster.home import Home
from hfvol_dagster.report.address import report_url
from tests.servers import free_port

ODD = "../é #?%41/x"


@pytest.fixture
def study(study):
    """Stand-ins for the pages, each with its symbol for text."""
    study.settings["execution"]["report_port"] = free_port()
    study.write("reports/index.html", "the index")
    for symbol in ("SPY", "index", ODD):
        study.add(symbol).write(study.home.report(symbol), symbol)
    return study.add("LATE")


@pytest.fixture
def options(study):
    return load_settings(study.home).execution


@pytest.fixture
def opened(monkeypatch):
    addresses = []
    monkeypatch.setenv("BROWSER", "stand-in")
    monkeypatch.setattr(webbrowser, "open", addresses.append)
    return addresses


def get(options, path, **headers):
    with closing(HTTPConnection("127.0.0.1", options.report_port, timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        assert response.getheader("Cache-Control") == "no-store"
        return response.status, response.read().decode()


@pytest.mark.skipif(os.name != "posix", reason="the path is spelled otherwise")
def test_the_default_port_follows_from_the_path():
    # CRC-32's published check value, for "123456789", is 3421780262.
    assert report_url(Home(Path("123456789")), ExecutionOptions()) == "http://127.0.0.1:20262/index.html"


def test_each_link_leads_to_its_page_as_it_is_now(study, options):
    with serving_reports(study.home, options):
        for symbol in ("SPY", "index", ODD, None):
            assert get(options, urlsplit(report_url(study.home, options, symbol)).path) == (200, symbol or "the index")
        assert get(options, "/?from=ui") == (200, "the index")
        assert get(options, "/LATE.html")[0] == 404
        study.write("reports/LATE.html", "made")
        assert get(options, "/LATE.html") == (200, "made")
    with pytest.raises(ConnectionRefusedError):
        get(options, "/")


def test_nothing_but_the_pages_is_served(study, options):
    for file in ("private.html", "reports/.hidden.html", "reports/notes.txt", "reports/old.html/SPY.html"):
        study.write(file, "private")
    (study.home.reports / "link.html").symlink_to(study.path / "private.html")
    (study.home.reports / "index.html").unlink()
    paths = ["/", "/../private.html", "/%2e%2e%2fprivate.html", "/..%5cprivate.html", f"/{study.path}/private.html"]
    paths += ["/.hidden.html", "/notes.txt", "/old.html", "/old.html/SPY.html", "/link.html", "/%00.html"]
    paths += [f"/{'x' * 300}.html"]
    hosts = {"localhost:8000": 200, "[::1]": 200, "example.test": 403, "localhost.example.test": 403, "": 403}
    with serving_reports(study.home, options):
        assert [path for path in paths if get(options, path)[0] != 404] == []
        assert {host: get(options, "/SPY.html", Host=host)[0] for host in hosts} == hosts


def test_the_command_opens_this_homes_server_or_else_the_file(study, options, opened, tmp_path):
    file, other = study.home.report(ODD).as_uri(), study.copy(tmp_path / "other", whole=True)
    printed = [study.hfvol("report", ODD).stdout]
    with serving_reports(other.home, options):
        printed += [study.hfvol("report", ODD).stdout]
    with serving_reports(study.home, options):
        printed += [study.hfvol("report", ODD).stdout, study.hfvol("report").stdout]
    assert opened == [file, file, report_url(study.home, options, ODD), report_url(study.home, options)]
    assert printed == [f"{address}\n" for address in opened]


def test_without_a_browser_the_address_is_still_printed(study, opened, monkeypatch):
    def no_browser(address):
        raise webbrowser.Error

    monkeypatch.setattr(webbrowser, "open", no_browser)
    result = study.hfvol("report", "SPY")
    assert (result.exit_code, result.stdout.strip()) == (0, study.home.report("SPY").as_uri())


def test_a_report_that_does_not_exist_is_explained(study, opened):
    unknown, late = study.hfvol("report", "spy"), study.hfvol("report", "LATE")
    assert (unknown.exit_code, late.exit_code, opened) == (2, 1, [])
    assert 'Did you mean "SPY"?' in unknown.stderr
    assert "LATE.html: the report has not been made yet. `hfvol run --home" in late.stderr


def test_a_taken_port_names_the_setting(study, options, capsys):
    with socket.create_server(("127.0.0.1", options.report_port)):
        with serving_reports(study.home, options):
            assert "report_port under [execution]" in capsys.readouterr().err
        result = study.hfvol("report", "--serve")
    assert result.exit_code == 2
    assert "report_port under [execution]" in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_serving_in_the_foreground_ends_on_a_signal(study, options):
    with study.start("report", "--serve") as process:
        try:
            assert report_url(study.home, options) in process.stdout.readline()
            assert get(options, "/SPY.html") == (200, "SPY")
            process.send_signal(signal.SIGTERM)
            assert (process.wait(60), process.stdout.read()) == (0, "")
        finally:
            process.kill()


def test_the_ui_serves_the_reports_while_dagster_runs(study, options, monkeypatch):
    answers = []
    monkeypatch.setattr("hfvol_dagster.cli.ui._dagster_dev", lambda home, port: answers.append(get(options, "/")))
    study.settings["symbols"] = {}
    result = study.save().hfvol("ui", "--port", free_port())
    assert (result.exit_code, answers) == (0, [(200, "the index")])
    assert report_url(study.home, options) in result.stdout
