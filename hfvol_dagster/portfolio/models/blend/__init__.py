"""The recommended covariance forecast.

It is a mean of three matrices, for n members:

- A weighted mean of r r', for moves that come overnight, with the weight 0.2 / (1 + n/50).
- D R D for the members, for each one's own variance, with a third of the rest.
- D R D for their principal components, for the market and for spreads between members that move together, with two
  thirds of the rest.

Each variance in D comes from a regression of log realized variance on its own weighted means, on returns and on the
other series, shrunk towards fixed priors. R mixes the correlations of four weighted means of realized covariance.
Those run low, so R is then mapped onto the correlations of the window's daily returns, with a shrinkage that grows
with n. One day's realized variance counts as at most 20 times the month before.
"""

from hfvol_dagster.portfolio.models.blend.model import Blend

__all__ = ["Blend"]
