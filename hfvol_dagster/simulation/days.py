"""Simulated trading days, one after another, each with its truth."""

import datetime as dt
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, ONE_DAY, Calendar, Session, get_calendar
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.schema import Bools, Floats, Ints
from hfvol_dagster.simulation.diffusions import DIFFUSIONS, STEPS
from hfvol_dagster.simulation.microstructure import instants, noise, on_price_grid, print_errors, tick_clock
from hfvol_dagster.simulation.options import Asset
from hfvol_dagster.simulation.paths import Bridge, DayPath, running_sum, u_shape

FIRST_DAY = dt.date(2020, 1, 2)
PERCENT = 0.01
# Each feature has its own random numbers, so that switching one on leaves the others as they were.
STREAMS = ("diffusion", "bridge", "times", "jumps", "gaps", "noise", "prints")


@dataclass(frozen=True)
class Truth:
    """The true values of a simulated day, which the estimators aim at.

    All are for decimal log returns over the day's trading hours.

    Attributes:
        integrated_variance: The day's variance, without jumps.
        integrated_quarticity: The integral of σ⁴.
        jump_variation: The sum of the squared jumps.
        jumps: Their number.
        return_oc: The return from open to close.
        return_overnight: That from the last close to the open.
        bad_prints: The number of wrong prices.
        beta: The loading on the market.

    Example:
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> (day,) = simulate(Asset(), days=1)
        >>> day.truth.jumps, day.truth.integrated_variance > 0
        (0, True)
    """

    integrated_variance: float
    integrated_quarticity: float
    jump_variation: float
    jumps: int
    noise_variance: float
    """Before rounding."""
    return_oc: float
    return_overnight: float
    bad_prints: int
    beta: float | None
    integrated_covariance: float | None
    """With the market. Like `beta`, it is None without a market and for the market itself."""


@dataclass(frozen=True)
class SimulatedDay:
    """One simulated trading day: its ticks, and the truth behind them.

    Attributes:
        date: The trading day.
        session: Its hours.
        price: The observed prices, with noise, rounding and bad prints.
        efficient_price: The prices without those.
        is_bad_print: Which ticks are wrong.
        truth: What the estimators aim at.

    Example:
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> (day,) = simulate(Asset(), days=1)
        >>> day.ticks().columns, day.bars(minutes=30).height
        (['ts', 'price'], 13)
    """

    date: dt.date
    session: Session
    ts: Ints
    """Microseconds since the epoch, UTC. `session.clock(ts)` is the trading time since the open."""
    price: Floats
    efficient_price: Floats
    is_bad_print: Bools
    spot_variance: Floats
    """In each of 288 equal parts of the trading hours. Its mean is the integrated variance."""
    truth: Truth

    def ticks(self) -> pl.DataFrame:
        """The columns `ts` (UTC) and `price`."""
        return pl.DataFrame({"ts": self.ts.astype("datetime64[us]"), "price": self.price})

    def bars(self, minutes: int) -> pl.DataFrame:
        """The ticks as bars from each opening on: `ts` (UTC, the bar's start), `open`, `high`, `low` and `close`."""
        starts = np.concatenate([np.arange(start, end, minutes * MINUTE) for start, end in self.session.parts])
        bar = starts.searchsorted(self.ts) - 1
        firsts = np.flatnonzero(np.diff(bar, prepend=-1))
        return pl.DataFrame(
            [
                pl.Series("ts", starts[bar[firsts]].astype("datetime64[us]")),
                pl.Series("open", self.price[firsts]),
                pl.Series("high", np.maximum.reduceat(self.price, firsts)),
                pl.Series("low", np.minimum.reduceat(self.price, firsts)),
                pl.Series("close", self.price[np.append(firsts[1:], len(bar)) - 1]),
            ]
        )


