"""From tick files to realized measures, volatility forecasts, VaR, ES and backtests."""

__version__ = "0.1.0"
