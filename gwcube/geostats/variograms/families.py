"""The variogram families. A family is only its correlation curve; `h` is distance over range."""

from functools import lru_cache

import numpy as np
from scipy import special

from gwcube.kernels import covariance as curves
from gwcube.kernels.arrays import Floats

FAMILIES = ("spherical", "exponential", "gaussian", "linear", "matern")
SHORT_NAMES = {"sph": "spherical", "exp": "exponential", "gau": "gaussian", "lin": "linear", "mat": "matern"}
_CURVES = {
    "spherical": curves.SPHERICAL,
    "exponential": curves.EXPONENTIAL,
    "gaussian": curves.GAUSSIAN,
    "linear": curves.BOUNDED_LINEAR,
}
_MATERN_CURVES = {0.5: curves.EXPONENTIAL, 1.5: curves.MATERN_3_2, 2.5: curves.MATERN_5_2}


def correlation(family: str, h: Floats, kappa: float = 0.5) -> Floats:
    """Give the correlation at `h` ranges, as gstat defines it.

    >>> correlation("spherical", np.array([0, 0.5, 2]))
    array([1.    , 0.3125, 0.    ])
    """
    if family == "exponential":
        return np.exp(-h)
    if family == "gaussian":
        return np.exp(-(h**2))
    if family == "matern":
        safe = np.clip(h, 1e-13, 700)
        return np.where(h > 0, safe**kappa * special.kv(kappa, safe) / (2 ** (kappa - 1) * special.gamma(kappa)), 1.0)
    inside = np.minimum(h, 1)
    return 1 - 1.5 * inside + 0.5 * inside**3 if family == "spherical" else 1 - inside


@lru_cache
def practical_ranges(family: str, kappa: float = 0.5) -> float:
    """Give how many ranges away the correlation is gone, or down to 5% if it only fades."""
    if family in ("spherical", "linear"):
        return 1.0
    low, high = 0.0, 50.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if correlation(family, np.array(middle), kappa) > 0.05 else (low, middle)
    return high


@lru_cache
def kernel_curve(family: str, kappa: float = 0.5) -> tuple[int, Floats]:
    """Give the kernels' number for a curve, and its table if it has no closed form."""
    if family != "matern" or kappa in _MATERN_CURVES:
        return _CURVES.get(family, _MATERN_CURVES.get(kappa, 0)), np.empty(0)
    nodes = np.polynomial.chebyshev.chebpts1(curves.TABLE_TERMS)
    logs = curves.TABLE_START + curves.TABLE_STEP * (np.arange(curves.TABLE_PIECES) + (nodes[:, None] + 1) / 2)
    table = np.linalg.solve(np.vander(nodes, increasing=True), correlation(family, np.exp(logs), kappa))
    return curves.TABULATED, np.asarray(table.T, float).reshape(-1)
