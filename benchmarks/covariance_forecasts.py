"""The covariance models on real panels, against the reference's DCC and its mean of three models.

python benchmarks/covariance_forecasts.py ../shared/expected/portfolios
"""

import argparse
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from hfvol_dagster.portfolio import covariance_qlike, minimum_variance_returns, roll_covariance
from hfvol_dagster.portfolio.models import MODELS

FIRST_SCORED = 500
WITH_CROSS_RATE = ("AUDUSD", "GBPUSD", "USDCAD", "USDJPY", "EURGBP", "XAUUSD", "GBPJPY")


def all_panels(panels: Any) -> Iterator[tuple[str, Any]]:
    yield from ((name, load()) for name, load in panels.PANELS.items())
    yield "fx6 and GBPJPY", panels.fx6(WITH_CROSS_RATE)
    dow, three = panels.dow9(), [0, 3, 8]
    yield "JPM, XOM, KO", panels.Panel(three, dow.dates, dow.r[:, three], dow.rc[:, three][:, :, three])


def report(name: str, panel: Any, references: Any) -> None:
    forecasts = {model: roll_covariance(panel.rc, panel.r, model)[:-1] for model in MODELS}
    reference = references.forecasts(panel)
    forecasts |= {f"reference {model}": reference[model] for model in ("dcc", "ewma_rc", "har_drd", "mean_three")}
    losses = {model: covariance_qlike(own, panel.r)[FIRST_SCORED:] for model, own in forecasts.items()}
    least = {model: minimum_variance_returns(own, panel.r)[FIRST_SCORED:].std() for model, own in forecasts.items()}
    print(f"\n{name}: QLIKE less that of riskmetrics (all, first half, second half), and the minimum-variance ratio")
    for model, loss in losses.items():
        gap = loss - losses["riskmetrics"]
        means = "".join(f"{part.mean():8.3f}" for part in (gap, *np.array_split(gap, 2)))
        print(f"  {model:22}{means}{least[model] / least['riskmetrics']:8.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="The folder with panels.py and yardsticks.py.")
    sys.path.insert(0, str(parser.parse_args().reference))
    for name, panel in all_panels(import_module("panels")):
        report(name, panel, import_module("yardsticks"))


if __name__ == "__main__":
    main()
