"""Worker processes, a dask cluster and PostgreSQL, all on loopback."""

import contextlib
import glob
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import dagster as dg
import polars as pl
import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.pipeline import pool
from hfvol_dagster.pipeline.context import Subject
from hfvol_dagster.pipeline.planner import Task
from tests.servers import free_port
from tests.studies import HFVOL, ScratchStudy, assert_same_warehouse, ticks, trading_days

pytestmark = [pytest.mark.daemon, pytest.mark.usefixtures("posix")]

# The first time that a process other than the test's own fits it, that process dies.
FATAL_MODEL = """
import os, pathlib, signal, time
from hfvol_dagster.models.registry import find_model

HERE = pathlib.Path(__file__).parent

class Fatal(find_model("har", None)[0]):
    def fit(self, *arguments, **options):
        if (HERE / "armed").exists():
            if (HERE / "armed").read_text() == str(os.getpid()):
                while (HERE / "armed").exists():
                    time.sleep(0.05)
            else:
                try:
                    (HERE / "armed").rename(HERE / "fired")
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileNotFoundError:
                    pass
        return super().fit(*arguments, **options)
"""


def with_fatal_model(clean, path, **execution):
    study = clean.copy(path)
    study.write("fatal.py", FATAL_MODEL)
    study.write("armed", str(os.getpid()))
    study.settings["forecast"]["models"] = [{"model": "fatal:Fatal", "name": "har"}]
    study.settings["execution"] = execution
    return study.save()


@pytest.fixture
def unarmed(clean, tmp_path):
    study = with_fatal_model(clean, tmp_path / "unarmed", workers=1)
    (study.path / "armed").unlink()
    study.build()
    return study


def test_the_tasks_of_a_killed_worker_process_are_tried_again(clean, unarmed, tmp_path):
    study = with_fatal_model(clean, tmp_path / "home", workers=2)
    study.run()
    assert (study.path / "fired").exists()
    assert_same_warehouse(study, unarmed)


@pytest.fixture
def dask(tmp_path):
    """Starts `dask` commands, and kills them after the test."""
    pytest.importorskip("distributed", reason="needs the extra `dask`")
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            log = stack.enter_context((tmp_path / "dask.log").open("a"))
            process = subprocess.Popen(
                [*command, "--dashboard-address", "127.0.0.1:0"], stdout=log, stderr=log, cwd=tmp_path
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield start


def test_a_cluster_gives_the_local_tables_also_when_a_worker_is_killed(clean, unarmed, tmp_path, dask):
    from distributed import Client, get_task_stream

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask("scheduler", "--port", str(port))
    workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    with Client(address, timeout=90) as client:
        client.wait_for_workers(2, timeout=90)

    unharmed = clean.copy(tmp_path / "unharmed")
    unharmed.settings["execution"] = {"dask_scheduler": address}
    assert unharmed.save().run()["recomputed"]["realized_measures"] == 3 * 55
    assert_same_warehouse(unharmed, clean)

    long = ScratchStudy(tmp_path / "long").add("A", ticks(trading_days(1000)[::25]))
    local = long.copy(tmp_path / "local")
    long.settings["execution"] = {"dask_scheduler": address}
    with Client(address) as client:
        with get_task_stream(client) as stream:
            assert long.save().build().recomputed == local.build().recomputed
        assert len({task["worker"] for task in stream.data}) == 2
    assert_same_warehouse(long, local)

    study = with_fatal_model(clean, tmp_path / "home", dask_scheduler=address)
    study.run()
    assert sorted(str(worker.poll()) for worker in workers) == [str(-signal.SIGKILL), "None"]
    assert_same_warehouse(study, unarmed)


def test_a_scheduler_that_is_absent_or_has_no_workers_is_named(study, dask, monkeypatch):
    monkeypatch.setattr(pool, "SECONDS_WITHOUT_WORKERS", 1)
    port = free_port()
    study.settings["execution"] = {"dask_scheduler": f"tcp://127.0.0.1:{port}"}
    study.add("A", ticks(trading_days(1)))
    with monkeypatch.context() as patch:
        patch.setattr(pool, "CONNECT_SECONDS", 0.5)
        assert f"127.0.0.1:{port} cannot be reached" in study.run(status=1)["errors"]["the run"][0]
    dask("scheduler", "--port", str(port))
    assert "no worker" in study.run(status=1)["errors"]["the run"][0]


@pytest.fixture
def postgres():
    """The address of a new server's database."""
    pytest.importorskip("dagster_postgres", reason="needs the extra `postgres`")
    initdb = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None)  # noqa: PTH207
    if not initdb:
        pytest.skip("needs PostgreSQL's initdb, as in Debian's postgresql")
    port = free_port()
    # The server refuses to run as root, and its user cannot enter pytest's folders.
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "check": True, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        control = [Path(initdb).with_name("pg_ctl"), "-D", "data", "-w"]
        subprocess.run(
            [initdb, "-D", "data", "-U", "hfvol", "-A", "trust", "-E", "UTF8", "--locale=C", "-N"], **options
        )
        listen = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        subprocess.run([*control, "-o", listen, "-l", "log", "start"], **options)
        yield f"postgresql://hfvol@127.0.0.1:{port}/postgres"
        subprocess.run([*control, "-m", "immediate", "stop"], **options)


