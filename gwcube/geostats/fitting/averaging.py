"""A variogram that is the average of many, each weighted by how likely it makes the data.

A few dozen wells cannot tell ranges and nuggets apart, and the most likely model flips with a single well. The
average moves little. The likelihood is the restricted one, with the sill solved for.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.likelihood import FittingSample, bounded_sample
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats
from gwcube.kernels.covariance import covariances

_NUGGET_SHARES = np.array([0.002, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
_SHORTEST_RANGE, _RANGE_STEP = 0.004, 3.0  # the first as a share of the network's diagonal
_FEWEST_WELLS = 3
_USUAL = Structure("exponential", 0.8, 0.1)  # for too few wells: shares of the variance and of the diagonal


class Anisotropy(NamedTuple):
    """An anisotropy: the direction of the long axis, and the range across it over the range along it."""

    angle: float = 0.0
    ratio: float = 1.0

    @property
    def vector(self) -> complex:
        """The anisotropy as a vector that can be averaged.

        Opposite directions are the same, so its angle is doubled.
        """
        return complex(-np.log(self.ratio) * np.exp(2j * np.radians(self.angle)))

    @classmethod
    def from_vector(cls, vector: complex) -> "Anisotropy":
        return cls(float(np.degrees(np.angle(vector)) / 2 % 180), float(np.exp(-abs(vector))))

    def applied(self, structure: Structure) -> Structure:
        """Stretch an isotropic structure so that its ellipse keeps its area."""
        return replace(structure, range=structure.range / self.ratio**0.5, angle=self.angle, ratio=self.ratio)


# Each with its prior weight.
_ANISOTROPY_PRIOR = {Anisotropy(): 12.0} | {
    Anisotropy(angle, ratio): weight for ratio, weight in ((0.55, 2.0), (0.25, 1.0)) for angle in np.arange(8) * 22.5
}


def _curves(ranges: Floats) -> list[Structure]:
    """Give a rough and a smooth curve of each range, with a sill of 1."""
    return [
        curve
        for reach in ranges
        for curve in (Structure("exponential", 1.0, reach), Structure("matern", 1.0, reach / 2, kappa=1.5))
    ]


def _evidence(sample: FittingSample, curve: Structure) -> tuple[Floats, Floats]:
    """Give the log likelihood and the sill for each of `_NUGGET_SHARES`. One eigendecomposition serves them all."""
    data, model, share = sample.data, Variogram((curve,)).packed(1.0), _NUGGET_SHARES[:, None]
    squares, determinant, freedom = np.zeros(share.size), np.zeros(share.size), 0
    for block, period, members in sample.pieces:
        wells = sample.blocks[block][members]
        places, values = data.places.take(wells), data.values[period, wells]
        spectrum, basis = np.linalg.eigh(covariances(model, places, places))
        variance = (1 - share) * spectrum.clip(0) + share
        rotated, ones = (values - values.mean()) @ basis, basis.sum(axis=0)
        of_mean = np.sum(ones**2 / variance, axis=1)
        squares += np.sum(rotated**2 / variance, axis=1) - np.sum(ones * rotated / variance, axis=1) ** 2 / of_mean
        determinant += np.log(variance).sum(axis=1) + np.log(of_mean)
        freedom += wells.size - 1
    # A well's periods are neither copies of each other nor independent, so they count for something between.
    likelihood = -np.sqrt(sample.weight) * (freedom * np.log(squares.clip(1e-300)) + determinant) / 2
    return likelihood, squares.clip(0) / freedom


def _lags(data: Observations) -> Floats:
    """Give the distances at which a variogram matters, from half the wells' spacing to the network's diagonal."""
    points = data.places.points
    spacing = np.median(KDTree(points).query(points, [2])[0])
    return np.geomspace(np.clip(spacing / 2, data.extent / 1e4, data.extent / 20), data.extent, 24)


def _ranges(data: Observations, step: float) -> Floats:
    shortest = min(_SHORTEST_RANGE * data.extent, _lags(data)[0])
    return np.geomspace(shortest, data.extent, 1 + round(np.log(data.extent / shortest) / np.log(step)))


def _two_structures(semivariance: Floats, lags: Floats, curves: list[Structure], least_nugget: float) -> Variogram:
    """Fit the nugget and two curves that come closest to a variogram. Each further curve would slow every map."""
    columns = [curve.semivariance(lags, 0 * lags) / semivariance for curve in curves]
    fits = {
        (first, second): scipy.optimize.nnls(
            np.column_stack([1 / semivariance, columns[first], columns[second]]), 1 - least_nugget / semivariance
        )
        for first, second in itertools.combinations(range(len(curves)), 2)
    }
    pair = min(fits, key=lambda pair: fits[pair][1])
    nugget, *sills = fits[pair][0]
    structures = (replace(curves[index], psill=float(sill)) for index, sill in zip(pair, sills, strict=True))
    return Variogram(tuple(part for part in structures if part.psill > 0), least_nugget + float(nugget))


def _can_tell(sample: FittingSample) -> bool:
    return any(np.ptp(sample.data.values[period, sample.blocks[block][at]]) > 0 for block, period, at in sample.pieces)


def average_anisotropy(data: Observations) -> Anisotropy:
    """Average anisotropies of the most likely isotropic curve. Where the wells say little, the result is near none."""
    sample = bounded_sample(data, _FEWEST_WELLS)
    if not _can_tell(sample):
        return Anisotropy()
    best = max(_curves(_ranges(data, _RANGE_STEP)), key=lambda curve: _evidence(sample, curve)[0].max())
    evidence = [
        special.logsumexp(_evidence(sample, anisotropy.applied(best))[0], b=prior)
        for anisotropy, prior in _ANISOTROPY_PRIOR.items()
    ]
    return Anisotropy.from_vector(special.softmax(evidence) @ [anisotropy.vector for anisotropy in _ANISOTROPY_PRIOR])


def likeliest_curves(data: Observations, anisotropy: Anisotropy) -> list[Structure]:
    """Give the most likely curve, and the same with a longer range; none if the data cannot tell."""
    sample = bounded_sample(data, _FEWEST_WELLS)
    if not _can_tell(sample):
        return []
    curves = map(anisotropy.applied, _curves(_ranges(data, _RANGE_STEP)))
    best = max(curves, key=lambda curve: _evidence(sample, curve)[0].max())
    return [best, replace(best, range=best.range * _RANGE_STEP)]


def evidence_for(data: Observations, curves: list[Structure]) -> float:
    """Give the log likelihood of some data, summed over some curves and all nuggets."""
    sample = bounded_sample(data, _FEWEST_WELLS)
    return float(special.logsumexp([_evidence(sample, curve)[0] for curve in curves]))


def average_variogram(data: Observations, anisotropy: Anisotropy, fallback_variance: float) -> Variogram:
    """Average over families, ranges and nuggets, with periods pooled. Data that cannot tell get a usual model."""
    sample = bounded_sample(data, _FEWEST_WELLS)
    if not _can_tell(sample):
        usual = replace(_USUAL, range=_USUAL.range * data.extent)
        return Variogram((usual,), 1 - usual.psill).scaled(fallback_variance).rounded()
    curves, lags = _curves(_ranges(data, _RANGE_STEP)), _lags(data)
    likelihood, sill = np.stack([_evidence(sample, anisotropy.applied(curve)) for curve in curves], axis=1)
    weighted = special.softmax(likelihood) * sill  # (curves, nugget shares)
    nugget = float(np.sum(weighted * _NUGGET_SHARES))
    shapes = np.array([curve.semivariance(lags, 0 * lags) for curve in curves])
    semivariance = nugget + weighted @ (1 - _NUGGET_SHARES) @ shapes
    found = _two_structures(semivariance, lags, _curves(_ranges(data, _RANGE_STEP**0.5)), nugget)
    return replace(found, structures=tuple(map(anisotropy.applied, found.structures))).rounded()
