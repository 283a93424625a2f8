"""The tables, figures and methods of Galbraith and Kisinbay."""

import math
from collections.abc import Sequence

import polars as pl

from hfvol_dagster.evaluation.content import BAND
from hfvol_dagster.evaluation.panel import panel_of
from hfvol_dagster.evaluation.proxies import SQUARED_RETURN, proxies_of, return_name
from hfvol_dagster.evaluation.return_content import RETURN_CONTENT_COLUMNS, add_return_content, unconditional_variance
from hfvol_dagster.evaluation.rows import Rows
from hfvol_dagster.models import ForecastOptions, roll, usable_days
from hfvol_dagster.models.presample import presample
from hfvol_dagster.papers.listings import P_VALUE, PERCENT_SQUARED, TEXT, listing
from hfvol_dagster.papers.paper import Item, NoData, Paper
from hfvol_dagster.papers.sample import Fit, Sample
from hfvol_dagster.report.blocks import Absent, Block, Chart
from hfvol_dagster.report.figures import BLUE, GREY, axes, band, line, over_time, rule
from hfvol_dagster.store.tables.forecasts import FORECASTS

WHOLE_DAY = "rv5_overnight"
INDEX_MINUTES, CURRENCY_MINUTES = (1, 5, 10), (5, 10, 30)
MOST_GARCH_FITS = 270
"""A fit on twenty years takes long, so a page makes no more than these."""
METHODS = {"garch": "QML-GARCH", "ar": "AR-rv"}
TABLE_1_HORIZONS = (1, 5, 20, 30)
PANEL_HEIGHT = 240


def _index_target(sample: Sample) -> str:
    """The target with the night, where most days have that, as the paper measures its index."""
    has_nights = 2 * sample.days[WHOLE_DAY].count() > sample.days.height
    return WHOLE_DAY if sample.target == "rv5" and has_nights else sample.target


def _target(sample: Sample) -> str:
    if not presample(sample.context.measures, sample.target)["return_cc"].count():
        return sample.target
    target = _index_target(sample)
    sample.notes[f"GARCH and the benchmark start on its presample, and are held against {target}."] = None
    return target


def _fit(sample: Sample, target: str) -> Fit:
    learning = 0 if presample(sample.context.measures, target).height else sample.learning_days
    if (refit_days := max(1, math.ceil((sample.days.height - learning) / MOST_GARCH_FITS))) > 1:
        sample.notes[f"GARCH is refitted every {refit_days} days, in place of daily."] = None
    return sample.fit(forecast={"target": target, "models": [{"model": "garch", "refit_days": refit_days}, "ar"]})


def _garch(sample: Sample, target: str) -> pl.DataFrame:
    forecasts = _fit(sample, target).read(FORECASTS).filter(model="garch").drop_nulls("variance")
    if forecasts.is_empty():
        raise NoData(f"GARCH has no forecast, which takes {sample.learning_days:,} days with a daily return")
    return forecasts


def _proxies(sample: Sample, target: str, minutes: Sequence[int]) -> tuple[pl.DataFrame, dict[str, str]]:
    """The usable days with a column for each proxy that they have, and the title of each panel's proxy."""
    days = usable_days(sample.context.measures, target)
    panel = panel_of({}, days, target, 1)
    nights = "_overnight" * (target == WHOLE_DAY)
    titles = {f"rv{own}{nights}": f"{own}-minute returns{' and the night' * bool(nights)}" for own in minutes}
    if target not in titles:
        titles = {target: target} | dict(list(titles.items())[::2])
    titles[SQUARED_RETURN] = "squared returns" if return_name(panel)[1] else "squared close-to-close returns"
    columns = [pl.Series(name, values, nan_to_null=True) for name, values in proxies_of(panel).items()]
    lettered = {name: f"({letter}) {titles[name]}" for letter, name in zip("abcd", titles, strict=True)}
    return days.drop(titles, strict=False).with_columns(columns), lettered


def _lacking(title: str) -> Absent:
    return Absent(title, "Not made: the files lack this measure, or the prices that it is made from.")


