import io
import shutil
import zipfile

import numpy as np
import pytest

from tests.fetch.mirror import closes, dates

BTC = "BTCUSDT --vendor binance --data 1h"


def test_a_newcomer_gets_from_nothing_to_measures(study, mirror, set_now):
    study.home.settings_file.unlink()
    set_now("2025-01-02 06:00")
    mirror.binance("2024-12-31", "2025-01-01", data="1m")
    result = study.hfvol("fetch", "BTCUSDT", "--vendor", "binance", "--from", "2024-12-31", "--base-url", mirror.url)
    assert result.exit_code == 0
    assert "fetched 2 files" in result.output
    assert "Next: hfvol run --home" in result.output
    assert all(headers["User-Agent"].startswith("hfvol/") for _, headers in mirror.requests)
    assert mirror.asked()[0] == "/data/spot/daily/klines/BTCUSDT/1m/BTCUSDT-1m-2024-12-31.zip"
    study.run("--until", "realized_measures")
    days = study.sql("select status, rv5 from realized_measures order by date")
    assert days["status"].to_list() == ["ok", "ok"]
    truth = [np.sum(np.diff(np.log([40_000, *closes(day)[4::5]])) ** 2) for day in dates("2024-12-31", "2025-01-01")]
    assert days["rv5"].to_list() == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize(("segment", "data"), [("spot", "trades"), ("um", "aggTrades"), ("cm", "5m")])
def test_futures_and_trades_give_ok_days(study, mirror, fetch, segment, data):
    mirror.binance("2024-01-02", "2024-01-02", data=data, segment=segment, name="BTCUSD_PERP")
    feed = f"--instrument btcusd_perp --segment {segment} --data {data}"
    fetch(f"BTC --vendor binance {feed} --from 2024-01-02 --to 2024-01-02")
    study.build("realized_measures")
    assert study.sql("select status from realized_measures")["status"].to_list() == ["ok"]


def test_whole_months_come_as_one_file_and_nothing_is_asked_twice(study, mirror, fetch, inbox):
    mirror.binance("2024-01-01", "2024-03-31")
    mirror.binance("2024-01-01", "2024-03-31", monthly=True)
    assert fetch(f"{BTC} --from 2024-01-31 --to 2024-03-01")["days"] == 31
    assert inbox() == [f"BTCUSDT-1h-2024-{period}.zip" for period in ("01-31", "02", "03-01")]
    study.build("raw_ticks")
    shutil.move(study.path / "inbox", study.path / "archive")
    mirror.asked()
    assert (fetch()["files"], mirror.asked()) == (0, [])
    assert fetch("BTCUSDT --to 2024-03-02")["files"] == 1
    study.build("raw_ticks")
    assert study.sql("select count(*) from raw_ticks").item() == 32 * 24
    assert fetch("--again")["files"] == 3


def test_an_unpublished_month_comes_by_days_and_a_late_day_later(mirror, fetch, inbox, set_now):
    set_now("2024-03-02 01:00")
    mirror.binance("2024-02-01", "2024-02-29")
    first = fetch(f"{BTC} --from 2024-02-01")
    assert (first["files"], first["days_pending"], first["days_absent"]) == (29, 1, 0)
    assert fetch()["days_pending"] == 1
    mirror.binance("2024-02-01", "2024-02-29", monthly=True)
    (late,) = mirror.binance("2024-03-01", "2024-03-01")
    mirror.asked()
    assert fetch()["days_pending"] == 0
    assert mirror.asked() == [late, f"{late}.CHECKSUM"]
    assert len(inbox()) == 30


def test_a_month_beside_its_days_counts_once(study, mirror, fetch, inbox):
    mirror.binance("2024-02-27", "2024-02-28")
    mirror.binance("2024-02-01", "2024-02-29", monthly=True)
    fetch(f"{BTC} --from 2024-02-27 --to 2024-02-29")
    assert len(inbox()) == 3
    study.build("raw_ticks")
    assert study.sql("select count(*), count(distinct ts) from raw_ticks").row(0) == (29 * 24, 29 * 24)


def test_days_before_the_listing_are_absent_for_good(mirror, fetch):
    mirror.binance("2024-02-10", "2024-02-12")
    result = fetch(f"{BTC} --from 2024-01-01 --to 2024-02-12")
    assert (result["days"], result["days_absent"]) == (3, 40)
    assert result["notices"] == ["The vendor has nothing for 40 days from 2024-01-01 to 2024-02-09."]
    mirror.asked()
    fetch()
    assert mirror.asked() == []


def test_a_server_that_has_lost_everything_makes_nothing_absent(mirror, fetch):
    mirror.binance("2024-01-01", "2024-01-04")
    fetch(f"{BTC} --from 2024-01-01 --to 2024-01-02")
    mirror.always["*"] = 404
    assert fetch("BTCUSDT --to 2024-01-04", status=1)["days_absent"] == 0
    mirror.always.clear()
    assert fetch()["days"] == 4


