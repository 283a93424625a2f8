"""Follows each page of the manual from top to bottom, as a reader would, in a folder of simulated files.

Python, SQL, `hfvol` and `export` are run. Another command must be in CANNOT_RUN, and is checked as far as that says.
A block of settings that starts with "# Add to FILE" is added to that file. Anything else fails.
An example can use what the fixture `prepared` holds, and whatever its page made before it.
"""

import gzip
import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import click
import duckdb
import polars as pl
import pytest
from click.testing import CliRunner

from hfvol_dagster.cli.commands import main
from hfvol_dagster.home import Home
from tests.fetch.conftest import mirror, set_now  # noqa: F401  they keep every request on loopback
from tests.manual import PAGES, ROOT, blocks, commands
from tests.studies import ScratchStudy, ticks, trading_days

# Listings, a service's unit, and settings, which test_docs.py parses.
NOT_COMMANDS = ("", "text", "ini", "toml")
# They have tests of their own: one serves until it is stopped, and the other takes a minute.
ONLY_PARSED = ("ui", "demo")


def targets_exist(words):
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert {word for word in words if "=" not in word} <= set(targets)


def script_exists(words):
    assert (ROOT / words[0].partition("::")[0]).exists()


def extras_exist(words):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    asked = {name for names in re.findall(r"\[(.*?)\]", " ".join(words)) for name in names.split(",")}
    assert asked <= set(project["optional-dependencies"])


def dagster_takes(words):
    from dagster._cli import cli

    cli.commands[words[0]].make_context(words[0], words[1:])


def dask_takes(words):
    pytest.importorskip(f"distributed.cli.dask_{words[0]}").main.make_context(words[0], words[1:])


def is_the_environment(words):
    assert words == [".venv/bin/activate"]


def nothing_to_check(words):
    pass


# They install, measure time, serve until stopped, or need another machine.
CANNOT_RUN = {
    "make": targets_exist,
    "pip": extras_exist,
    "source": is_the_environment,
    "python": script_exists,
    "pytest": script_exists,
    "dagster": dagster_takes,
    "dask": dask_takes,
    "systemctl": nothing_to_check,
    "ssh": nothing_to_check,
}


