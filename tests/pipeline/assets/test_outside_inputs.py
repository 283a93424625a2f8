"""Outside series and event dates through the pipeline, on simulated days."""

import json
import time

import dagster as dg
import numpy as np
import polars as pl
import pytest

from hfvol_dagster import dagster_definitions
from hfvol_dagster.cli import rename
from hfvol_dagster.cli.run import RunSummary
from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.outside import _shown
from hfvol_dagster.defs.sensors import _look
from hfvol_dagster.pipeline.notices import notices
from tests.studies import assert_same_warehouse, ticks, trading_days

WEEKDAYS = trading_days(170, calendar="fx")
VIX = pl.DataFrame({"DATE": WEEKDAYS, "CLOSE": (20 * np.exp(0.2 * np.random.default_rng(0).normal(size=170))).round(2)})
DAYS = trading_days(160)
SERIES = {"files": ["inbox/vix*.csv"], "kind": "implied_volatility", "known_at": "16:15 America/New_York"}


def reports(*places):
    """On these trading days, counted from day 80."""
    return pl.DataFrame({"symbol": "a", "report_date": [trading_days(300)[place + 80] for place in places]})


def add(study, symbol, count=160, calendar="XNYS"):
    rng = np.random.default_rng(count)
    rv5 = 1e-4 * np.exp(0.4 * rng.normal(size=count))
    close = 100 * np.exp(np.cumsum(np.sqrt(rv5) * rng.normal(size=count)))
    days = pl.DataFrame({"date": trading_days(count, calendar=calendar), "rv5": rv5, "close": close})
    return study.add(symbol, days, format="daily", timezone=None, units="decimal", calendar=calendar)


def vix_with(date, value):
    return VIX.with_columns(CLOSE=pl.when(pl.col("DATE") == date).then(value).otherwise("CLOSE"))


@pytest.fixture
def home(study):
    study.settings |= {"series": {"VIX": dict(SERIES)}, "events": {"earnings": {"files": "inbox/earnings.csv"}}}
    study.settings["forecast"] |= {"models": ["blend", "har"], "window": 75, "min_history": 75}
    study.settings["forecast"] |= {"series": ["VIX"], "events": ["earnings"]}
    study.write("inbox/vix.csv", VIX)
    study.write("inbox/earnings.csv", reports(10, 35, 60, 120))
    return add(study, "A")


def forecasts(study, model="blend"):
    return study.sql(f"select * from forecasts where model = '{model}' order by symbol, origin, horizon")


def changed_origins(study):
    """Those of each symbol's blend that a run changes, and how many origins it computed."""
    before = forecasts(study)
    count = study.build("forecasts").recomputed["forecasts"]
    changed = forecasts(study).join(before, on=before.columns, how="anti")
    return {symbol: own["origin"].unique().sort().to_list() for (symbol,), own in changed.group_by("symbol")}, count


def test_a_value_changes_no_forecast_before_it_is_known_in_new_york_frankfurt_or_tokyo(home):
    for calendar in ("XFRA", "XTKS"):
        add(home, calendar, 120, calendar)
    home.build("forecasts")
    wednesday, thursday = WEEKDAYS[111:113]
    home.write("inbox/vix.csv", VIX.with_columns(pl.col("CLOSE") * (1 + 0.5 * (pl.col("DATE") >= wednesday))))
    changed, _ = changed_origins(home)
    assert {symbol: own[0] for symbol, own in changed.items()} == {"A": wednesday, "XFRA": thursday, "XTKS": thursday}


def test_only_the_origins_that_could_have_used_a_change_are_computed(home):
    home.build("forecasts")
    home.write("inbox/vix.csv", vix_with(DAYS[78], 31.0))
    # Fits fall on days 74, 79, ... The last one whose 75 days hold day 78 is at 149, and serves until 153.
    changed, count = changed_origins(home)
    assert (changed["A"][0], count) == (DAYS[78], 76) and DAYS[140] < changed["A"][-1] <= DAYS[153]
    holiday = next(day for day in WEEKDAYS if day not in DAYS)
    home.write("inbox/vix.csv", pl.concat([vix_with(DAYS[78], 31.0).filter(pl.col("DATE") != holiday)]))
    home.write("inbox/earnings.csv", reports(10, 35, 60, 120, 180))
    assert changed_origins(home) == ({}, 0)
    # Day 161 is marked as the day before, and three horizons reach it from day 158.
    home.write("inbox/earnings.csv", reports(10, 35, 60, 82, 180))
    assert changed_origins(home)[1] == 2


