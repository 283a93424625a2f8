"""Daily realized measures. Each estimator is a plain function on arrays; `daily_measures` runs them all."""

from hfvol_dagster.measures.autocorrelation import correlogram, ljung_box
from hfvol_dagster.measures.covariation import hayashi_yoshida, realized_beta, realized_correlation, realized_covariance
from hfvol_dagster.measures.daily import adopt_day, measure_columns, measure_day
from hfvol_dagster.measures.fourier import fourier_coefficients, fourier_variance, spot_variance
from hfvol_dagster.measures.frames import daily_measures
from hfvol_dagster.measures.grid_day import GridDay
from hfvol_dagster.measures.illiquidity import amihud, amihud_on_grid, roll_autocovariance, roll_spread
from hfvol_dagster.measures.intraday_jumps import JumpTest, find_jumps
from hfvol_dagster.measures.jumps import (
    jump_statistic,
    jump_variation,
    median_realized_variance,
    min_realized_variance,
    tripower_quarticity,
)
from hfvol_dagster.measures.kernels import autocovariances, flat_top_kernel, parzen_kernel
from hfvol_dagster.measures.lee_mykland import lee_mykland_statistics, lee_mykland_threshold
from hfvol_dagster.measures.likelihood import QmleFit, qmle
from hfvol_dagster.measures.long_memory import gph, scaling_d, scaling_law
from hfvol_dagster.measures.multiscale import multiscale_variance
from hfvol_dagster.measures.noise import ma1_variance, noise_variance, pre_averaged_variance, two_scale_variance
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.power import (
    bipower_variation,
    realized_kurtosis,
    realized_quarticity,
    realized_skewness,
    realized_variance,
    semivariance,
    subsampled_variance,
    variance_interval,
)
from hfvol_dagster.measures.ranges import garman_klass_variance, parkinson_variance
from hfvol_dagster.measures.returns import PreviousClose
from hfvol_dagster.measures.sampling import Day, Unavailable, grid_points, linear_interpolation, previous_tick
from hfvol_dagster.measures.spreads import Quotes, Spreads, trade_signs, trade_spreads
from hfvol_dagster.measures.stylized import stylized_facts
from hfvol_dagster.measures.tick_estimators import TickEstimators, Tuned

__all__ = [
    "Day",
    "GridDay",
    "JumpTest",
    "MeasureOptions",
    "PreviousClose",
    "QmleFit",
    "Quotes",
    "Spreads",
    "TickEstimators",
    "Tuned",
    "Unavailable",
    "adopt_day",
    "amihud",
    "amihud_on_grid",
    "autocovariances",
    "bipower_variation",
    "correlogram",
    "daily_measures",
    "find_jumps",
    "flat_top_kernel",
    "fourier_coefficients",
    "fourier_variance",
    "garman_klass_variance",
    "gph",
    "grid_points",
    "hayashi_yoshida",
    "jump_statistic",
    "jump_variation",
    "lee_mykland_statistics",
    "lee_mykland_threshold",
    "linear_interpolation",
    "ljung_box",
    "ma1_variance",
    "measure_columns",
    "measure_day",
    "median_realized_variance",
    "min_realized_variance",
    "multiscale_variance",
    "noise_variance",
    "parkinson_variance",
    "parzen_kernel",
    "pre_averaged_variance",
    "previous_tick",
    "qmle",
    "realized_beta",
    "realized_correlation",
    "realized_covariance",
    "realized_kurtosis",
    "realized_quarticity",
    "realized_skewness",
    "realized_variance",
    "roll_autocovariance",
    "roll_spread",
    "scaling_d",
    "scaling_law",
    "semivariance",
    "spot_variance",
    "stylized_facts",
    "subsampled_variance",
    "trade_signs",
    "trade_spreads",
    "tripower_quarticity",
    "two_scale_variance",
    "variance_interval",
]
