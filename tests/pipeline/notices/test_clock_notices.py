"""What the notices on clocks name and advise. The prices are simulated."""

import datetime as dt

import polars as pl
import pytest

from tests.studies import ticks, trading_days

DAYS = trading_days(6, "2024-04-01")
TIME = pl.col("time")


def notices(study):
    return " ".join(study.build("raw_ticks", publish=False).notices("A"))


def test_the_days_without_seconds_are_named(study):
    rows = pl.concat(ticks(DAYS, seed, minutes=1).with_columns(TIME + dt.timedelta(seconds=seed)) for seed in (7, 40))
    cut = pl.when(TIME.dt.date().is_in(DAYS[2:4])).then(TIME.dt.truncate("1m")).otherwise(TIME)
    study.add("A", rows.sort("time").with_columns(cut))
    assert "no seconds on 2 of 6 days: 2024-04-03, 2024-04-04." in notices(study)


@pytest.mark.parametrize(
    ("timestamps", "advised", "not_advised"),
    [
        (TIME, "Check timezone", "epoch_clock"),
        (TIME.dt.epoch("s"), 'epoch_clock = "timezone"', "Check timezone"),
        (TIME.dt.strftime("%FT%T+00:00"), "Check calendar", "timezone"),
    ],
    ids=["local times", "epochs", "offsets"],
)
def test_a_wrong_zone_names_the_setting_that_applies_to_those_files(study, timestamps, advised, not_advised):
    study.write("inbox/A/right.csv", ticks(trading_days(3, "2024-03-04")))
    study.add("A", ticks(DAYS).with_columns(TIME + dt.timedelta(hours=3)).with_columns(timestamps))
    assert "3 h later" in (text := notices(study))
    assert advised in text
    assert not_advised not in text