class Reader:
    """Someone at a terminal in `folder`, which is also their ~."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch, self.python_names = folder, monkeypatch, {"__name__": "example"}
        monkeypatch.chdir(folder)
        monkeypatch.delenv("HFVOL_HOME", raising=False)
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would cost more than the examples
        for name in ("HOME", "USERPROFILE", "PWD"):
            monkeypatch.setenv(name, str(folder))

    def follow(self, language, text):
        if language == "python":
            exec(text, self.python_names)
        elif language == "sql":
            for statement in duckdb.extract_statements(text):
                self.hfvol("sql", statement.query)
        elif language == "sh":
            for words in commands(text):
                self.command(*map(self.expanded, words))
        elif language == "toml" and (heading := re.match(r"# Add to (\S+)", text)):
            with Path(self.expanded(heading[1])).open("a", encoding="utf-8") as settings:
                settings.write("\n" + text)
        else:
            assert language in NOT_COMMANDS, f"no rule for a block of {language}"
            assert not re.search(r"(?im)^(hfvol|select) ", text), f"mark this block as sh or sql:\n{text}"

    def expanded(self, word):
        return re.sub(r"(^|(?<==))~(?=/|$)", lambda _: str(self.folder), os.path.expandvars(word))

    def command(self, program, *words):
        assert not [word for word in words if set(word) <= set("|&;<>()")], f"give {program} a line of its own"
        if program == "hfvol":
            self.hfvol(*words)
        elif program == "export":
            for word in words:
                self.monkeypatch.setenv(*word.split("=", 1))
        else:
            assert program in CANNOT_RUN, f"no rule for `{program}`: run it, or say in CANNOT_RUN how it is checked"
            CANNOT_RUN[program](list(words))

    def hfvol(self, name, *words):
        given = main.commands[name].make_context(name, list(words)).params
        if name in ONLY_PARSED:
            return
        paths = [value.path if isinstance(value, Home) else value for value in given.values()]
        outside = [path for path in paths if isinstance(path, Path) and not path.resolve().is_relative_to(self.folder)]
        assert not outside, "an example's paths must be relative, or under ~"
        self.succeed(name, *words)
        if name == "sql":
            assert json.loads(self.succeed(name, *words, "--format", "json")), f"no rows from {given['query']}"
        if name == "export" and given["file"]:
            assert duckdb.sql(f"from '{given['file']}'").limit(1).fetchall(), f"no rows in {given['file']}"

    def succeed(self, *words):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == 0, f"hfvol {' '.join(words)}\n{result.output}"
        return result.stdout


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """What a reader has: parts of the checkout, files to add, and in ./data a finished study of IBM and SPY."""
    folder = tmp_path_factory.mktemp("manual").resolve() / "reader"
    shutil.copytree(ROOT / "sql", folder / "sql")
    shutil.copy(ROOT / "workspace.yaml", folder)

    days = trading_days(62)
    study = ScratchStudy(folder / "data", forecast={"models": ["har", "riskmetrics"], "min_history": 35, "horizons": 3})
    study.add("SPY", ticks(days)).add("IBM", ticks(days, seed=1), market="SPY").build()

    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("America/New_York")
    trades = ticks(trading_days(3, "2024-04-15")).with_columns(local.dt.replace_time_zone(None))
    quotes = trades.select(pl.col("time").dt.strftime("%d/%m/%Y %T"), bid=pl.col("price") - 0.01, ask="price")
    daily = trades.group_by(date=pl.col("time").dt.date()).agg(
        RV=(100 * pl.col("price").log().diff()).pow(2).sum(), Close=pl.col("price").last()
    )
    files = {
        "ticks/ibm_2024.csv.gz": gzip.compress(trades.write_csv().encode()),
        "quotes/ibm.csv": quotes.write_csv().encode(),
        "stocks/AAPL.csv": trades.write_csv().encode(),
        "stocks/MSFT_2024.csv": trades.write_csv().encode(),
        "futures/ESM4.csv": trades[:158].write_csv().encode(),
        "futures/ESU4.csv": trades[79:].write_csv().encode(),
        "spx.csv": daily.sort("date").write_csv().encode(),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder.rename(folder.with_name("prepared"))


@pytest.fixture
def reader(prepared, monkeypatch, mirror, set_now):  # noqa: F811
    """In a copy of that folder, on 4 January 2024, with both vendors on loopback."""
    # Where it was built, since a home that has moved publishes its tables anew.
    folder = shutil.copytree(prepared, prepared.with_name("reader"))
    set_now("2024-01-04 06:00")
    mirror.binance("2024-01-01", "2024-01-03", data="1m")
    mirror.dukascopy("2023-12-31", "2024-01-03")
    with (folder / "data/hfvol.toml").open("a", encoding="utf-8") as settings:
        settings.write(f'[downloads]\nbinance_url = "{mirror.url}"\ndukascopy_url = "{mirror.url}/datafeed"\n')
        settings.write("pause_seconds = 0\n")
    yield Reader(folder, monkeypatch)
    os.chdir(prepared)
    shutil.rmtree(folder)


# test_questions.py follows that page, in a home with a portfolio and breaches, and checks its answers.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.name != "questions.md"], ids=lambda page: page.name
)
def test_a_reader_can_follow_the_page(page, reader):
    for language, text in blocks(page):
        reader.follow(language, text)


def test_a_faulty_example_fails(reader):
    for language, text, complaint in [
        ("sh", "curl example", "no rule for `curl`"),
        ("bash", "hfvol run", "no rule for a block"),
        ("", "hfvol run", "mark this block"),
        ("sh", "make demo && hfvol run", "a line of its own"),
        ("sh", "make dmeo", "dmeo"),
        ("sh", "hfvol ui --host 127.0.0.1", "No such option"),
        ("sh", "dagster dev --workspaces x", "No such option"),
        ("sh", "hfvol run --symbol ABSENT", "ABSENT"),
        ("sh", "hfvol status --home ..", "must be relative"),
        ("sql", "select 1; select * from symbols where symbol = 'ABSENT'", "no rows"),
    ]:
        with pytest.raises((AssertionError, click.UsageError), match=complaint):
            reader.follow(language, text)
