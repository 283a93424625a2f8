import math

import polars as pl
import pytest

from hfvol_dagster.evaluation import score_forecasts


def test_scores_use_only_the_dates_that_all_models_share():
    forecasts = pl.DataFrame(
        {"model": list("aaabbb"), "horizon": 1, "target": [1, 2, 3] * 2, "variance": [1.0, 1.0, 1.0, 2.0, None, 2.0]}
    )
    scores = score_forecasts(forecasts, pl.DataFrame({"target": [1, 2], "realized": [2.0, 9.0]}))
    assert scores.select("model", "n", "mse").rows() == [("a", 1, 1.0), ("b", 1, 0.0)]
    assert scores["qlike"].to_list() == pytest.approx([1 - math.log(2), 0])
