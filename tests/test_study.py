"""`Study`, the command's work from Python."""

import datetime as dt
import subprocess
import sys
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import polars as pl
import pytest

from hfvol_dagster import HfvolError, InputError, RunError, SettingsError, Study
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from tests.studies import ticks, trading_days

DAYS = trading_days(3)
NYSE = {"timezone": "UTC", "calendar": "XNYS"}
UNTIL = "realized_measures"
SCRIPT = """
import asyncio, gc, logging, os, signal, sys
import hfvol_dagster
assert not {"dagster", "polars", "numpy"} & set(sys.modules)
import polars  # it sets a variable for its allocator
logging.basicConfig()

def state():
    loggers = [(log.level, log.handlers[:], log.propagate) for log in map(logging.getLogger, ("", "hfvol"))]
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return loggers, handlers, dict(os.environ), gc.get_threshold(), gc.isenabled(), sys.stdout, sys.excepthook

async def cell():
    before = state()
    study.add("ticks", all=True, timezone="UTC", calendar="XNYS")
    os.chdir("ticks")
    counts = [study.run(until="realized_measures").recomputed["realized_measures"] for _ in range(2)]
    assert counts == [6, 0], counts
    assert state() == before, (state(), before)

study = hfvol_dagster.Study("home")
asyncio.run(cell())
"""


def variance_of(rows):
    return (np.diff(np.log(rows["price"].to_numpy())) ** 2).sum()


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("study") / "home")
    study.home.mkdir()
    (study.home / "hfvol.toml").write_text("[execution]\nworkers = 1\n")
    zoned = ticks(DAYS).to_pandas().set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis(None)
    study.add("O'Neil", zoned, calendar="XNYS")
    study.add("B", ticks(DAYS, seed=1), **NYSE)
    study.add("B", ticks(DAYS[1:2], seed=2), **NYSE)
    study.run(until=UNTIL)
    return study


def test_a_script_without_a_guard_runs_in_silence_and_keeps_its_process(tmp_path):
    for folder in ("ticks", "home"):
        (tmp_path / folder).mkdir()
    for seed, name in enumerate(["AAA", "BBB"]):
        ticks(DAYS, seed).write_csv(tmp_path / "ticks" / f"{name}.csv")
    (tmp_path / "home" / "hfvol.toml").write_text("[execution]\nworkers = 2\n")
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_frames_are_measured_and_a_later_one_corrects_an_earlier(ran):
    assert ran.table(UNTIL, "O'Neil")["rv5"].to_list() == pytest.approx([variance_of(ticks([day])) for day in DAYS])
    expected = [variance_of(ticks([day], seed)) for day, seed in zip(DAYS, (1, 2, 1), strict=True)]
    assert ran.table(UNTIL, "B")["rv5"].to_list() == pytest.approx(expected)
    assert ran.table(UNTIL)["symbol"].to_list() == ["B"] * 3 + ["O'Neil"] * 3
    assert ran.status("B")["B"].assets[UNTIL].state == "fresh"
    assert "realized_measures     fresh    3 days done" in repr(ran.status())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda study: study.table("realised_measures"), 'Did you mean "realized_measures"'),
        (lambda study: study.table(UNTIL, "ONeil"), 'Did you mean "O\'Neil"'),
        (lambda study: study.sql("select nothing from symbols"), "nothing"),
        (lambda study: study.sql("delete from realized_measures"), "read-only"),
        (lambda study: study.sql(f"copy (select 1) to '{study.home}/hfvol.toml'"), "belongs to the study"),
        (lambda study: study.run("C"), "not a symbol"),
        (lambda study: study.run(until="nothing"), "nothing"),
        (lambda study: study.run(from_="2024-02-01", to=dt.date(2024, 1, 1)), "is after"),
        (lambda study: study.run(to="soon"), "YYYY-MM-DD"),
        (lambda study: study.add("C"), "files are missing"),
        (lambda study: study.add("C", "absent.csv", **NYSE), "no file matches"),
        (lambda study: study.add(ticks(DAYS), all=True, **NYSE), "tell its instrument"),
        (lambda study: study.add("C", 5, **NYSE), "cannot be added"),
        (lambda study: study.add("C", ticks(DAYS), timezone="UTC"), "--calendar"),
        (lambda study: study.add("C", ticks(DAYS), calendar="XNYS"), "zone"),
        (lambda study: study.add("C", ticks(DAYS), timezon="UTC", calendar="XNYS"), 'Did you mean "timezone"'),
    ],
)
def test_a_mistake_is_an_error_of_ours_and_changes_nothing(ran, call, words, capfd):
    files = [ran.home / "hfvol.toml", ran.home / "hfvol.duckdb"]
    before = [file.read_bytes() for file in files], sorted(ran.home.glob("frames/**/*"))
    with pytest.raises(HfvolError, match=words):
        call(ran)
    assert ([file.read_bytes() for file in files], sorted(ran.home.glob("frames/**/*"))) == before
    assert capfd.readouterr() == ("", "")


def test_a_query_answers_while_the_warehouse_is_open_for_writing(ran):
    query = (
        "select symbol, max(ts) - min(ts) as hours from clean_prices where date = '2024-01-02' group by all order by 1"
    )
    with duckdb.connect(ran.home / "hfvol.duckdb"), pytest.warns(UserWarning, match="open for writing"):
        assert ran.sql(query).rows() == [(symbol, dt.timedelta(hours=6.5)) for symbol in ("B", "O'Neil")]


def test_settings_are_python_values_and_a_frame_added_again_is_saved_once(tmp_path):
    study, splits = Study(tmp_path), {DAYS[1]: np.float64(4)}
    for _ in range(2):
        study.add("A", ticks(DAYS), timezone=ZoneInfo("UTC"), calendar="XNYS", splits=splits, market=None)
    study.add(ticks(DAYS).with_columns(symbol=pl.lit("B")), all=True, forecast={"models": ("har",)}, **NYSE)
    symbols = load_settings(Home(tmp_path)).symbols
    assert (symbols["A"].splits, symbols["A"].patterns) == (splits, ["frames/A/part001.parquet"])
    assert [spec.name for spec in symbols["B"].forecast.specs()] == ["har"]


def test_failures_are_raised_after_the_rest_is_done(tmp_path):
    study = Study(tmp_path / "home")
    ticks(DAYS).write_csv(tmp_path / "good.csv")
    (tmp_path / "bad.csv").write_text("no,ticks\nin,here\n")
    with pytest.raises(InputError, match=r"(?s)bad\.csv.*The rest was read"):
        study.add("A", tmp_path.glob("*.csv"), **NYSE)
    with pytest.warns(UserWarning, match="no day has been measured"):
        assert study.table(UNTIL, "A").is_empty()
    with duckdb.connect(study.home / "hfvol.duckdb", read_only=True):
        with pytest.raises(RunError, match=r"Error in A: .*bad\.csv") as raised:
            study.run(until=UNTIL, to=DAYS[1])
        assert (raised.value.summary.exit_status, study.table(UNTIL).height) == (1, 2)


def test_a_folder_that_is_no_home_is_refused(tmp_path):
    with pytest.raises(SettingsError):
        Study(tmp_path).run()
