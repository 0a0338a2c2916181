"""Fitting a coregionalization by restricted maximum likelihood.

Each matrix of sills is fitted as L L', so whatever the optimizer tries is valid. The likelihood is a sum over a few
compact blocks and periods. An analyte that does not clearly go with the predicted one is left out first, since its
chance correlations would only add error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy.spatial import KDTree

from gwcube.geostats.censoring import restricted_precision
from gwcube.geostats.data import Observations, spatial_blocks
from gwcube.geostats.imputation import imputed_values
from gwcube.geostats.systems.joint import AnalyteValues, JointSystem, correlations_among, joint_covariances, stacked
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.coregionalization import Coregionalization
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats
from gwcube.kernels.co_kriging import Measured
from gwcube.kernels.covariance import covariances

FEWEST_WELLS = 8
_PIECE, _WORK, _MOST_PIECES = 450, 2.5e8, 12  # values; and the sum of the cubes of the pieces' sizes
_OTHER_WELLS = 1.5  # of each other analyte, for each well of the predicted one
_CLEAR = 2.0  # standard errors
_FAMILIES = (("exponential", 0.5), ("matern", 1.5))
_USUAL_RANGES, _RANGE_WIDTH = np.log([0.04, 0.1]), 1.5  # as shares of the network's diagonal
# The priors count as so many wells. They favor equal shares, and the same correlations, at all scales.
_SIZE_WELLS, _SHAPE_WELLS = 0.5, 6.0
_ALLOWANCE = 3.5
_STEP, _MOST_STEPS = 1e-5, 80
_SCORED_PERIODS, _SCORED_WELLS = 8, 500


@dataclass(frozen=True)
class JointModel:
    """How other analytes inform the predicted one.

    Attributes:
        others: the indices of the other analytes that are used, each with its own of the `transforms`.
        gain_at_wells: the share by which it cut the RMSE of values that were left out, if their well's other analytes
            stayed; `gain_between_wells` if those were left out too.
    """

    coregionalization: Coregionalization
    others: tuple[int, ...]
    transforms: tuple[Transform, ...]
    gain_at_wells: float = 0.0
    gain_between_wells: float = 0.0


class _Scaled(NamedTuple):
    """An analyte on its own scale, with imputed values for its censored values."""

    data: Observations
    values: Floats
    imputation_variance: Floats

    @classmethod
    def from_observations(cls, data: Observations, transform: Transform) -> "_Scaled":
        return cls(data, *imputed_values(data, transform)[:2])

    def in_period(self, period: int) -> AnalyteValues:
        assert self.data.ids is not None
        whole = AnalyteValues(self.data.places, self.data.ids, self.values[period], self.imputation_variance[period])
        return whole.take(np.flatnonzero(self.data.present[period]))


def _fullest_periods(scaled: Sequence[_Scaled], count: int) -> list[int]:
    """Pick, in each stretch of time, the period in which the most values can be compared."""
    own, *others = (one.data.present.sum(axis=1) for one in scaled)
    sizes = np.sum([np.minimum(own, other) for other in others], axis=0) * (own > 2)
    periods = np.flatnonzero(sizes > sizes.max() / 4)
    return [int(run[sizes[run].argmax()]) for run in np.array_split(periods, count) if run.size]


def _around(block: AnalyteValues, other: AnalyteValues, room: int) -> AnalyteValues:
    """Keep another analyte at the wells nearest to a block."""
    distance = KDTree(block.places.points).query(other.places.points)[0]
    return other.take(np.sort(np.argsort(distance, kind="stable")[:room]))


def _pieces(scaled: Sequence[_Scaled]) -> list[list[AnalyteValues]]:
    others, pieces = len(scaled) - 1, []
    for period in _fullest_periods(scaled, _MOST_PIECES):
        own, *rest = (one.in_period(period) for one in scaled)
        for wells in spatial_blocks(own.places.x, own.places.y, int(_PIECE / (1 + _OTHER_WELLS * others))):
            block = own.take(wells)
            pieces.append([block, *(_around(block, one, (_PIECE - wells.size) // others) for one in rest)])
    work = np.mean([sum(one.ids.size for one in piece) ** 3.0 for piece in pieces] or [1])
    count = int(min(np.clip(_WORK // work, 1, _MOST_PIECES), len(pieces)))
    return [pieces[index] for index in np.linspace(0, len(pieces) - 1, count).round().astype(int)]


def _weight(pieces: list[list[AnalyteValues]]) -> float:
    """Give the weight that counts evidence once per well, since a well looks much the same each period."""
    wells = np.concatenate([piece[0].ids for piece in pieces])
    return np.unique(wells).size / wells.size


def _standard_errors_of_link(own: _Scaled, other: _Scaled, variogram: Variogram) -> float:
    """Give the score test's z for the predicted analyte following the other, as kriged to its wells."""
    packed, nugget, sums = variogram.packed(own.data.extent), max(variogram.nugget, 0.01 * variogram.sill), np.zeros(3)

    def between(first: AnalyteValues, second: AnalyteValues) -> Floats:
        return covariances(packed, first.places, second.places) + nugget * (first.ids[:, None] == second.ids)

    if not (pieces := [piece for piece in _pieces([own, other]) if piece[1].ids.size > 2]):
        return 0.0
    for first, second in pieces:
        ours, theirs = (
            restricted_precision(between(one, one), np.ones((one.ids.size, 1)))[0] for one in (first, second)
        )
        kriged, values = (
            between(first, second) @ theirs @ (second.value - second.value[0]),
            first.value - first.value[0],
        )
        sums += [kriged @ ours @ values, kriged @ ours @ kriged, values @ ours @ values]
    product, of_other, of_own = sums
    freedom = _weight(pieces) * sum(piece[0].ids.size - 1 for piece in pieces)
    return float(abs(product) * np.sqrt(freedom / (of_other * of_own))) if min(of_other, of_own) > 0 else 0.0


