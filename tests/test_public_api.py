"""Every public function and class: its docstring has all parts, its example runs, and it takes pandas objects."""

import ast
import dataclasses
import datetime as dt
import doctest
import inspect
import re
import subprocess
import sys
from importlib import import_module
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.cleaning import clean_day
from hfvol_dagster.evaluation import qlike, squared_error
from hfvol_dagster.frames import as_table
from hfvol_dagster.measures import Quotes, bipower_variation, trade_spreads
from hfvol_dagster.models import ForecastOptions, roll
from hfvol_dagster.portfolio import worst_days
from hfvol_dagster.risk import RiskOptions, forecast_risk
from hfvol_dagster.simulation import simulate_measures

PACKAGES = ["", ".cleaning", ".measures", ".models", ".evaluation", ".risk", ".portfolio", ".simulation"]
PUBLIC = [
    pytest.param(package, name, id=f"{package.__name__}.{name}".removeprefix("hfvol_dagster."))
    for package in (import_module(f"hfvol_dagster{own}") for own in PACKAGES)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name)) or inspect.isclass(getattr(package, name))
]
TAKES_DATA = re.compile(r"DataFrame|ndarray|Array")
# These work on pandas objects as they are, and give one back, as in the first release.
ELEMENTWISE = ("qlike", "squared_error")


def described(docstring, heading):
    """The names under a heading such as Args."""
    section = re.search(rf"^{heading}:\n((?: .*\n?)+)", docstring, re.MULTILINE)
    return re.findall(r"^    \*{0,2}(\w+): \S", section[1], re.MULTILINE) if section else []


def fields_without_docstring(owner):
    body = [*ast.parse(inspect.getsource(owner)).body[0].body, None]
    bare = [node for node, after in pairwise(body) if isinstance(node, ast.AnnAssign) and type(after) is not ast.Expr]
    return {node.target.id for node in bare if "init=False" not in ast.unparse(node)}


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_the_docstring_has_all_its_parts(package, name):
    member = getattr(package, name)
    docstring = inspect.cleandoc(member.__doc__ or "")
    assert re.fullmatch(r"[A-Z][a-z]* .{12,}\.", docstring.split("\n\n")[0]), "It starts with one line in words."
    if inspect.isclass(member) and issubclass(member, Exception):
        return
    assert re.search(r"^Example:\n(    .*\n)*    >>> ", docstring, re.MULTILINE)
    if inspect.isfunction(member):
        assert "\nReturns:\n" in docstring
    else:
        assert fields_without_docstring(member) <= set(described(docstring, "Attributes"))
    if inspect.isfunction(member) or "def __init__" in inspect.getsource(member):
        assert described(docstring, "Args") == list(inspect.signature(member).parameters)
    if docstring.startswith("Estimate "):
        assert re.search(r"\b(19|20)\d\d\b", docstring) or inspect.isclass(member), "An estimator names its source."


def as_pandas(value, style):
    """Frames and arrays as a user of pandas might hold them. Other values stay."""
    if isinstance(value, dict):
        return {key: as_pandas(item, style) for key, item in value.items()}
    if isinstance(value, list) and all(isinstance(item, np.ndarray) for item in value):
        return [as_pandas(item, style) for item in value]
    if isinstance(value, pl.DataFrame):
        frame = value.to_pandas(use_pyarrow_extension_array=style == "arrow")
        times = [name for name in ("date", "origin", "ts") if name in frame and value[name].dtype.is_temporal()]
        if style == "indexed" and times:
            frame = frame.set_index(times[0]).tz_localize("UTC" if times[0] == "ts" else "Asia/Tokyo")
            return frame.tz_convert("Asia/Tokyo").rename_axis("origin" if times[0] == "origin" else None)
    elif isinstance(value, pl.Series):
        frame = value.to_pandas()
    elif isinstance(value, np.ndarray | list) and np.ndim(value) in (1, 2) and np.asarray(value).dtype.kind in "fiM":
        frame = pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)
    else:
        return value
    if style == "nullable":
        frame = frame.convert_dtypes()
    return frame.set_axis(range(len(frame), 0, -1))