def test_incremental_equals_fresh_and_what_is_lacking_is_marked_and_reported(home, tmp_path):
    home.settings["risk"]["horizons"] = [3]
    home.settings["portfolios"] = {"book": {"weights": {"A": 1}, "forecast": {"models": ["riskmetrics"]}}}
    home.add("A", ticks(DAYS)).build()
    plain = forecasts(home, "har")
    assert set(forecasts(home)["status"]) <= {"ok", "capped"}
    home.write("inbox/vix.csv", vix_with(DAYS[120], 33.0).filter(pl.col("DATE") <= DAYS[150]))
    home.write("inbox/earnings.csv", reports(10, 36, 55))
    notices = " ".join(home.build().notices("A"))
    fresh = home.copy(tmp_path / "fresh")
    fresh.build()
    assert_same_warehouse(home, fresh)
    assert forecasts(home, "har").equals(plain) and forecasts(home)["variance"].null_count() == 0
    statuses = dict(forecasts(home).filter(horizon=1)["origin", "status"].rows())
    assert [statuses[DAYS[at]] for at in (135, 136, 151, 159)] == [
        "ok",
        "events_ended",
        "series_old, events_ended",
        "series_missing, events_ended",
    ]
    assert f"made without VIX: its last known value is of {DAYS[150]}" in notices
    assert f"earnings have run out: the last is {DAYS[135]}" in notices


def test_a_feed_that_has_stuck_is_reported(home):
    home.write("inbox/vix.csv", VIX.with_columns(pl.when(pl.col("DATE") < DAYS[156]).then("CLOSE").otherwise(17.123)))
    notices = " ".join(home.build("forecasts", publish=False).notices("A"))
    assert "its value repeats the day before's" in notices
    assert "repeated or implausible on 4 days of 160" in notices  # July 3 is a half day


def test_a_bad_or_deleted_file_loses_nothing_and_stops_no_forecast(home):
    home.build("forecasts")
    before = forecasts(home)
    home.write("inbox/vix.csv", "<html>Too many requests</html>")
    result = home.build("forecasts", errors=True)
    assert list(result.errors) == ["series VIX"] and "vix.csv" in result.errors["series VIX"][0]
    assert "series VIX was not read" in " ".join(result.notices("A"))
    assert (
        json.loads(home.hfvol("status", "--json").stdout)["series VIX"]["assets"]["outside_series"]["state"] == "failed"
    )
    assert home.build("forecasts", errors=True).errors == result.errors
    (home.path / "inbox/vix.csv").unlink()
    home.write("inbox/vix_new.csv", VIX.tail(20))
    assert home.build("forecasts").recomputed["forecasts"] == 0 and forecasts(home).equals(before)
    files = home.sql("select file, status, rows_kept from series_files order by file").rows()
    assert files == [("inbox/vix.csv", "gone", 150), ("inbox/vix_new.csv", "ok", 20)]


def test_events_that_a_var_would_miss_are_reported_for_the_symbol_and_its_book(home):
    home.write("inbox/earnings.csv", reports(10, 120).with_columns(symbol=pl.Series(["A.N", "AA"])))
    home.settings["events"]["fomc"] = {"files": "inbox/earnings.csv"}
    home.settings["forecast"]["models"] = []
    home.settings["portfolios"] = {"book": {"weights": {"A": 1}}}
    home.add("A", ticks(DAYS[:3])).build()
    symbol = home.context("A")
    for context in symbol, symbol.of("book", "portfolio"):
        assert "no date for A, only for A.N. If that means A" in " ".join(notices(context))
    assert 'as in events = ["fomc"]' in notices(symbol.of("fomc", "event"))[0]
    assert not notices(symbol.of("earnings", "event"))

    home.settings["forecast"] |= {"models": [{"model": "har", "events": "fomc"}]}
    assert "around fomc, as only a model's item names it" in " ".join(notices(home.save().context("A")))
    home.write("inbox/earnings.csv", "<html>")
    home.build("event_dates", errors=True)
    assert "events earnings was not read" in " ".join(notices(home.context("A").of("book", "portfolio")))