def _correlations_at_wells(pieces: list[Measured], count: int) -> Floats:
    """Correlate standardized values at the wells that have both, shrunk toward none and made positive definite."""
    squares, pairs = np.zeros((2, count, count))
    for piece in pieces:
        wells, well = np.unique(piece.well, return_inverse=True)
        table = np.full((count, wells.size), np.nan)
        table[piece.analyte, well] = piece.value
        for first, second in np.ndindex(count, count):
            both = table[[first, second]][:, np.isfinite(table[first] + table[second])]
            if both.shape[1] > 2 and np.ptp(both, axis=1).min() > 0:
                squares[first, second] += both.shape[1] * np.corrcoef(both)[0, 1]
                pairs[first, second] += both.shape[1]
    found = squares / (pairs + 1)
    np.fill_diagonal(found, 1)
    spectrum, basis = np.linalg.eigh(found)
    return np.asarray(basis * spectrum.clip(0.01) @ basis.T)


class _JointLikelihood:
    """The likelihood of standardized values. A vector holds the logarithms of the ranges, and then the triangles L."""

    def __init__(self, pieces: list[Measured], weight: float, count: int, shape: Structure) -> None:
        """Set up with a `shape` that has the anisotropy, and the network's diagonal as its range."""
        self.pieces, self.weight, self.count, self.shape = pieces, weight, count, shape
        self.usual = _correlations_at_wells(pieces, count) / (len(_FAMILIES) + 1)
        self.lower = np.tril_indices(count)

    def start(self) -> Floats:
        return np.r_[_USUAL_RANGES, np.tile(np.linalg.cholesky(self.usual)[self.lower], len(_FAMILIES) + 1)]

    def curves(self, ranges: Floats) -> list[Structure]:
        return [
            replace(self.shape, family=family, kappa=kappa, range=self.shape.range * float(np.exp(log)))
            for (family, kappa), log in zip(_FAMILIES, ranges, strict=True)
        ]

    def split(self, vector: Floats) -> tuple[Floats, Floats]:
        roots = np.zeros((len(_FAMILIES) + 1, self.count, self.count))
        roots[:, *self.lower] = vector[len(_FAMILIES) :].reshape(len(roots), -1)
        return vector[: len(_FAMILIES)], roots

    def _of_piece(self, piece: Measured, ranges: Floats, matrices: Floats) -> tuple[float, Floats, Floats]:
        """Give minus twice the log likelihood, and its derivatives by the ranges and by the sills."""
        correlations, moved = (
            correlations_among(Variogram(tuple(self.curves(ranges + step))).packed(1.0), piece) for step in (0, _STEP)
        )
        member = np.eye(self.count)[piece.analyte]
        matrix = joint_covariances(matrices, correlations, piece)
        sensitivity, log_determinant = restricted_precision(matrix, member[:, member.any(axis=0)])
        weighted = sensitivity @ piece.value
        sensitivity -= np.outer(weighted, weighted)
        by_sills, after_step = (
            np.array([member.T @ (sensitivity * one) @ member for one in own]) for own in (correlations, moved)
        )
        by_ranges = np.sum((after_step - by_sills) * matrices, axis=(1, 2))[:-1] / _STEP
        return log_determinant + float(weighted @ piece.value), by_ranges, by_sills

    def _prior(self, matrices: Floats) -> tuple[float, Floats]:
        """Give a Wishart prior about the usual matrix. It constrains a matrix's shape more than its size."""
        usual, own = np.linalg.inv(self.usual), np.linalg.inv(matrices)
        sizes = np.sum(usual * matrices, axis=(1, 2), keepdims=True) / self.count
        total = self.count * np.sum(_SIZE_WELLS * sizes + _SHAPE_WELLS * np.log(sizes))
        total -= (_SIZE_WELLS + _SHAPE_WELLS) * np.linalg.slogdet(matrices)[1].sum()
        return float(total), _SIZE_WELLS * (usual - own) + _SHAPE_WELLS * (usual / sizes - own)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        """Give minus twice the log probability, per value; and its gradient."""
        ranges, roots = self.split(vector)
        matrices = roots @ roots.transpose(0, 2, 1) + 1e-7 * np.eye(self.count)
        parts = [self._of_piece(piece, ranges, matrices) for piece in self.pieces]
        total, by_ranges, by_sills = (self.weight * np.sum(own, axis=0) for own in zip(*parts, strict=True))
        offsets, (of_sills, prior_gradient) = (ranges - _USUAL_RANGES) / _RANGE_WIDTH, self._prior(matrices)
        total += offsets @ offsets + of_sills
        by_ranges += 2 * offsets / _RANGE_WIDTH
        by_sills += prior_gradient
        values = self.weight * sum(piece.well.size for piece in self.pieces)
        return total / values, np.r_[by_ranges, (2 * by_sills @ roots)[:, *self.lower].ravel()] / values


