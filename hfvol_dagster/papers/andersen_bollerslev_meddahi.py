"""The tables and methods of Andersen, Bollerslev and Meddahi (2002). The paper has no figure."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.evaluation.inference import MIN_DAYS
from hfvol_dagster.evaluation.proxies import grids, quarticity_name
from hfvol_dagster.evaluation.regressions import SCALES
from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import Item, NoData, Paper, too_short
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block, Listing
from hfvol_dagster.report.words import number
from hfvol_dagster.simulation import table_a1

PAGE_RUNS = 40
HEADINGS = {"variance": "IV", "volatility": "√IV", "log_volatility": "log √IV"}
SAMPLES = {"in_sample": "In sample", "out_of_sample": "Out of sample"}
SPANS = {1: "one day ahead", 10: "ten days ahead"}
MODELS = {"ar": "AR(5) on RV", "ar_log": "AR(5) on log √RV"}
DIFFUSIONS = {
    "square_root": "GARCH(1,1) diffusion, as square_root",
    "two_factor": "Two-factor affine",
    "log_normal": "Log-normal diffusion",
    "log_normal_leverage": "Log-normal diffusion with leverage",
}
MODEL = pl.col("model").replace(MODELS)


def _factors(sample: Sample) -> list[Block]:
    rows = []
    for grid in grids(sample.days.columns):
        days = sample.days.select(rv=grid, rq=quarticity_name(grid), minutes="trading_minutes")
        days = days.drop_nulls().filter(pl.col("rv") > 0)
        if days.height < MIN_DAYS:
            continue
        rv, rq, counts = days["rv"].to_numpy(), days["rq"].to_numpy(), (days["minutes"] / int(grid[2:])).ceil()
        row: dict[str, Any] = {"grid": grid, "returns": counts.mode().max(), "days": days.height}
        for scale, (transform, latent_variance) in SCALES.items():
            row[scale] = transform(rv).var() / latent_variance(rv, rq, counts.to_numpy())
        rows.append(row)
    if not rows:
        raise NoData(f"it needs {MIN_DAYS} days with a quarticity, from intraday prices or a daily file's rq5")
    columns = {"grid": ("Grid", TEXT), "returns": ("Returns a day", ".0f"), "days": ("Days", ",")}
    factors = {scale: (heading, ".3f") for scale, heading in HEADINGS.items()}
    return [listing(pl.DataFrame(rows).fill_nan(None), columns | factors)]


def _query(sample: Sample, name: str) -> pl.DataFrame:
    rows = sample.fit().query(name)
    if rows.is_empty():
        raise too_short(sample)
    return rows.with_columns(MODEL, pl.col("null_reason").cast(pl.String).fill_null(""))


def _corrected_mse(sample: Sample) -> list[Block]:
    columns = {
        "model": ("Model", TEXT),
        "horizon": ("Horizon", ","),
        "n": ("Days", ","),
        "mse": ("Against RV", "#.3g"),
        "mse_corrected": ("Against IV", "#.3g"),
        "error_share": ("Due to RV's error", ".0%"),
        "null_reason": ("", TEXT),
    }
    return [listing(_query(sample, "abm_corrected_mse"), columns)]


def _table_1(sample: Sample) -> list[Block]:
    def cells(row: dict[str, Any]) -> list[str]:
        pairs = ((row[f"{scale}_corrected"], row[f"{scale}_plain"]) for scale in HEADINGS)
        both = (f"{number(corrected, '.3f')} [{number(plain, '.3f')}]" for corrected, plain in pairs)
        return [row["model"], number(row["n"]), *both, row["null_reason"]]

    rows, header = _query(sample, "abm_table_1"), ["Model", "Days", *HEADINGS.values(), ""]
    return [
        Listing(f"{SAMPLES[kind]}, {SPANS[days]}", "", header, list(map(cells, own)), (0, len(header) - 1))
        for days, kind in product(SPANS, SAMPLES)
        if (own := rows.filter(days=days, sample=kind).to_dicts())
    ]


@cache
def _table_a1() -> list[Block]:
    names = ["true", *("1" if count == 1 else f"1/{count}" for count in table_a1.RETURNS_PER_DAY)]
    blocks: list[Block] = []
    for model, title in DIFFUSIONS.items():
        ours = table_a1.medians_and_intervals(table_a1.simulated_variances(model, PAGE_RUNS, quick=True))
        rows = [
            [name * (source == "here"), source, *(table_a1.printed(*cell) for cell in figures)]
            for name, own, theirs in zip(names, ours, np.array(table_a1.PUBLISHED[model]), strict=True)
            for source, figures in (("here", own), ("paper", theirs))
        ]
        blocks.append(Listing(title, "", ["h", "", *table_a1.CORRECTED], rows, (0, 1), range(0, len(rows), 2)))
    return blocks


ANDERSEN_BOLLERSLEV_MEDDAHI = Paper(
    "ABM",
    "Andersen, Bollerslev and Meddahi (2002)",
    "Correcting the errors",
    "andersen_bollerslev_meddahi",
    (
        Item("Equation 4", "Realized variance", "`rv30` and the other grids of `realized_measures`"),
        Item("Equations 5 to 7", "Its error, and realized quarticity", "`rq30` and the like; `rv5_low`, `rv5_high`"),
        Item(
            "Equations 8 to 10",
            "The variances of IV, its root and its log",
            "[`variance_of_iv` and the like](library.md#corrected-variances)",
            "How many times as much realized variance (RV) varies over all days as the integrated variance (IV) that "
            "it measures. A plain R² is too low by this factor. The theory allows for neither jumps nor noise: one "
            "large jump raises the factor for IV, and with few returns a day those for the root and the log are too "
            "small. A dash means that the corrected variance is not positive.",
            _factors,
        ),
        Item(
            "Section 2.2",
            "The corrected MSE",
            "`corrected_scores`; `abm_corrected_mse`",
            "The mean squared error of the forecasts of table 1 out of sample, for the single day at that horizon, "
            "in percent to the fourth power. Against IV it is lower by the mean variance of RV's error, which is the "
            "same for all models.",
            _corrected_mse,
        ),
        Item("Note 5", "RV shrunk towards its mean", "`shrunk_variance`, for `rv5`"),
        Item(
            "Table 1",
            "Predictive R², corrected and plain",
            "`mincer_zarnowitz`; `abm_table_1`",
            "The R² of the outcome on its forecast, corrected for the error in RV, with the plain one in brackets. Ten "
            "days ahead means their sum. The paper takes its forecasts from an earlier study; here two "
            "autoregressions are fitted once. For three exchange rates one day ahead, it has corrected values of 0.20 "
            "to 0.63, which are 8 to 43% above the plain ones.",
            _table_1,
        ),
        Item("Appendix", "Four diffusions of the variance", "[`hfvol simulate`](simulation.md#models)"),
        Item(
            "Table A.1",
            "The corrected variances in simulations",
            "[`simulation.table_a1`, `benchmarks/table_a1.py`](simulation.md#table-a1)",
            f"Simulated data, and none of your symbols: medians and 90% intervals over {PAGE_RUNS} seeded runs of "
            f"{table_a1.PAPER_DAYS:,} days, where the paper has {table_a1.PAPER_RUNS}. To save time the variance "
            "moves 12 times a day. Hold each row against the true one of the same source: they are close from "
            "half-hour returns on (h = 1/48), while with one return a day the root and the log break down. With so few "
            "runs, the ends of an interval are rough.",
            draw_once=_table_a1,
        ),
    ),
)
