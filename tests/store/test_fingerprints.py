import polars as pl

from hfvol_dagster.store.fingerprints import slice_digests


def test_digests_tell_columns_and_order_apart():
    rows = pl.DataFrame({"bid": [1.0, 2.0, 2.0, 1.0, None], "ask": [2.0, 1.0, 1.0, 2.0, 2.0]})
    assert len(set(slice_digests(rows, [0, 1, 0, 2, 4], [1, 2, 2, 4, 5]))) == 5
    assert slice_digests(rows, [4], [5]) == slice_digests(rows[4:], [0], [1])