def _fit(scaled: Sequence[_Scaled], variogram: Variogram) -> Coregionalization:
    pieces, longest = _pieces(scaled), variogram.longest or Structure("exponential", 1.0, 1.0)
    centers, deviations = np.array([(np.nanmean(one.values), np.nanstd(one.values)) for one in scaled]).T
    standardized = [
        one._replace(
            value=(one.value - centers[one.analyte]) / deviations[one.analyte],
            noise=one.noise / deviations[one.analyte] ** 2,
        )
        for one in map(stacked, pieces)
    ]
    shape = replace(longest, family="exponential", psill=1.0, range=scaled[0].data.extent)
    likelihood = _JointLikelihood(standardized, _weight(pieces), len(scaled), shape)
    start = likelihood.start()
    limits = [(np.log(1e-4), np.log(3))] * len(_FAMILIES) + [(-10, 10)] * (start.size - len(_FAMILIES))
    options = {"maxfun": _MOST_STEPS, "ftol": 2e-5}
    best = scipy.optimize.minimize(likelihood, start, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
    ranges, roots = likelihood.split(best)
    matrices = roots @ roots.transpose(0, 2, 1) + 1e-7 * np.eye(len(scaled))
    return Coregionalization.from_matrices(likelihood.curves(ranges), matrices * np.outer(deviations, deviations))


def joint_allowance(wells: int, analytes: int) -> float:
    """Give the factor on a fitted model's variances, since co-kriging takes its many sills as known."""
    return 1 + _ALLOWANCE * (analytes + 1) / max(wells, FEWEST_WELLS)


def with_gains(model: JointModel, data: Observations, transform: Transform) -> JointModel:
    """Add what a model gains over the same model of the predicted analyte alone."""
    analytes = (data, *(data.others[index] for index in model.others))
    scaled = [_Scaled.from_observations(*pair) for pair in zip(analytes, (transform, *model.transforms), strict=True)]
    errors = [np.empty((3, 0))]
    for period in _fullest_periods(scaled, _SCORED_PERIODS):
        parts = [one.in_period(period) for one in scaled]
        wells = np.arange(0, parts[0].ids.size, 1 + parts[0].ids.size // _SCORED_WELLS)
        alone, joint = (JointSystem.from_analytes(model.coregionalization, own, None) for own in (parts[:1], parts))
        found = (alone.left_out(wells, False), joint.left_out(wells, True), joint.left_out(wells, False))
        errors.append(np.array([one.mean for one in found]) - parts[0].value[wells])
    plain, at_wells, between = np.sqrt(np.nansum(np.hstack(errors) ** 2, axis=1)) + 1e-300
    return replace(
        model, gain_at_wells=round(1 - at_wells / plain, 3), gain_between_wells=round(1 - between / plain, 3)
    )


def fit_jointly(
    data: Observations, transform: Transform, variogram: Variogram, transforms: Sequence[Transform]
) -> JointModel | None:
    """Fit a model for an analyte whose transform and variogram are known; None if no other clearly goes with it."""
    if data.sampled_wells.size < FEWEST_WELLS or not 0 < variogram.sill < np.inf:
        return None
    own = _Scaled.from_observations(data, transform)
    others = {
        index: _Scaled.from_observations(other, transforms[index])
        for index, other in enumerate(data.others)
        if np.unique(other.values[other.detected]).size > 2
    }
    used = tuple(index for index, other in others.items() if _standard_errors_of_link(own, other, variogram) > _CLEAR)
    if not used:
        return None
    found = _fit([own, *(others[index] for index in used)], variogram)
    return with_gains(JointModel(found, used, tuple(transforms[index] for index in used)), data, transform)


def joint_reasons(model: JointModel | None, names: Sequence[str]) -> list[str]:
    """Say what co-kriging uses, and what it gained."""
    used = () if model is None else model.others
    said = []
    if idle := [name for index, name in enumerate(names) if index not in used]:
        said.append(f"Not used for co-kriging, since the wells show no clear link: {', '.join(idle)}.")
    if model is not None:
        correlations = zip(used, model.coregionalization.correlations[1:], strict=True)
        linked = ", ".join(f"{names[index]} (correlation {value:.2f})" for index, value in correlations)
        at_wells, between = (
            f"{abs(gain):.0%} {'lower' if gain >= 0 else 'higher'}"
            for gain in (model.gain_at_wells, model.gain_between_wells)
        )
        said.append(
            f"Co-kriged with {linked}. For values that are left out, the RMSE is {at_wells} at a well that has the "
            f"other analytes, and {between} at one that has none."
        )
    return said