def integrated_covariance(day: Mapping[str, SimulatedDay]) -> Floats:
    """Give the true covariance matrix of one simulated day, without jumps and the night.

    Args:
        day: One day of `simulate_symbols`.

    Returns:
        An n × n matrix of daily covariances in decimals, in the order of the symbols.

    Example:
        >>> from hfvol_dagster.simulation import Asset, integrated_covariance, simulate_symbols
        >>> (day,) = simulate_symbols({"M": Asset(), "S": Asset(beta=1.3)}, days=1, market="M")
        >>> matrix = integrated_covariance(day)
        >>> round(float(matrix[0, 1] / matrix[0, 0]), 6)
        1.3
    """
    truths = [own.truth for own in day.values()]
    betas = np.array([1.0 if truth.beta is None else truth.beta for truth in truths])
    markets = [truth.integrated_variance for truth in truths if truth.beta is None]
    # Without a market no symbol has a beta, and they are independent.
    matrix = np.outer(betas, betas) * (markets[0] if len(markets) == 1 else 0.0)
    np.fill_diagonal(matrix, [truth.integrated_variance for truth in truths])
    return matrix


class _Simulator:
    """One asset's state from day to day."""

    def __init__(self, symbol: str, asset: Asset, seed: int) -> None:
        name = int.from_bytes(hashlib.sha256(symbol.encode()).digest()[:16])
        self.rng = dict(zip(STREAMS, np.random.default_rng([name, seed]).spawn(len(STREAMS)), strict=True))
        self.asset, self.diffusion = asset, DIFFUSIONS[asset.model]
        self.steps = self.diffusion.steps(self.rng["diffusion"])
        self.unit = asset.volatility / self.diffusion.mean_variance**0.5 if asset.volatility else PERCENT
        self.pattern = u_shape() if asset.intraday_pattern else np.ones(STEPS)
        self.log_close = float(np.log(asset.price))

    def own_path(self, share: float, was_closed: bool) -> DayPath:
        """The next day's own moves. `share` is the day's length over that of a full day."""
        asset, rng = self.asset, self.rng
        variance, shocks = (column.ravel() for column in next(self.steps))
        full_day = self.unit**2 * self.pattern * variance
        spot, volatility = share * full_day, float(full_day.mean()) ** 0.5
        jumps = rng["jumps"].poisson(share * asset.jumps_per_day)
        gap = asset.overnight_ratio**0.5 * volatility * rng["gaps"].standard_normal()
        # A market's bridge serves its followers too. Their draws must not shift the next day's.
        (bridge_rng,) = rng["bridge"].spawn(1)
        return DayPath(
            spot_variance=spot,
            drift=share * self.unit * self.diffusion.drift,
            return_overnight=gap if was_closed else 0.0,
            jump_times=np.sort(rng["jumps"].random(jumps)),
            jump_sizes=asset.jump_size * volatility * rng["jumps"].standard_normal(jumps),
            diffusion=Bridge(running_sum(spot / STEPS), running_sum(np.sqrt(spot / STEPS) * shocks), bridge_rng),
        )

    def observe(
        self, date: dt.date, session: Session, share: float, own: DayPath, market: DayPath | None
    ) -> SimulatedDay:
        asset, rng = self.asset, self.rng
        loadings = [(1.0, own), *([(asset.beta, market)] if market and asset.beta else [])]
        count = max(2, round(share * asset.ticks_per_day))
        clock = tick_clock(session.length, count, asset.irregular, rng["times"])
        spot = np.sum([weight**2 * path.spot_variance for weight, path in loadings], axis=0)
        moves = np.sum([weight * path.at(clock / session.length) for weight, path in loadings], axis=0)
        jumps = np.concatenate([weight * path.jump_sizes for weight, path in loadings])
        gap = sum(weight * path.return_overnight for weight, path in loadings)
        if asset.restart_daily:
            gap = float(np.log(asset.price)) - self.log_close
        efficient = self.log_close + gap + moves
        self.log_close = float(efficient[-1])

        noise_variance = asset.noise_ratio * float(spot.mean())
        errors = print_errors(count, share * asset.bad_prints_per_day, asset.bad_print_size, rng["prints"])
        observed = efficient + errors
        if noise_variance:
            observed += noise(count, noise_variance, asset.noise_autocorrelation, rng["noise"])
        truth = Truth(
            integrated_variance=float(spot.mean()),
            integrated_quarticity=float(np.mean(spot**2)),
            jump_variation=float(jumps @ jumps),
            jumps=len(jumps),
            noise_variance=noise_variance,
            return_oc=float(moves[-1]),
            return_overnight=gap,
            bad_prints=int(np.count_nonzero(errors)),
            beta=asset.beta if market else None,
            integrated_covariance=asset.beta * float(market.spot_variance.mean()) if market else None,
        )
        price = on_price_grid(np.exp(observed), asset.tick_size)
        return SimulatedDay(date, session, instants(clock, session), price, np.exp(efficient), errors != 0, spot, truth)