def _figure_1(sample: Sample) -> list[Block]:
    target = _index_target(sample)
    days, titles = _proxies(sample, target, INDEX_MINUTES)
    blocks: list[Block] = []
    for name, title in titles.items():
        if name not in days:
            blocks.append(_lacking(title))
            continue
        traces = [
            line(name, days["date"], PERCENT_SQUARED * days[name], GREY if name == SQUARED_RETURN else BLUE, width=1)
        ]
        if name == SQUARED_RETURN:
            ahead = _fit(sample, target).read(FORECASTS).filter(model="garch", horizon=1)
            traces.append(line("GARCH, one day ahead", ahead["target"], PERCENT_SQUARED * ahead["variance"], BLUE))
        layout = over_time("daily variance, %²", {"rangemode": "tozero"}, days["date"])
        blocks.append(Chart(title, "", traces, layout, PANEL_HEIGHT, half=True))
    return blocks


def _content(sample: Sample, target: str, days: pl.DataFrame, proxy: str, forecasts: pl.DataFrame) -> pl.DataFrame:
    """Equation 2 at each horizon, for one model's forecasts against one column of the days."""
    rows, panel = Rows(RETURN_CONTENT_COLUMNS), panel_of({"model": forecasts}, days, target, 1)
    add_return_content(rows, panel, panel.column(proxy), unconditional_variance(panel, sample.context.measures))
    return rows.frame()


def _autoregression(sample: Sample, days: pl.DataFrame, proxy: str) -> pl.DataFrame:
    """Forecast a proxy from its own past. Settings cannot ask for this, as the squared return is no target."""
    options = {"models": ["ar"], "target": proxy, "window": "expanding", "min_history": sample.learning_days}
    (spec,) = ForecastOptions.model_validate(options).specs()
    return roll(days.drop_nulls(proxy), spec, calendar=sample.context.calendar).forecasts


def _content_charts(sample: Sample, target: str, minutes: Sequence[int], model: str) -> list[Block]:
    days, titles = _proxies(sample, target, minutes)
    garch = _garch(sample, target) if model == "garch" else None
    blocks: list[Block] = []
    for name, title in titles.items():
        if name not in days:
            blocks.append(_lacking(title))
            continue
        rows = _content(sample, target, days, name, _autoregression(sample, days, name) if garch is None else garch)
        if not rows["content"].count():
            blocks.append(Absent(title, f"Not made: {[*rows['null_reason'], 'too few days'][0]}."))
            continue
        low, high = ((rows["content"] + sign * BAND * rows["standard_error"]).clip(None, 1) for sign in (-1, 1))
        traces = [band("95% band", rows["horizon"], low, high), line("content", rows["horizon"], rows["content"], BLUE)]
        layout = axes("trading days ahead", "content", shapes=[rule(0)])
        blocks.append(Chart(title, f"{rows['n'][0]:,} days at the first horizon.", traces, layout, PANEL_HEIGHT, True))
    return blocks


def _figure_2(sample: Sample) -> list[Block]:
    return _content_charts(sample, _index_target(sample), INDEX_MINUTES, "garch")


def _figures_3_and_4(sample: Sample) -> list[Block]:
    return _content_charts(sample, _target(sample), CURRENCY_MINUTES, "garch")


def _figures_5_and_6(sample: Sample) -> list[Block]:
    return _content_charts(sample, _target(sample), CURRENCY_MINUTES, "ar")


def _table_1(sample: Sample) -> list[Block]:
    rows = _fit(sample, _target(sample)).query("gk_table_1")
    if rows.height and not rows["content"].count():
        raise NoData(rows["null_reason"][0])
    cells = [
        {"method": method, "n": own["n"][0]}
        | dict.fromkeys(map(str, TABLE_1_HORIZONS))
        | {
            str(horizon): f"{content:.2f} ({error:.2f})".replace("-", "\N{MINUS SIGN}")
            for horizon, content, error in own["horizon", "content", "standard_error"].drop_nulls().rows()
        }
        for model, method in METHODS.items()
        if (own := rows.filter(model=model)).height
    ]
    columns = {"method": ("Method", TEXT), "n": ("Days", ",")}
    return [listing(pl.DataFrame(cells), columns | {str(at): (f"C({at}) (se)", TEXT) for at in TABLE_1_HORIZONS})]


