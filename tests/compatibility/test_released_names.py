"""Every name that the release offered is still offered."""

import json

import pytest

from tests.compatibility import names
from tests.compatibility.make_release import NAMES
from tests.compatibility.surfaces import hfvol


def test_no_released_name_is_lost(unpack):
    home = unpack()
    # The released warehouse would show the released tables, so today's code has to write another.
    (home / "hfvol.duckdb").unlink()
    hfvol(home, "sql", "select 1")
    assert names.broken(json.loads(NAMES.read_text(encoding="utf-8")), names.offered(home)) == []


@pytest.mark.parametrize(
    ("kind", "now", "kept"),
    [
        ("columns", ["a", "b", "new"], True),
        ("columns", ["a", "new", "b"], False),
        ("positional", ["b", "a"], False),
        ("flags", ["new", "b", "a"], True),
        ("flags", ["a"], False),
        ("required", ["a"], True),
        ("required", ["a", "b", "new"], False),
        ("keys", None, False),
    ],
)
def test_which_changes_keep_the_promise(kind, now, kept):
    key = f"some {kind}"
    assert (names.broken({key: ["a", "b"]}, {} if now is None else {key: now}) == []) == kept