BACKFILL = """mutation { launchPartitionBackfill(backfillParams: {
    assetSelection: [{path: ["raw_ticks"]}, {path: ["clean_prices"]}, {path: ["realized_measures"]}],
    partitionNames: ["2024-01-01|B", "2024-02-01|B", "2024-03-01|B"]
}) { __typename ... on PythonError { message } } }"""


def test_a_backfill_runs_with_the_instance_in_postgresql(clean, tmp_path, postgres, serve):
    import psycopg2

    study = clean.copy(tmp_path / "home")
    study.settings |= {"execution": {"postgres_url": postgres}, "automation": {"watch": False}}
    server = serve(HFVOL, "ui", "--home", study.save().path)
    server.until(lambda: server.query("{ assetNodes { id } }")["assetNodes"])
    assert server.query(BACKFILL) == {"launchPartitionBackfill": {"__typename": "LaunchBackfillSuccess"}}
    with study.instance() as instance:
        (run,) = server.until(lambda: [run for run in instance.get_runs() if run.is_finished])
        assert run.is_success
        assert len(instance.get_materialized_partitions(dg.AssetKey("realized_measures"))) == 3
    assert study.sql("select symbol, count(rv5) from realized_measures group by all").rows() == [("B", 55)]
    study.run()
    assert_same_warehouse(study, clean)
    with contextlib.closing(psycopg2.connect(postgres)) as connection, connection.cursor() as cursor:
        cursor.execute("select count(*), count(backfill_id) from runs where status = 'SUCCESS'")
        assert cursor.fetchone() == (2, 1)
    assert list(study.home.dagster.rglob("*.db")) == []


def test_an_absent_database_is_named_without_its_password(study):
    pytest.importorskip("dagster_postgres", reason="needs the extra `postgres`")
    study.settings["execution"] = {"postgres_url": f"postgresql://me:secret@127.0.0.1:{free_port()}/hfvol"}
    study.add("A", ticks(trading_days(1)))
    (error,) = study.run(status=1)["errors"]["the run"]
    assert "Start the server" in error
    assert "secret" not in error
    study.settings["execution"] = {}
    assert study.save().run()["recomputed"]["raw_ticks"] == 1


def misbehave(context, task):
    """In a worker, what the symbol's name says."""
    if context.name == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if context.name == "talkative":
        print("a model says", repr(sys.stdin.read()))
        sys.exit("and gives up")
    pool.log.info("%s is at work", context.name)
    threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGINT)).start()
    ended = time.monotonic() + 0.3
    while time.monotonic() < ended:
        least = pl.int_range(2_000_000, eager=True).reverse().to_frame("n").lazy().sort("n").collect()[0, 0]
    return least


def test_a_worker_logs_to_its_parent_leaves_it_ctrl_c_and_fails_its_own_task_alone(study, capfd, caplog):
    study.settings["execution"] = {"workers": 2}
    study.add("A", ticks(trading_days(1))).build("raw_ticks", publish=False)
    caplog.set_level("INFO", "hfvol")
    with pool.Pool(study.home, load_settings(study.home)) as workers:
        tasks = [Task(Subject(name)) for name in ("killed", "talkative", "interrupted")]
        found = {task.subject.name: result for task, result in workers.map(misbehave, tasks)}
    assert "worker process was killed" in str(found["killed"])
    assert "SystemExit: and gives up" in str(found["talkative"])
    assert found["interrupted"] == 0
    assert "interrupted is at work" in caplog.messages
    assert "a model says ''" in capfd.readouterr().err
