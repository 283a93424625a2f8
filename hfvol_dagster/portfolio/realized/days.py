"""Each day's covariance matrix of a portfolio's members, by the estimator that the settings choose.

- The grid: Day by day, the finest of `grid` minutes or more that every member's bars divide, on the edges of the
  longest bars. 15-minute beside hourly bars gives 60, and 10 beside 15 gives 30. `grid_minutes` has it.
- Bars whose edges differ: Each return is multiplied with both that it overlaps, as Hayashi and Yoshida do. Pairing
  hourly bars that are half an hour apart would lose half of the covariance.
- Other hours: The grid runs from the earliest open to the latest close, and a closed member's price stands still. So
  each variance is the member's own, its `rv5` on a five-minute grid, and covariances come from the shared hours. New
  York with Tokyo has 0.
- Other hours, on ticks: `kernel` and `preaveraging` cut the day where a member opens or closes, and add up the
  estimates of those that trade in each piece. A piece with under 20 refresh times takes Σ r r'.
- Tick estimators on bars: Bars of a minute or less count as ticks. A day with longer ones takes `grid`, and the
  column `estimator` says so.
- Breaks: The move across a lunch break is in the first return after it.
- Nights, holidays, rolls: Only the day's own prices count, and those are of one contract. What other members do on
  one's holiday is in the next close-to-close return, and in no matrix.
- A member that is not `ok`: The day is stored with what can be computed, with that member's status and its name in
  `member`. Forecasts do not use it. This holds under `not_ok_days = "squared_return"` too.
- A member that does not move: Its variance and covariances are 0, and its correlations NULL.
- A member with daily files only: An error names it. Days that only a daily file has are `missing`.
- A singular matrix: It is stored as it is, as for a cross rate beside its two legs.
- Not positive semi-definite: The negative eigenvalues of its correlations become 0, the variances stay, and
  `repaired` is true. If a flat-top kernel or pre-averaging gives a negative variance, its other form stands in, also
  marked. The check `covariances_are_psd` tests every stored day.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.sums import changes, path_of
from hfvol_dagster.measures.tuning import FEWEST_RETURNS
from hfvol_dagster.portfolio.realized.estimators import (
    kernel_bandwidth,
    kernel_covariance,
    pre_averaged_covariance,
    realized_covariance,
)
from hfvol_dagster.portfolio.realized.grid import Grid, grid_of
from hfvol_dagster.portfolio.realized.hours import MemberDay, by_open_members, traded_until
from hfvol_dagster.portfolio.realized.psd import repair_psd
from hfvol_dagster.portfolio.realized.ticks import hayashi_yoshida_covariance, refresh_times, synchronous_returns
from hfvol_dagster.portfolio.realized_options import CovarianceOptions
from hfvol_dagster.schema import Floats, Ints


@dataclass
class DayCovariance:
    matrix: Floats
    semicovariances: Floats
    """4 x n x n, on the grid, in the order of `Semicovariances`."""
    grid_minutes: float
    n_returns: int | None
    """On the grid, or between refresh times."""
    estimator: str = "grid"
    repaired: bool = False


def daily_covariances(days: Sequence[Sequence[MemberDay]], options: CovarianceOptions) -> list[DayCovariance]:
    """The covariances of each day's members, which have at least two prices each. No day's depend on another day."""
    alike: dict[Grid, list[int]] = defaultdict(list)
    for place, members in enumerate(days):
        alike[grid_of(members, options.grid)].append(place)
    found = {}
    for grid, places in alike.items():
        returns = np.array([grid.returns(days[place]) for place in places], order="C")
        parts = grid.semicovariances(returns)
        matrices = parts.up + parts.down + (parts.up_down + parts.down_up)
        for place, matrix, own in zip(places, matrices, np.stack(parts, axis=1), strict=True):
            day = found[place] = DayCovariance(matrix, own, grid.step / MINUTE, returns.shape[1])
            if options.estimator != "grid" and all(member.day.bar_length <= MINUTE for member in days[place]):
                _from_ticks(day, days[place], options)
            elif len(grid.times) > 1:
                day.matrix, day.repaired = repair_psd(matrix)
    return [found[place] for place in range(len(days))]


def _from_ticks(day: DayCovariance, members: Sequence[MemberDay], options: CovarianceOptions) -> None:
    """Replace the grid's estimate."""
    if options.estimator == "hayashi_yoshida":
        paths = [member.day.log_prices for member in members]
        matrix, day.n_returns = hayashi_yoshida_covariance([member.instants() for member in members], paths), None
        # Its own diagonal is tick RV, whose noise would shrink every correlation and swell every VaR.
        np.fill_diagonal(matrix, [_estimate(changes(path)[:, None], options, psd=True).item() for path in paths])
    else:
        pieces = _refresh_returns(members)
        matrix, day.n_returns = np.zeros_like(day.matrix), sum(len(returns) for _, returns in pieces)
        for places, returns in pieces:
            piece = _estimate(returns, options, psd=options.psd_form)
            # A repair would turn a negative variance into that of a price which does not move.
            if (piece.diagonal() < 0).any():
                piece, day.repaired = _estimate(returns, options, psd=True), True
            matrix[np.ix_(places, places)] += piece
    day.matrix, repaired = repair_psd(matrix)
    day.estimator, day.repaired = options.estimator, day.repaired or repaired


def _estimate(returns: Floats, options: CovarianceOptions, psd: bool) -> Floats:
    if len(returns) < FEWEST_RETURNS:
        return realized_covariance(returns)
    if options.estimator == "preaveraging":
        return pre_averaged_covariance(returns, options.theta, psd=psd)
    bandwidth = min(options.bandwidth or kernel_bandwidth(returns), len(returns) // 2)
    return kernel_covariance(returns, bandwidth, flat_top=not psd)


def _refresh_returns(members: Sequence[MemberDay]) -> list[tuple[list[int], Floats]]:
    """For each set of members that trade together: their positions, and their returns between refresh times."""
    pieces = []
    for places, stretches in by_open_members([member.session.parts for member in members]).items():
        ticks = {place: own for place in places if len((own := _ticks_within(members[place], stretches))[0]) > 1}
        if ticks:
            times, paths = zip(*ticks.values(), strict=True)
            # The moves after the last refresh time belong to the day too.
            points = np.union1d(refresh_times(times), [max(own[-1] for own in times)])
            pieces.append((list(ticks), synchronous_returns(times, paths, points)))
    return pieces


def _ticks_within(member: MemberDay, stretches: list[tuple[int, int]]) -> tuple[Ints, Floats]:
    """Times and log prices within these stretches, joined end to end. They start from 0 at the first one's start."""
    clock, returns = member.day.clock[1:], changes(member.day.log_prices)
    times, moves = [np.array([stretches[0][0]])], []
    for (start, _), (since, until) in zip(
        stretches, traded_until(member.session.parts, np.array(stretches)), strict=True
    ):
        own = slice(*clock.searchsorted([since, until], side="right"))
        times.append(clock[own] - since + start)
        moves.append(returns[own])
    return np.concatenate(times), path_of(np.concatenate(moves))
