import errno
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.fetch import client, fetch_all
from tests.fetch.mirror import PAGE

DAY = "BTCUSDT --vendor binance --data 1h --from 2024-01-02 --to 2024-01-02"


@pytest.fixture
def path(mirror):
    return mirror.binance("2024-01-02", "2024-01-02")[0]


def content(study):
    (file,) = study.path.glob("inbox/*/*/*")
    return file.read_bytes()


def ranges(mirror, path):
    return [headers.get("Range") for asked, headers in mirror.requests if asked == path]


def with_feeds(study, **feeds):
    for symbol, feed in feeds.items():
        study.add(symbol, files=[f"inbox/{symbol}/**"], calendar="fx", fetch=feed)
    return load_settings(study.home)


@pytest.mark.parametrize("allowed", [True, False])
def test_a_cut_off_body_continues_or_restarts(study, mirror, fetch, path, allowed):
    mirror.ranges = allowed
    mirror.faults[path].append("cut")
    fetch(DAY)
    assert ranges(mirror, path) == [None, f"bytes={len(mirror.files[path]) // 2}-"]
    assert content(study) == mirror.files[path]


@pytest.mark.parametrize("replaced", [False, True])
def test_the_next_fetch_resumes_a_partial_download(study, mirror, fetch, inbox, path, replaced):
    mirror.faults[path] += ["cut", 503, 503, 503]
    fetch(DAY, status=1)
    assert inbox() == []
    if replaced:
        (part,) = study.path.rglob("*.part")
        part.write_bytes(part.read_bytes()[::-1])
    mirror.asked()
    fetch()
    assert ranges(mirror, path) == [f"bytes={len(mirror.files[path]) // 2}-", *[None] * replaced]
    assert content(study) == mirror.files[path]


def test_retries_back_off_and_heed_retry_after(study, mirror, fetch, path, waits):
    study.settings["downloads"] |= {"retries": 4, "backoff_seconds": 1}
    study.save()
    mirror.faults[path] += [503, 500, "hang up", (429, {"Retry-After": 17})]
    assert fetch(DAY)["files"] == 1
    assert waits == [2, 4, 17]


def test_a_long_retry_after_ends_the_vendors_fetch(study, mirror, waits):
    mirror.always["*"] = (429, {"Retry-After": 3600})
    feed = {"vendor": "binance", "start": "2024-01-01"}
    results = fetch_all(study.home, with_feeds(study, AA=feed, BB=feed))
    assert all("3,600 s" in result.errors[0] for result in results.values())
    assert (len(mirror.asked()), waits) == (1, [])


@pytest.mark.parametrize("vendor", ["binance", "dukascopy"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (404, "spelling"),
        (503, "503"),
        (403, "403"),
        (PAGE, "serves no data"),
        ("hang up", "does not answer (Remote end closed"),
    ],
    ids=["misspelt", "busy", "forbidden", "page", "dead"],
)
def test_a_hopeless_fetch_ends_soon_and_adds_nothing(study, mirror, fetch, inbox, vendor, fault, words):
    mirror.always["*"] = fault
    assert words in fetch(f"ABCDEF --vendor {vendor} --from 2018-01-01", status=1)["errors"][-1]
    assert len(mirror.asked()) < 150
    assert (inbox(), load_settings(study.home).names) == ([], [])


def test_a_silent_server_times_out(study, mirror, fetch):
    study.settings["downloads"] |= {"timeout_seconds": 0.05}
    study.save()
    mirror.always["*"] = "silence"
    assert "timed out" in fetch(DAY, status=1)["errors"][0]


def test_bad_files_and_symbols_do_not_stop_the_others(study, mirror):
    mirror.always |= dict.fromkeys(mirror.binance("2024-01-01", "2024-01-08")[:4], 500)
    feed = {"vendor": "binance", "data": "1h", "start": "2024-01-01", "end": "2024-01-08"}
    study.add("PLAIN")
    steps = []
    results = fetch_all(study.home, with_feeds(study, TYPO=feed, BTCUSDT=feed), lambda *step: steps.append(step[:3]))
    assert {symbol: (len(one.errors), one.files) for symbol, one in results.items()} == {
        "TYPO": (1, 0),
        "BTCUSDT": (4, 4),
    }
    assert results["BTCUSDT"].summary.endswith("has 4 days, 2024-01-05 to 2024-01-08; 4 left for the next fetch")
    assert steps[-1] == ("BTCUSDT", 7, 8)


def test_a_full_disk_leaves_nothing_half_done(study, mirror, fetch, inbox, monkeypatch):
    mirror.binance("2024-01-02", "2024-01-04")
    fetch(DAY)

    def no_room(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(client, "flush", no_room)
        assert "No space left" in fetch("BTCUSDT --to 2024-01-04", status=1)["errors"][0]
    assert len(inbox()) == 1
    (ledger,) = study.home.store.rglob("fetched-*")
    ledger.write_text(ledger.read_text() + '\n["2024-01-03", tr')
    assert fetch()["files"] == 2
    assert fetch()["days"] == 3


def test_two_fetches_at_once_download_each_file_once(study, mirror):
    mirror.dukascopy("2024-01-15", "2024-01-17")
    settings = with_feeds(study, EURUSD={"vendor": "dukascopy", "start": "2024-01-16", "end": "2024-01-17"})
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: fetch_all(study.home, settings)["EURUSD"], range(2)))
    assert sorted((result.files, result.errors) for result in results) == [(0, []), (48, [])]
    assert len(mirror.asked()) == 48


@pytest.mark.parametrize("seed", range(4))
def test_under_any_faults_a_visible_day_is_whole(study, mirror, seed):
    mirror.dukascopy("2024-01-15", "2024-01-18")
    rng = random.Random(seed)
    for path in rng.sample(sorted(mirror.files), 8):
        mirror.faults[path] += rng.choices([503, 403, "cut", "hang up", PAGE], k=rng.randint(1, 4))
    settings = with_feeds(study, EURUSD={"vendor": "dukascopy", "start": "2024-01-16", "end": "2024-01-18"})
    for _ in range(40):
        result = fetch_all(study.home, settings)["EURUSD"]
        assert [len(list(day.rglob("*.*"))) for day in study.path.glob("inbox/*/*/2024-*")] == [24] * result.days
        if not result.errors:
            break
    assert result.days == 3
    for file in study.path.rglob("*.bi5"):
        assert file.read_bytes() == mirror.files["/datafeed/" + "/".join(file.parts[-5:])]