def _table_2(sample: Sample) -> list[Block]:
    rows = _fit(sample, _target(sample)).query("gk_table_2")
    if not rows["statistic"].count():
        raise NoData("GARCH and the autoregression share too few days. That takes daily returns, and a longer history")
    columns = {"horizon": ("Days ahead", ","), "statistic": ("Statistic", ".2f"), "p_two_sided": ("p", P_VALUE)}
    return [listing(rows, columns)]


GALBRAITH_KISINBAY = Paper(
    "GK",
    "Galbraith and Kisinbay",
    "Information content of volatility forecasts at medium-term horizons",
    "galbraith_kisinbay",
    (
        Item("Equation 1", "Realized variance", "`rv1`, `rv5`, `rv10` and `rv30` in `realized_measures`"),
        Item(
            "Equation 2",
            "Forecast content",
            "`content_against_returns`; against the measure's own mean, `forecast_content` and `content_horizons`",
        ),
        Item(
            "Section 3.1 (i)",
            "The night, the first minutes and a bad day of an index",
            '`rv5_overnight`; the settings `opening_quote_minutes` and `not_ok_days = "squared_return"`',
        ),
        Item(
            "Section 3.1 (ii)",
            "Currency days, their holidays and holes",
            "The settings `interpolation`, `fx_day_end` and `thin_holidays`; `status` in `realized_measures`",
        ),
        Item(
            "Equation 3",
            "GARCH(1,1), also from an earlier sample of daily returns",
            "The model `garch`, and a [presample](forecasts.md#a-presample-of-daily-returns)",
        ),
        Item("Section 3.2", "The autoregression and the unconditional variance", "The models `ar` and `unconditional`"),
        Item(
            "Note 5", "The standard error of content", "`standard_error`, [widened](evaluation.md#the-band-of-content)"
        ),
        Item(
            "Figure 1",
            "Daily variances, and GARCH beside squared returns",
            "`realized_measures`, `forecasts`",
            "Coarser returns give a more ragged variance, and squared returns the most; the scales differ. The squared "
            "overnight return is added where it is known, as for their index.",
            _figure_1,
        ),
        Item(
            "Figure 2",
            "The content of GARCH, measured as for their index",
            '`content_against_returns` with `target = "rv5_overnight"`',
            "Content is the share of the squared error of the unconditional variance of returns that a forecast "
            "removes: at 0 it adds nothing. The shade is a 95% band, wider than their two standard errors, which take "
            "the days as independent. Here the night is included, and GARCH starts on a presample of daily returns "
            "if the symbol has one. For the TSE 35, content on 5-minute returns is significant for 16 days.",
            _figure_2,
        ),
        Item(
            "Figures 3 and 4",
            "The content of GARCH, measured as for their currencies",
            "`content_against_returns`, model `garch`",
            "As figure 2, on coarser grids. For the mark and the yen, content is highest on 5-minute returns and still "
            "above 0 at 30 days, and squared returns are too noisy to show any.",
            _figures_3_and_4,
        ),
        Item(
            "Figures 5 and 6",
            "The content of an autoregression",
            "`content_against_returns`, model `ar`",
            "Each panel's variance is forecast from its own last five days; the paper gives no order. Theirs beats "
            "GARCH for 10 to 15 days. One extreme day can spoil a regression in levels, which is why they end the "
            "yen's sample early. No day is cut here.",
            _figures_5_and_6,
        ),
        Item(
            "Table 1",
            "Forecast content at 1, 5, 20 and 30 days",
            "`gk_table_1`",
            "Equation 2 on the days that both methods forecast, with the widened standard error. They find 0.25 to "
            "0.30 for GARCH at one day, 0.32 and 0.39 for the autoregression, and at most 0.05 at 30 days. Where "
            "returns vary more or less than the measure says, content also rewards a forecast for its level.",
            _table_1,
        ),
        Item(
            "Table 2",
            "The autoregression against GARCH",
            "`gk_table_2`",
            "Diebold-Mariano tests on squared errors, with a correction for small samples. A negative statistic "
            "favours the autoregression. Their p is at most 0.01 up to 3 days for the mark, and above 0.1 from 15 on.",
            _table_2,
        ),
    ),
)
