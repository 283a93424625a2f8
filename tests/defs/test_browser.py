"""The Dagster UI, used by clicks."""

import json
import signal
import subprocess

import dagster as dg

from tests.defs.clicks import USUAL_ASSETS, materialize
from tests.studies import HFVOL, ticks, trading_days

DAYS = trading_days(61)  # January to March 2024
JANUARY, LATER = DAYS[:21], DAYS[21:]
DAYS_MEASURED = "select symbol, count(rv5) from realized_measures group by symbol"


def days_recomputed(instance):
    """By partition, in its latest materialization."""
    records = instance.fetch_materializations(dg.AssetKey("clean_prices"), limit=100, ascending=True).records
    return {record.partition_key: record.asset_materialization.metadata["days recomputed"].value for record in records}


def test_materialize_and_backfill(page, serve, study):
    study.settings["automation"] = {"watch": False}
    study.add("BTC/USD", ticks(JANUARY)).add("A|B", ticks(JANUARY, seed=1))
    server = serve(HFVOL, "ui", "--home", study.path)

    page.goto(f"{server.url}/asset-groups")
    for name in USUAL_ASSETS:
        page.get_by_text(name, exact=True).first.wait_for()

    with study.instance() as instance:
        materialize(page, server, "2024-01-01", "BTC/USD")
        [run] = server.until(lambda: [run for run in instance.get_runs() if run.is_finished])
        assert run.is_success
        assert study.sql(DAYS_MEASURED).rows() == [("BTC/USD", 21)]

        # One backfill over a fresh partition and new dates, since Dagster looks at backfills only twice a minute.
        study.write("inbox/BTC_USD/later.csv", ticks(LATER))
        study.write("inbox/A_B/later.csv", ticks(LATER, seed=1))
        materialize(page, server, "[2024-01-01...2024-03-01]")
        [backfill] = server.until(lambda: [b for b in instance.get_backfills() if b.status.value != "REQUESTED"])
        assert backfill.status.value == "COMPLETED_SUCCESS"
        assert days_recomputed(instance) == {
            "2024-01-01|BTC/USD": 0,
            "2024-02-01|BTC/USD": 20,
            "2024-03-01|BTC/USD": 20,
            "2024-01-01|A~7CB": 21,
            "2024-02-01|A~7CB": 20,
            "2024-03-01|A~7CB": 20,
        }
        assert dict(study.sql(DAYS_MEASURED).rows()) == {"BTC/USD": 61, "A|B": 61}

        # The command line finds that work done, does the rest, and shows in the UI.
        recomputed = json.loads(subprocess.check_output([HFVOL, "run", "--json", "--home", study.path]))["recomputed"]
        assert [recomputed[name] for name in ("raw_ticks", "clean_prices", "realized_measures")] == [0, 0, 0]
        assert recomputed["reports"] == 2
        latest = instance.get_runs(limit=1)[0]
    page.goto(f"{server.url}/runs")
    page.get_by_text(latest.run_id[:8]).first.wait_for()

    assert server.stop(signal.SIGINT) == 0
    assert not server.answers()
