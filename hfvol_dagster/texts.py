"""Columns of text with few distinct values, such as venues and sale conditions."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

SAMPLE_ROWS, COMMON_VALUES = 500, 12


def factorized(texts: pl.Series) -> tuple[NDArray[np.int32], pl.Series]:
    """Return each row's position among the distinct values, and those values. NULL counts as a value.

    Texts are told apart by a 64-bit hash. Comparing that with the common ones is several times quicker than a table.
    """
    keys, step = texts.hash(0).to_numpy(), len(texts) // SAMPLE_ROWS + 1
    sampled, firsts, counts = np.unique(keys[::step], return_index=True, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:COMMON_VALUES]
    from_one = np.zeros(len(keys), np.uint8)
    for code, key in enumerate(sampled[common], 1):
        from_one += (keys == key).view(np.uint8) * np.uint8(code)
    codes, rare = np.subtract(from_one, 1, dtype=np.int32), np.flatnonzero(from_one == 0)
    _, rare_firsts, rare_codes = np.unique(keys[rare], return_index=True, return_inverse=True)
    codes[rare] = len(common) + rare_codes
    return codes, texts[np.concatenate([firsts[common] * step, rare[rare_firsts]])]
