import json

import pytest

from hfvol_dagster import exchange_cache
from hfvol_dagster.exchange_cache import load_exchange_hours, save_exchange_hours
from hfvol_dagster.home import Home

HOURS = {"XNYS 202 1": {"hours": {"2024-01-02": [1704205800, 1704229200]}}}
DAMAGE = {
    "a changed digit": lambda data: data.replace(b"1704205800", b"1704205900"),
    "cut short": lambda data: data[: len(data) // 2],
    "not text": lambda data: b"\xff" + data,
    "not an object": lambda data: b"[]",
    "an earlier layout": lambda data: json.dumps({"content": json.loads(data)}).encode(),
    "other versions": lambda data: json.dumps(json.loads(data) | {"versions": ["0"]}).encode(),
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(exchange_cache, "CACHE", dict(HOURS))
    save_exchange_hours(Home(tmp_path))
    return Home(tmp_path)


def recalled(home):
    exchange_cache.CACHE.clear()
    load_exchange_hours(home)
    return exchange_cache.CACHE


def test_hours_come_back_and_are_not_written_twice(home):
    (file,) = home.store.iterdir()
    assert recalled(home) == HOURS
    file.unlink()
    save_exchange_hours(home)
    assert not file.exists()


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_file_that_cannot_be_trusted_is_ignored_and_replaced(home, damage):
    (file,) = home.store.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert recalled(home) == {}
    exchange_cache.CACHE.update(HOURS)
    save_exchange_hours(home)
    assert recalled(home) == HOURS