def _sessions(calendar: Calendar, date: dt.date) -> Iterator[tuple[dt.date, Session]]:
    while calendar.knows(date) and date.year in range(1900, 2200):
        if session := calendar.session(date):
            yield date, session
        date += ONE_DAY
    problem = f"the calendar {calendar.options.calendar} does not reach {date}"
    raise SettingsError(problem, "Choose another first day, or fewer days.")


def simulate_symbols(
    assets: Mapping[str, Asset],
    days: int,
    *,
    market: str | None = None,
    seed: int = 0,
    calendar: Calendar | str = "XNYS",
    start: dt.date = FIRST_DAY,
) -> Iterator[dict[str, SimulatedDay]]:
    """Simulate the ticks of several symbols that follow one market.

    The other symbols' log prices are `beta` times the market's plus their own moves. Each has its own tick times. A
    symbol's random numbers come from the seed and its name.

    Args:
        assets: What each symbol is like, by name.
        days: The number of trading days. More days extend the same history.
        market: The symbol that the others follow. Unset, they are independent.
        seed: The same seed gives the same numbers.
        calendar: A calendar, or its code.
        start: The first date.

    Returns:
        Day after day, a dict of each symbol's `SimulatedDay`.

    Example:
        >>> from hfvol_dagster.simulation import Asset, simulate_symbols
        >>> (day,) = simulate_symbols({"M": Asset(), "S": Asset(beta=1.3)}, days=1, market="M")
        >>> day["S"].truth.beta
        1.3
    """
    if market is not None and market not in assets:
        raise SettingsError(f'the market "{market}" is not among the simulated symbols', suggestion(market, assets))
    calendar = get_calendar(calendar) if isinstance(calendar, str) else calendar
    # The market is observed first, so that its ticks do not depend on which symbols follow it.
    order = sorted(assets, key=lambda symbol: symbol != market)
    simulators = {symbol: _Simulator(symbol, assets[symbol], seed) for symbol in order}
    first_weeks = calendar.trading_days(start, start + 45 * ONE_DAY) if start.year in range(1900, 2200) else []
    lengths = sorted(hours.length for date in first_weeks if (hours := calendar.session(date)))
    last_close = None
    for date, session in islice(_sessions(calendar, start), days):
        lengths = lengths or [session.length]
        share = session.length / lengths[len(lengths) // 2]
        was_closed = last_close is not None and last_close < session.open
        paths = {symbol: simulator.own_path(share, was_closed) for symbol, simulator in simulators.items()}
        factor = None if market is None else paths[market]
        observed = {
            symbol: simulator.observe(date, session, share, paths[symbol], None if symbol == market else factor)
            for symbol, simulator in simulators.items()
        }
        yield {symbol: observed[symbol] for symbol in assets}
        last_close = session.close


def simulate(
    asset: Asset, days: int, *, seed: int = 0, calendar: Calendar | str = "XNYS", start: dt.date = FIRST_DAY
) -> Iterator[SimulatedDay]:
    """Simulate one asset's ticks, with a known true variance.

    Args:
        asset: What it is like.
        days: The number of trading days. More days extend the same history.
        seed: The same seed gives the same numbers.
        calendar: A calendar, or its code.
        start: The first date.

    Returns:
        One `SimulatedDay` after another.

    Example:
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> [str(day.date) for day in simulate(Asset(), days=3)]
        ['2020-01-02', '2020-01-03', '2020-01-06']
    """
    return (day["SIM"] for day in simulate_symbols({"SIM": asset}, days, seed=seed, calendar=calendar, start=start))
