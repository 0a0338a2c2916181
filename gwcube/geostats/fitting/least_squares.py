"""Fitting a variogram to an experimental one by weighted least squares."""

import itertools

import numpy as np
import scipy

from gwcube.geostats.variograms.experimental import Experimental
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats


def _weights(experimental: Experimental) -> Floats:
    """Give gstat's weights N / h^2. A class of wells at one position counts as lying at a hundredth of the last lag."""
    nearest = (experimental.distance.max() or 1.0) / 100
    return experimental.pairs / np.maximum(experimental.distance, nearest) ** 2


def _separations(experimental: Experimental) -> tuple[Floats, Floats]:
    direction = np.radians(np.nan_to_num(experimental.direction))
    return experimental.distance * np.sin(direction), experimental.distance * np.cos(direction)


def weighted_error(variogram: Variogram, experimental: Experimental) -> float:
    """Give the weighted sum of squared misfits that `fit_least_squares` minimizes."""
    misfit = variogram.semivariance(*_separations(experimental)) - experimental.semivariance
    return float(_weights(experimental) @ misfit**2)


def fit_least_squares(shape: Shape, experimental: Experimental, extent: float) -> Variogram:
    """Fit the best model of a shape. An anisotropic shape needs a directional experimental variogram.

    For given ranges the sills follow from non-negative least squares, so only the ranges are searched: on a
    grid, then by simplex. No starting values are needed, and there is no way to fail.
    """
    root = np.sqrt(_weights(experimental))
    root /= root.max()
    unit = experimental.semivariance.max() or 1.0
    east, north = _separations(experimental)
    count = len(shape.families)

    def sills(geometry: Floats) -> tuple[Floats, float]:
        parts = shape.variogram(0.0, np.ones(count), geometry, extent).structures
        design = np.column_stack([np.ones(root.size), *(part.semivariance(east, north) for part in parts)])
        best, misfit = scipy.optimize.nnls(design * root[:, None], experimental.semivariance / unit * root)
        return best * unit, misfit**2 / 2

    geometry = np.empty(0)
    if count:
        # A range below the first lag cannot be told from a nugget.
        low = np.clip(np.log(max(experimental.distance.min(), extent * 1e-3) / extent), *shape.bounds()[0])
        bounds = [(low, shape.bounds()[0][1])] * count + shape.bounds()[count:]
        reaches = itertools.combinations(np.linspace(*bounds[0], 24 // count), count)
        anisotropies = [(0, 0), (0.7, 0), (-0.7, 0), (0, 0.7), (0, -0.7)] if shape.anisotropic else [()]
        start = min(
            (np.r_[reach, anisotropy] for reach, anisotropy in itertools.product(reaches, anisotropies)),
            key=lambda trial: sills(trial)[1],
        )
        simplex = np.vstack([start, start - 0.2 * np.eye(start.size) * np.where(start < -2, -1, 1)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-12}
        geometry = scipy.optimize.minimize(
            lambda trial: sills(trial)[1], start, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    nugget, *partial = sills(geometry)[0]
    return shape.variogram(nugget, np.array(partial), geometry, extent)
