"""Lower quantiles, and the means below them, of distributions with mean 0 and variance 1."""

from statistics import NormalDist

import numpy as np

from hfvol_dagster.schema import Floats

DEGREES_OF_FREEDOM_RANGE = (2.1, 200.0)


def normal_tail(levels: Floats) -> tuple[Floats, Floats]:
    """The Gaussian's quantiles q = Φ⁻¹(α), and its shortfalls -φ(q)/α."""
    quantile = np.vectorize(NormalDist().inv_cdf)(levels)
    return quantile, -np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / levels


def student_tail(levels: Floats, nu: float) -> tuple[Floats, Floats]:
    """The quantiles and shortfalls of Student's t with unit variance.

    They are c q and -c f(q) (ν + q²) / ((ν - 1) α), with q = t_ν⁻¹(α) and c = √((ν-2)/ν).
    Dettling and Bühlmann (2002), equations 33 and 34; the latter omits c.
    """
    from scipy.special import stdtrit

    quantile, unit = stdtrit(nu, levels), np.sqrt((nu - 2) / nu)
    density = unit * np.exp(_student_log_density(unit * quantile, nu))
    return unit * quantile, -unit * density * (nu + quantile**2) / (nu - 1) / levels


def _student_log_density(values: Floats, nu: float) -> Floats:
    from scipy.special import gammaln

    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - np.log(np.pi * (nu - 2)) / 2
    return constant - (nu + 1) / 2 * np.log1p(values**2 / (nu - 2))


def fit_degrees_of_freedom(standardized: Floats) -> float:
    """ν of the unit-variance t, by maximum likelihood."""
    from scipy.optimize import minimize_scalar

    least, most = DEGREES_OF_FREEDOM_RANGE
    best = minimize_scalar(
        lambda inverse: -_student_log_density(standardized, 1 / inverse).sum(),
        bounds=(1 / most, 1 / least),
        method="bounded",
    )
    return float(1 / best.x)
