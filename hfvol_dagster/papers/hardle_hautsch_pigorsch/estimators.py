"""Section 13.2: what microstructure noise does to realized variance, and the estimators that allow for it."""

import polars as pl

from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.report.blocks import Block, Chart
from hfvol_dagster.report.figures import BLUE, PERCENT, axes, line
from hfvol_dagster.store.tables.measures import SIGNATURES

NEEDS_PRICES = "it needs ticks, or bars of a few minutes. Add such files to the symbol"
ESTIMATORS = {
    "rv1": "1-minute returns",
    "rv5": "5-minute returns",
    "rv10": "10-minute returns",
    "rv15": "15-minute returns",
    "rv30": "30-minute returns",
    "rv_ma1": "Filtered by an MA(1)",
    "rv5_ss": "Mean over five subgrids",
    "tsrv": "Two time scales",
    "rk_zhou": "Zhou's kernel",
    "rk_hansen_lunde": "Hansen and Lunde's kernel",
    "rk_th2": "Tukey-Hanning kernel",
}
SHARE_OF_DAYS = 0.95


def _volatility(sample: Sample, variance: str) -> pl.Expr:
    """The root of the mean variance, annualized and in percent."""
    return 100 * (pl.col(variance).mean() * sample.context.calendar.days_per_year).sqrt()


def signature(sample: Sample) -> list[Block]:
    rows = sample.context.store.read(SIGNATURES).filter(kind="tick").drop_nulls("variance")
    # Every step is averaged over the same days, or it would show those days' volatility and not the noise.
    rows = rows.filter(pl.len().over("step") >= SHARE_OF_DAYS * pl.col("date").n_unique())
    rows = rows.filter(pl.len().over("date") == pl.col("step").n_unique())
    if rows.is_empty():
        raise NoData(NEEDS_PRICES)
    means = rows.group_by("step").agg(pl.col("seconds").mean(), volatility=_volatility(sample, "variance")).sort("step")
    caption = f"Days: {rows['date'].n_unique():,}. Average time between prices: {means['seconds'][0]:,.2f} seconds."
    xaxis = {"type": "log", "tickvals": means["step"].to_list()}
    layout = axes("ticks between prices", "annualized volatility", xaxis, PERCENT)
    return [Chart("", caption, [line("realized", means["step"], means["volatility"], BLUE)], layout, half=True)]


def side_by_side(sample: Sample) -> list[Block]:
    rows, target = [], sample.target
    for name, words in ESTIMATORS.items():
        if (both := sample.days.select(own=name, target=target).drop_nulls()).height:
            found = both.select(
                days=pl.len(),
                volatility=_volatility(sample, "own"),
                ratio=pl.col("own").mean() / pl.col("target").mean(),
                correlation=pl.when(pl.len() > 2).then(pl.corr(pl.col("own").sqrt(), pl.col("target").sqrt())),
            ).row(0, named=True)
            rows.append({"words": words, "name": name} | found)
    if len(rows) < 2:
        raise NoData(NEEDS_PRICES)
    columns = {
        "words": ("Estimator", TEXT),
        "name": ("Column", TEXT),
        "days": ("Days", ","),
        "volatility": ("Annualized volatility, %", ".2f"),
        "ratio": (f"Mean variance over {target}'s", ".3f"),
        "correlation": (f"Correlation of volatility with {target}'s", ".3f"),
    }
    return [listing(pl.DataFrame(rows).fill_nan(None), columns)]
