"""Section 13.5: realized betas on the paper's grid, their memory and their forecasts."""

from dataclasses import replace

import polars as pl

from hfvol_dagster.models.betas import beta_autocorrelations, forecast_betas, score_betas
from hfvol_dagster.papers.hardle_hautsch_pigorsch.charts import correlogram_chart
from hfvol_dagster.papers.listings import TEXT, listing
from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.pipeline.assets.beta_forecasts import finished_periods
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.blocks import Absent, Block, Chart
from hfvol_dagster.report.figures import BLUE, band, line, over_time, rule
from hfvol_dagster.store.tables.betas_and_facts import REALIZED_BETAS

GRID = 30


def _on_the_papers_grid(context: Context) -> pl.DataFrame:
    """The rows of `realized_betas`, measured anew from the clean prices. Nothing is stored."""
    own = context.settings.model_copy(update={"betas": context.settings.betas.model_copy(update={"grid": GRID})})
    symbols = {**context.home_settings.symbols, context.name: own}
    context, asset = context.beside(context.name, replace(context.home_settings, symbols=symbols)), RealizedBetas()
    years = (asset.compute(context, shard, sorted(keys)) for shard, keys in sorted(asset.wanted(context).items()))
    return pl.concat(
        [year.frames[REALIZED_BETAS.name] for year in years] or [pl.DataFrame(schema=REALIZED_BETAS.schema)]
    )


def _betas(sample: Sample) -> pl.DataFrame:
    """The days and the finished months that have a beta."""
    context = sample.context
    if not (market := context.settings.market):
        raise NoData('it has no market. Name one in its settings, as in market = "SPY"')
    rows = context.once(_on_the_papers_grid)
    if rows.is_empty():
        raise NoData(f"it shares no day of intraday prices with {market}. Add ticks or bars of both, and run both")
    if not rows["beta"].count() and (stored := context.store.read(REALIZED_BETAS))["beta"].count():
        grid, rows = context.settings.betas.grid, stored
        sample.notes[f"Its prices give no beta from {GRID}-minute returns, so {grid}-minute returns stand in."] = None
    if (usable := finished_periods(rows, context.calendar).filter(status="ok").drop_nulls("beta")).is_empty():
        reasons = rows["null_reason"].drop_nulls()
        raise NoData(f"it has no beta against {market}: {reasons[0] if len(reasons) else 'no day is ok for both'}")
    return usable


def path_and_memory(sample: Sample) -> list[Block]:
    betas, blocks = _betas(sample), list[Block]()
    title = f"Monthly betas against {sample.context.settings.market}"
    if (months := betas.filter(period="month")).is_empty():
        blocks.append(Absent(title, "Not made: no month is over."))
    else:
        dates = months["date"]
        traces = [
            band("95% interval", dates, months["beta_low"], months["beta_high"]),
            line("realized beta", dates, months["beta"], BLUE, width=2),
        ]
        blocks.append(Chart(title, "", traces, over_time("beta", {}, dates) | {"shapes": [rule(1)]}))
    memory = beta_autocorrelations(betas)
    for period, adjective in (("month", "monthly"), ("day", "daily")):
        rows, title = memory.filter(period=period), f"Autocorrelations of {adjective} betas"
        if reason := rows["null_reason"][0]:
            blocks.append(Absent(title, f"Not made: {reason}."))
        else:
            blocks.append(correlogram_chart(title, f"From {rows['n'][0]:,} {period}s.", period, rows))
    return blocks


def forecasts(sample: Sample) -> list[Block]:
    options = sample.context.settings.betas
    if (scores := score_betas(forecast_betas(_betas(sample), options))).is_empty():
        raise NoData(f"it needs more than {options.min_history} days whose betas differ")
    columns = {
        "period": ("Period", TEXT),
        "model": ("Model", TEXT),
        "n": ("Periods scored", ","),
        "rmse": ("RMSE", ".3f"),
        "mae": ("MAE", ".3f"),
        "pricing_rmse": ("RMSE of the pricing error, %", ".3f"),
    }
    return [listing(scores.with_columns(pl.col("pricing_rmse") * 100), columns)]