def test_a_vendor_that_fell_behind_is_asked_again(mirror, fetch, set_now):
    set_now("2024-01-25 06:00")
    mirror.binance("2024-01-01", "2024-01-02")
    assert "Nothing was found after 2024-01-02" in fetch(f"{BTC} --from 2024-01-01")["notices"][0]
    mirror.binance("2024-01-03", "2024-01-24")
    assert fetch()["days"] == 24


def test_a_wrong_checksum_keeps_that_file_out(mirror, fetch, inbox):
    _, bad, _ = mirror.binance("2024-01-01", "2024-01-03")
    mirror.always[f"{bad}.CHECKSUM"] = b"0" * 64 + b"  name.zip"
    (error,) = fetch(f"{BTC} --from 2024-01-01 --to 2024-01-03", status=1)["errors"]
    assert f"{bad}: it does not match its published checksum" in error
    assert inbox() == ["BTCUSDT-1h-2024-01-01.zip", "BTCUSDT-1h-2024-01-03.zip"]
    mirror.always.clear()
    assert fetch()["files"] == 1


def test_a_damaged_month_is_an_error_unless_its_days_are_there(mirror, fetch):
    (month,) = mirror.binance("2024-02-01", "2024-02-29", monthly=True)
    mirror.files[f"{month}.CHECKSUM"] = b"f" * 64
    result = fetch(f"{BTC} --from 2024-02-01 --to 2024-02-29", status=1)
    assert (len(result["errors"]), result["days_absent"]) == (1, 0)
    mirror.binance("2024-02-01", "2024-02-29")
    result = fetch(f"{BTC} --from 2024-02-01 --to 2024-02-29")
    assert result["files"] == 29
    assert "passed over" in result["notices"][0]


def test_without_a_checksum_the_zip_is_tested(mirror, fetch, inbox):
    good, bad = mirror.binance("2024-01-01", "2024-01-02")
    del mirror.files[f"{good}.CHECKSUM"], mirror.files[f"{bad}.CHECKSUM"]
    mirror.files[bad] = mirror.files[bad][:200] + b"\0\0\0" + mirror.files[bad][203:]
    result = fetch(f"{BTC} --from 2024-01-01 --to 2024-01-02", status=1)
    assert "No checksum is published" in result["notices"][0]
    assert inbox() == ["BTCUSDT-1h-2024-01-01.zip"]


JANUARY = f"{BTC} --from 2024-01-01 --to 2024-01-31"


def test_the_days_that_a_month_lacks_come_from_the_daily_files(study, mirror, fetch):
    mirror.binance("2024-01-01", "2024-01-07", monthly=True)
    mirror.binance("2024-01-01", "2024-01-19")
    mirror.binance("2024-01-21", "2024-01-31")
    result = fetch(JANUARY)
    assert (result["files"], result["days"], result["days_absent"], result["days_pending"]) == (24, 30, 1, 0)
    assert "holds 7 of its 31 days" in result["notices"][0]
    mirror.asked()
    assert (fetch()["notices"], mirror.asked()) == ([], [])
    study.build("raw_ticks")
    assert study.sql("select count(*), count(distinct ts) from raw_ticks").row(0) == (30 * 24, 30 * 24)


@pytest.mark.parametrize("has_daily_file", [True, False])
def test_the_incomplete_last_day_of_a_monthly_file_is_fetched_too(mirror, fetch, inbox, has_daily_file):
    (path,) = mirror.binance("2024-01-01", "2024-01-31", monthly=True)
    with zipfile.ZipFile(io.BytesIO(mirror.files[path])) as whole, zipfile.ZipFile(cut := io.BytesIO(), "w") as archive:
        (name,) = whole.namelist()
        archive.writestr(name, b"".join(whole.read(name).splitlines(keepends=True)[:-10]))
    mirror.files[path] = cut.getvalue()
    del mirror.files[f"{path}.CHECKSUM"]
    mirror.binance("2024-01-01", "2024-01-31" if has_daily_file else "2024-01-30")
    assert fetch(JANUARY)["days"] == 31
    assert inbox() == ["BTCUSDT-1h-2024-01-31.zip"] * has_daily_file + ["BTCUSDT-1h-2024-01.zip"]


@pytest.mark.parametrize("moved_away", [False, True])
def test_a_short_month_that_was_taken_for_whole_is_completed(study, mirror, fetch, moved_away):
    mirror.binance("2024-01-01", "2024-01-07", monthly=True)
    fetch(JANUARY)
    (ledger,) = study.path.glob("store/symbols/BTCUSDT/fetched-*.jsonl")
    ledger.write_text("".join(f'\n["{day}", true, []]' for day in dates("2024-01-01", "2024-01-31")))
    if moved_away:
        study.build("raw_ticks", publish=False)
        shutil.move(study.path / "inbox", study.path / "archive")
    mirror.binance("2024-01-01", "2024-01-31")
    result = fetch()
    assert (result["files"], result["days"]) == (24, 31)
