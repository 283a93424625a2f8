import lzma
import shutil

import pytest

from tests.fetch.mirror import PAGE

EUR = "EURUSD --vendor dukascopy"
TUESDAY = f"{EUR} --from 2024-01-16 --to 2024-01-16"


def hour(day, hour):
    return f"/datafeed/EURUSD/2024/00/{day:02}/{hour:02}h_ticks.bi5"


def statuses(study):
    study.build("realized_measures")
    return dict(study.sql("select day(date), status from realized_measures").rows())


def test_trading_days_come_whole_and_the_weekend_is_not_asked_for(study, mirror, fetch):
    mirror.dukascopy("2024-01-11", "2024-01-15")
    assert fetch("EUR/USD --vendor dukascopy --from 2024-01-12 --to 2024-01-15")["files"] == 48
    asked = mirror.asked()
    assert (len(asked), asked[0], asked[23:25]) == (48, hour(11, 22), [hour(12, 21), hour(14, 22)])
    assert statuses(study) == {12: "ok", 15: "ok"}
    assert study.sql("select median(bid) from raw_ticks").item() == pytest.approx(1.1, abs=1e-3)
    shutil.rmtree(study.path / "inbox")
    assert (fetch()["files"], mirror.asked()) == (0, [])


def test_real_files(study, mirror, fetch, shared):
    folder = shared / "data/formats/dukascopy"
    for file in folder.rglob("*h_ticks.bi5"):
        mirror.files[f"/datafeed/{file.relative_to(folder).as_posix()}"] = file.read_bytes()
    mirror.faults["/datafeed/EURUSD/2019/01/05/09h_ticks.bi5"] += ["cut", 503]
    assert fetch(f"{EUR} --from 2019-02-05 --to 2019-02-05")["files"] == 24
    assert statuses(study) == {5: "ok"}
    files = list(study.path.rglob("*.bi5"))
    assert all(file.read_bytes() == folder.joinpath(*file.parts[-5:]).read_bytes() for file in files)


@pytest.mark.parametrize(
    "fault",
    [503, PAGE, lzma.compress(b"\0" * 30, lzma.FORMAT_ALONE), lzma.compress(b"\0" * 40, lzma.FORMAT_ALONE)[:-4]],
    ids=["busy", "page", "part of a tick", "cut off at the vendor"],
)
def test_a_failed_hour_holds_back_its_trading_day(study, mirror, fetch, inbox, fault):
    mirror.dukascopy("2024-01-14", "2024-01-17")
    mirror.always[hour(15, 23)] = fault
    (error,) = fetch(f"{EUR} --from 2024-01-15 --to 2024-01-17", status=1)["errors"]
    assert "The rest of 2024-01-16 is held back" in error
    assert len(inbox()) == 48
    if fault == 503:
        assert statuses(study) == {15: "ok", 16: "missing", 17: "ok"}
    mirror.always.clear()
    mirror.asked()
    assert fetch()["files"] == 24
    assert hour(15, 22) not in mirror.asked()


def test_an_empty_reply_is_believed_only_the_second_time(mirror, fetch):
    mirror.dukascopy("2024-01-15", "2024-01-16")
    mirror.faults[hour(16, 9)].append(b"")
    mirror.files[hour(16, 10)] = b""
    del mirror.files[hour(16, 11)]
    result = fetch(TUESDAY)
    assert result["files"] == 22
    assert "(UTC): 2024-01-16 10h, 2024-01-16 11h." in result["notices"][0]
    mirror.asked()
    assert (fetch()["notices"], mirror.asked()) == ([], [])
    mirror.dukascopy("2024-01-16", "2024-01-16")
    assert fetch("--again")["files"] == 2


@pytest.mark.parametrize("unpublished", [b"", 404])
def test_a_day_waits_until_it_is_over_and_published(mirror, fetch, inbox, set_now, unpublished):
    mirror.dukascopy("2024-01-14", "2024-01-16")
    set_now("2024-01-16 22:59")
    assert fetch(f"{EUR} --from 2024-01-15")["last"] == "2024-01-15"
    assert mirror.asked()[-1] == hour(15, 21)
    set_now("2024-01-16 23:01")
    mirror.always[hour(16, 21)] = unpublished
    assert (fetch()["days_pending"], len(inbox())) == (1, 24)
    mirror.always.clear()
    mirror.asked()
    assert (fetch()["files"], mirror.asked()) == (24, [hour(16, 21)])


def test_a_recent_pause_is_asked_for_until_it_is_old(mirror, fetch, set_now):
    mirror.dukascopy("2024-01-15", "2024-01-16")
    mirror.always |= {hour(16, 3): b"", hour(16, 4): b""}
    set_now("2024-01-17 06:00")
    assert fetch(TUESDAY)["files"] == 22
    del mirror.always[hour(16, 3)]
    set_now("2024-01-20 06:00")
    assert fetch()["files"] == 1
    mirror.asked()
    assert (fetch()["files"], mirror.asked()) == (0, [])


def test_a_feed_that_stopped_within_a_day_is_asked_again(mirror, fetch, set_now):
    mirror.dukascopy("2024-01-15", "2024-01-16")
    mirror.always |= {hour(16, 20): 404, hour(16, 21): 404}
    set_now("2024-01-25 06:00")
    assert "2024-01-16 20h" in fetch(TUESDAY)["notices"][0]
    mirror.always.clear()
    assert fetch()["files"] == 2


def test_a_holiday_is_absent_for_good(mirror, fetch):
    mirror.dukascopy("2023-12-31", "2024-01-02")
    mirror.always |= {path: b"" for path in mirror.files if path < hour(1, 22)}
    result = fetch(f"{EUR} --from 2024-01-01 --to 2024-01-02")
    assert (result["days"], result["days_absent"]) == (1, 1)
    mirror.asked()
    assert (fetch()["days_absent"], mirror.asked()) == (1, [])


def test_wider_hours_fetch_what_is_lacking(mirror, fetch):
    mirror.dukascopy("2024-01-15", "2024-01-16")
    assert fetch(f"{TUESDAY} --calendar XNYS")["files"] == 7
    assert fetch("EURUSD --calendar fx")["files"] == 17


def test_an_unknown_point_size_is_asked_for(study, mirror, fetch):
    mirror.dukascopy("2024-01-15", "2024-01-16", name="NEWCMDUSD")
    (error,) = fetch(TUESDAY.replace("EURUSD", "NEW.CMD/USD"), status=1)["errors"]
    assert "price_scale" in error
    assert fetch("NEW.CMD/USD --set price_scale=0.001")["files"] == 0
    assert statuses(study) == {16: "ok"}
    assert study.sql("select median(bid) from raw_ticks").item() == pytest.approx(110, abs=0.1)


def test_an_empty_feed_gets_a_notice_that_the_vendor_may_no_longer_answer(mirror, fetch):
    assert "no longer answers" in " ".join(fetch(TUESDAY, status=1)["notices"])
    mirror.dukascopy("2024-01-15", "2024-01-16")
    assert fetch(TUESDAY)["notices"] == []
