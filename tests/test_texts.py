import numpy as np
import polars as pl
import pytest

from hfvol_dagster.store import parquet
from hfvol_dagster.texts import factorized


def drawn(seed):
    """From no row to many, with few texts or hundreds, some rare, long or NULL."""
    rng = np.random.default_rng(seed)
    names = ["", "F", None, "F I", "é", "f", *(f"a long sale condition {n}" for n in range(300))]
    count, rows = rng.choice([1, 2, 3, 20, 306]), rng.choice([0, 1, 7, 499, 501, 20_000])
    return pl.Series("venue", names, pl.String).gather(rng.permutation(count)[rng.zipf(1.5, rows) % count])


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_codes_and_distinct_texts_give_the_column_back(dtype):
    for texts in (drawn(seed).cast(dtype) for seed in range(60)):
        codes, distinct = factorized(texts)
        assert distinct.gather(codes).to_list() == texts.to_list()
        assert len(distinct) == len(set(texts.to_list()))


def test_a_table_of_ticks_keeps_its_texts_from_batch_to_batch(tmp_path):
    batches = [pl.DataFrame(drawn(seed)).with_columns(ts=pl.int_range(pl.len())) for seed in range(60)]
    batches.insert(9, pl.concat(batches * 2).head(parquet.ROW_GROUP_ROWS + 1))
    with parquet.writing(tmp_path / "ticks.parquet", batches[0].schema, durable=False) as append:
        for batch in batches:
            append(batch)
    assert batches[9].height > parquet.ROW_GROUP_ROWS
    assert pl.read_parquet(tmp_path / "ticks.parquet").equals(pl.concat(batches))