def test_renaming_a_symbol_tells_of_the_dates_that_it_loses(home, monkeypatch):
    monkeypatch.setattr(rename, "run_stale", lambda *_, **__: RunSummary({}, {}, {}, [], "", None, 0))
    home.build("event_dates")
    assert "earnings have 4 dates for A, which B does not get" in home.hfvol("rename", "A", "B").output
    for command in ("rename", "VIX", "V"), ("forget", "earnings"):
        assert "is an outside input" in home.hfvol(*command).output


def test_forget_deletes_the_folder_of_a_removed_section_and_of_no_other(study):
    study.write("inbox/dates.csv", reports(60, 122))
    study.settings["events"] = {name: {"files": "inbox/dates.csv"} for name in ("old", "faulty", "kept")}
    study.save().build("event_dates")
    del study.settings["events"]["old"]
    study.settings["events"]["faulty"]["no_such_key"] = 1
    study.save()
    codes = {name: study.hfvol("forget", name, "--yes").exit_code for name in ("old", "faulty", "kept")}
    assert codes == {"old": 0, "faulty": 2, "kept": 2}
    assert sorted(path.name for path in (study.home.store / "events").iterdir()) == ["faulty", "kept"]
    assert (study.path / "inbox/dates.csv").exists()


def test_a_deleted_file_keeps_no_date_that_a_later_file_has_moved(home):
    home.settings["events"]["earnings"]["files"] = "inbox/earnings*.csv"
    home.save().build("event_dates")
    (home.path / "inbox/earnings.csv").unlink()
    home.write("inbox/earnings_new.csv", reports(60, 122))
    home.build("event_dates")
    assert home.sql("select date from event_dates order by 1")["date"].equals(reports(10, 35, 60, 122)["report_date"])


@pytest.mark.parametrize(
    ("section", "change", "words"),
    [
        ("forecast", {"series": ["VXI"]}, 'names the series "VXI", which has no section'),
        ("series", {"VIX": SERIES | {"known_at": "16:15"}}, "a time and a zone"),
        ("forecast", {"models": [{"model": "garch", "series": "VIX"}]}, "garch takes no series or events"),
        ("forecast", {"models": [{"name": "har", "series": "VIX"}]}, "needs a name of its own"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(home, section, change, words):
    home.settings[section] |= change
    result = home.save().hfvol("status")
    assert result.exit_code == 2 and words in result.output


def test_the_sensor_sees_a_changed_series_once_its_file_is_at_rest(home):
    def look(seconds_later):
        return _look(home.home, load_settings(home.home), time.time() + seconds_later)[0]

    before = look(10)
    home.write("inbox/vix.csv", VIX.head(100))
    assert look(-20)["VIX"] != look(-10)["VIX"]
    assert [name for name, found in look(10).items() if found != before[name]] == ["VIX"] and look(10) == look(20)


def test_dagster_shows_the_inputs_and_a_run_of_the_forecasts_reads_them(home):
    add(home, "VIX", 3)
    home.run("--until", "realized_measures")
    definitions, key = dagster_definitions(home.path), dg.AssetKey("outside_series")
    assert key in definitions.resolve_asset_graph().get(dg.AssetKey("forecasts")).parent_keys
    job = definitions.resolve_job_def("forecast").get_subset(asset_selection={dg.AssetKey("forecasts")})
    with home.instance() as instance:
        assert _shown(instance, key) == "missing"
        assert job.execute_in_process(instance=instance, partition_key="A").success
        assert _shown(instance, key) == "materialized" and "series_missing" not in forecasts(home)["status"]
        home.write("inbox/vix.csv", "nothing")
        assert list(home.run("--until", "forecasts", status=1)["errors"]) == ["series VIX"]
        assert _shown(instance, key) == "failed"
        home.write("inbox/vix.csv", VIX)
        home.run("--until", "forecasts")
        assert _shown(instance, key) == "materialized"
        own = definitions.resolve_implicit_global_asset_job_def().get_subset(asset_selection={key})
        assert own.execute_in_process(instance=instance).success
