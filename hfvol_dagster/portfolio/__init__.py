"""A book of several symbols: realized covariances, their forecasts, and its value at risk."""

from hfvol_dagster.portfolio.contributions import diversification, risk_contributions
from hfvol_dagster.portfolio.events import member_marks, next_day_marks
from hfvol_dagster.portfolio.horizons import forecast_book_horizon_risk
from hfvol_dagster.portfolio.members import BookDays, align_members
from hfvol_dagster.portfolio.realized.estimators import (
    Semicovariances,
    kernel_bandwidth,
    kernel_covariance,
    pre_averaged_covariance,
    realized_covariance,
    semicovariances,
)
from hfvol_dagster.portfolio.realized.psd import repair_psd
from hfvol_dagster.portfolio.realized.ticks import hayashi_yoshida_covariance, refresh_times, synchronous_returns
from hfvol_dagster.portfolio.replay import worst_days
from hfvol_dagster.portfolio.risk import event_risk, forecast_book_risk
from hfvol_dagster.portfolio.rolling import RolledCovariance, roll_covariance, roll_covariance_with_statuses
from hfvol_dagster.portfolio.scores import compare_covariance_forecasts, covariance_qlike, minimum_variance_returns

__all__ = [
    "BookDays",
    "RolledCovariance",
    "Semicovariances",
    "align_members",
    "compare_covariance_forecasts",
    "covariance_qlike",
    "diversification",
    "event_risk",
    "forecast_book_horizon_risk",
    "forecast_book_risk",
    "hayashi_yoshida_covariance",
    "kernel_bandwidth",
    "kernel_covariance",
    "member_marks",
    "minimum_variance_returns",
    "next_day_marks",
    "pre_averaged_covariance",
    "realized_covariance",
    "refresh_times",
    "repair_psd",
    "risk_contributions",
    "roll_covariance",
    "roll_covariance_with_statuses",
    "semicovariances",
    "synchronous_returns",
    "worst_days",
]
