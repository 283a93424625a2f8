"""Kills, a full disk, and runs side by side."""

import datetime as dt
import os
import random
import shutil
import signal
import subprocess
import time

import duckdb
import psutil
import pytest

from hfvol_dagster.defs.instance import UNDER_WAY
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.files import LEFTOVER
from tests.studies import assert_same_warehouse, ticks, trading_days

pytestmark = [pytest.mark.daemon, pytest.mark.usefixtures("posix")]

QUERY = """select (select count(*) from raw_ticks where price > 0), (select count(*) from clean_prices where price > 0),
    (select count(rv5) from realized_measures), (select count(variance) from forecasts)"""


def assert_answers(study):
    result = study.hfvol("sql", QUERY)
    assert result.exit_code == 0, result.output


def assert_finishes(study, clean):
    study.run()
    assert_same_warehouse(study, clean)
    assert study.hfvol("verify").exit_code == 0
    assert [path for path in study.path.rglob(".*") if LEFTOVER.fullmatch(path.name)] == []


def test_kills_at_random_moments_end_in_the_tables_of_a_clean_build(clean, tmp_path, request):
    def fresh_home(name):
        study = clean.copy(tmp_path / name)
        study.settings["execution"] = {"workers": 2}
        return study.save()

    began = time.monotonic()
    assert fresh_home("timed").start("run").wait() == 0
    whole, rng, kills, study = time.monotonic() - began, random.Random(7), 0, fresh_home("0")
    while kills < request.config.getoption("kills"):
        process = study.start("run", start_new_session=True)
        try:
            assert process.wait(rng.uniform(0, whole)) == 0, process.stdout.read()
        except subprocess.TimeoutExpired:
            children = psutil.Process(process.pid).children(recursive=True)
            rng.choice([os.kill, os.killpg])(process.pid, signal.SIGKILL)
            process.communicate(timeout=60)
            kills += 1
            assert_answers(study)
            _, left = psutil.wait_procs(children, timeout=2)
            assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
        else:
            assert_finishes(study, clean)
            study = fresh_home(f"{kills}-{rng.random()}")
    assert_finishes(study, clean)


def test_a_killed_run_does_not_stay_started(clean, tmp_path):
    study = clean.copy(tmp_path / "home")
    with study.instance() as instance:
        process = study.start("run")
        while process.poll() is None and not (runs := [r for r in instance.get_runs() if r.status in UNDER_WAY]):
            time.sleep(0.02)
        process.kill()
        process.communicate()
        study.run("--until", "realized_measures")
        assert instance.get_run_by_id(runs[0].run_id).is_failure


def assert_plain_failure(process):
    output = process.communicate()[0]
    assert process.returncode == 1, output
    assert "free space" in output
    assert "Traceback" not in output


@pytest.mark.parametrize("largest_file", [3_000, 400_000])
def test_writes_that_fail_lose_nothing(clean, tmp_path, largest_file):
    """A limit on the size of files fails writes as a full disk does, and needs no rights."""
    import resource

    study = clean.copy(tmp_path / "home")
    study.run("--to", "2024-01-31", "--until", "realized_measures")
    stored = study.sql("select * from realized_measures order by all")
    limits = (largest_file, largest_file)
    assert_plain_failure(study.start("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limits)))
    assert study.sql("select * from realized_measures where date <= '2024-01-31' order by all").equals(stored)
    assert_answers(study)
    assert_finishes(study, clean)


def test_a_disk_that_fills_up_loses_nothing(clean, request):
    if not (disk := request.config.getoption("small_disk")):
        pytest.skip("needs --small-disk, such as a tmpfs of 60 MB")
    for free in (0, 20_000, 100_000, 300_000, 600_000, 1_000_000, 2_000_000, 3_000_000):
        study = clean.copy(disk / "home")
        study.run("--symbol", "M", "--to", "2024-01-31", "--until", "realized_measures")
        stored = study.sql("select * from realized_measures order by all")
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - free))
        assert_plain_failure(study.start("run"))
        assert stored.join(
            study.sql("select * from realized_measures"), on=("symbol", "date", "rv5"), how="anti"
        ).is_empty()
        assert_answers(study)
        (disk / "ballast").unlink()
        assert_finishes(study, clean)
        shutil.rmtree(study.path)


def test_two_backfills_at_once_beside_an_open_notebook_equal_a_serial_run(clean, tmp_path):
    study = clean.copy(tmp_path / "home")
    study.build("realized_measures", Span(last=dt.date(2024, 1, 5)))
    with duckdb.connect(study.home.warehouse, read_only=True) as notebook:
        backfills = [study.start("run", "--to", "2024-02-09"), study.start("run", "--from", "2024-02-10")]
        outputs = [process.communicate()[0] for process in backfills]
        assert [process.returncode for process in backfills] == [0, 0], outputs
        assert notebook.execute("select count(*) from realized_measures").fetchone() == (12,)
    assert_same_warehouse(study, clean)


@pytest.mark.parametrize("order", [1, -1])
def test_backfills_give_the_same_in_either_order(clean, tmp_path, order):
    study, split = clean.copy(tmp_path / "home"), dt.date(2024, 2, 10)
    for span in [Span(last=split), Span(first=split)][::order]:
        study.build(span=span)
    assert_same_warehouse(study, clean)


def test_a_stray_log_and_an_open_writer_are_kept(study):
    study.add("A", ticks(trading_days(1))).build()
    with duckdb.connect(study.home.warehouse) as writer:
        writer.execute("create table notes as select 'mine' as note")
        assert study.home.warehouse.with_suffix(".duckdb.wal").exists()
        study.write("inbox/A/ticks.csv", ticks(trading_days(2)))
        process = study.start("run")
        assert "hfvol.kept-" in process.communicate()[0]
        assert process.returncode == 0
    assert study.sql("select count(*) from realized_measures").item() == 2
    (kept,) = study.path.glob("hfvol.kept-*.duckdb")
    with duckdb.connect(kept) as connection:
        assert connection.execute("select * from notes").fetchall() == [("mine",)]
