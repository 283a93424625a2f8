"""Correlations, and the repair of a covariance matrix that is not positive semi-definite."""

from typing import NamedTuple

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Floats

TOLERANCE = 1e-10
"""Rounding may take an eigenvalue of a correlation matrix this far below 0."""


class Repair(NamedTuple):
    matrix: Floats
    repaired: bool


def correlations(covariance: Floats) -> Floats:
    """The correlations of an n x n covariance matrix, or of T of them. NaN for a symbol without a positive variance."""
    variances = covariance.diagonal(axis1=-2, axis2=-1)
    variances = np.where(variances > 0, variances, np.nan)
    return covariance / np.sqrt(variances[..., :, None] * variances[..., None, :])


def is_psd(covariance: Floats) -> np.ndarray:
    """Whether a symmetric matrix, or each of T, is positive semi-definite but for rounding, in any units."""
    scaled = correlations(covariance)
    # A symbol without a positive variance must have nothing but zeros.
    empty = ~(np.isnan(scaled) & (covariance != 0)).any(axis=(-2, -1))
    return empty & (np.linalg.eigvalsh(np.nan_to_num(scaled))[..., 0] >= -TOLERANCE)


@takes_pandas
def repair_psd(covariance: Floats) -> Repair:
    """Make a symmetric n x n matrix positive semi-definite, and say whether that changed it.

    The negative eigenvalues of its correlation matrix become 0, and the result is scaled back to the same variances.
    A symbol whose variance is negative gets zeros.

    Args:
        covariance: The matrix, in any units.

    Returns:
        The `matrix`, and whether it was `repaired`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import repair_psd
        >>> matrix, repaired = repair_psd(np.array([[1.0, 1.2], [1.2, 1.0]]))
        >>> matrix.round(6).tolist(), repaired
        ([[1.0, 1.0], [1.0, 1.0]], True)
    """
    if not np.isfinite(covariance).all():
        raise ValueError("the matrix must be finite")
    if is_psd(covariance):
        return Repair(covariance, False)
    values, vectors = np.linalg.eigh(np.nan_to_num(correlations(covariance)))
    clipped = (vectors * np.maximum(values, 0)) @ vectors.T
    variances = np.maximum(covariance.diagonal(), 0)
    matrix = np.nan_to_num(correlations((clipped + clipped.T) / 2)) * np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(matrix, variances)
    return Repair(matrix, True)