def assert_same(one, other):
    assert type(one) is type(other)
    if isinstance(one, pl.DataFrame):
        assert_frame_equal(one, other, check_dtypes=False, check_column_order=False, rel_tol=1e-12, abs_tol=0)
    elif isinstance(one, dict):
        assert_same(list(one.items()), list(other.items()))
    elif isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif dataclasses.is_dataclass(one):
        assert_same(*([getattr(own, f.name) for f in dataclasses.fields(own) if f.init] for own in (one, other)))
    elif np.asarray(one).dtype.kind in "fc":
        np.testing.assert_allclose(one, other, rtol=1e-9)
    elif not hasattr(one, "__dict__"):
        np.testing.assert_equal(one, other)


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_the_example_runs_and_gives_the_same_from_pandas(package, name, monkeypatch, tmp_path):
    member, calls = getattr(package, name), []
    takes_data = inspect.isfunction(member) and any(
        TAKES_DATA.search(str(own.annotation)) for own in inspect.signature(member).parameters.values()
    )

    def recording(*arguments, **named):
        calls.append((inspect.signature(member).bind(*arguments, **named), result := member(*arguments, **named)))
        return result

    if takes_data:
        monkeypatch.setattr(package, name, recording)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(member.__doc__, {}, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
    assert calls or not takes_data
    for style in ("plain", "indexed", "nullable", "arrow") if calls and name not in ELEMENTWISE else ():
        call, result = calls[0]
        given = inspect.signature(member).bind(*call.args, **call.kwargs)
        for key, value in call.arguments.items():
            if TAKES_DATA.search(str(call.signature.parameters[key].annotation)):
                many = isinstance(value, tuple)
                given.arguments[key] = tuple(as_pandas(v, style) for v in value) if many else as_pandas(value, style)
        assert_same(member(*given.args, **given.kwargs), result)


def test_neighbouring_returns_of_a_series_are_not_aligned_on_its_index():
    assert bipower_variation(pd.Series([0.01, -0.02, 0.01])) == pytest.approx(np.pi / 2 * 4e-4)


def test_losses_keep_the_index_of_their_series():
    realized, forecast = pd.Series({"a": 1.0, "b": 2.0}), pd.Series({"b": 4.0, "a": 1.0})
    assert squared_error(realized, forecast).to_dict() == {"a": 0, "b": 4}
    assert qlike(realized, forecast).to_dict() == pytest.approx({"a": 0, "b": np.log(2) - 0.5})


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York", dt.timezone(dt.timedelta(hours=5.5))])
def test_a_date_is_that_of_its_own_clock_and_a_timestamp_is_in_utc(zone):
    times = pd.DatetimeIndex(["2024-01-02 00:00", "2024-01-03 23:00"], tz=zone)
    table = as_table(pd.DataFrame({"ts": times, "n": pd.array([1, None]), "rv5": [np.nan, 1.0]}, index=times))
    utc = [time.to_pydatetime() for time in (times.tz_convert(None) if zone else times)]
    assert table.rows() == [(dt.date(2024, 1, 2), utc[0], 1, None), (dt.date(2024, 1, 3), utc[1], None, 1.0)]


def test_origins_and_events_may_be_timestamps():
    (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=1).specs()
    days = simulate_measures(60).to_pandas().set_index("date")
    for origins in (days.index[-2:], list(days.index[-2:])):
        assert roll(days, spec, origins).forecasts["origin"].to_list() == list(days.index[-2:].date)
    forecasts = roll(days, spec).forecasts.with_columns(return_cc=pl.Series(days["return_cc"].to_numpy()[-26:]))
    options, calendar, dates = RiskOptions(min_residuals=10), get_calendar("XNYS"), days.index[36::5]
    ours = forecast_risk(forecasts, options, events={"news": dates.tz_localize("Asia/Tokyo")}, calendar=calendar)
    assert ours.equals(forecast_risk(forecasts, options, events={"news": list(dates.date)}, calendar=calendar))


def test_times_with_a_zone_are_compared_as_instants():
    start = pd.Timestamp("2024-01-02 09:30", tz="America/New_York")
    times = pd.Series([start, start + pd.Timedelta(minutes=1)])
    quotes = Quotes(times, pd.Series([99, 98]), pd.Series([101, 102]), [(start, start + pd.Timedelta(hours=1))])
    trades = (times + pd.Timedelta(seconds=1)).dt.tz_convert("Asia/Tokyo")
    assert trade_spreads(trades, [101, 102], quotes).quoted_spread == pytest.approx(0.03)
    raw = pd.DataFrame({"price": [100.0, 100.1]}, index=trades.to_list())
    assert clean_day(raw, get_calendar("XNYS").session(start.date())).prices.height == 2


def test_weights_follow_the_names_of_the_returns():
    returns = pd.DataFrame({"A": [-0.01], "B": [-0.02]})
    assert worst_days(returns, pd.Series({"B": 1.0, "A": 0.0}))["return"].to_list() == [-0.02]
    with pytest.raises(ValueError, match="weights are of"):
        worst_days(returns, pd.Series({"B": 1.0, "C": 0.0}))


def test_the_conversion_does_not_load_pandas():
    code = "import sys, polars as pl; from hfvol_dagster.frames import takes_pandas; "
    code += "print(takes_pandas(lambda x: x)(pl.Series([1.0, None])), 'pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["[", "1.", "nan]", "False"]
