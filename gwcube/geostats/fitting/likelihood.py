"""Fitting a variogram by restricted maximum likelihood, at a cost that does not grow with the network.

Up to 600 wells in one period the likelihood is exact. Beyond that it is a sum over *pieces* treated as
independent: a few compact blocks of wells for the short distances, one thin sample of the whole network for
the long ones, and a limited number of periods. Censored values enter as imputed values (see `censoring`).
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gwcube.geostats.censoring import Intervals, intervals, propagate, restricted_precision
from gwcube.geostats.data import MEASURED, Observations, spatial_blocks
from gwcube.geostats.fitting.descent import Tolerance, descend
from gwcube.geostats.fitting.parameters import VariogramParameters, limits, penalty, usual_starts
from gwcube.geostats.transforms import BoxCox, Transform
from gwcube.geostats.trend import Trend, independent_terms
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances

_WHOLE, _BLOCK, _BLOCKS, _PERIODS = 600, 250, 7, 8
_WORK = 2.2e8  # the sum of the cubes of the pieces' sizes
_STEP = 1e-6  # of finite differences
_TOLERANCE = Tolerance(gain=2e-3, slope=0.02)
_ROUNDS, _SETTLED = 5, 0.1  # of fitting and finding imputed values in turn, until no parameter moves by more


class LikelihoodBlock(NamedTuple):
    """The values of one period in one block."""

    block: int
    period: int
    members: Integers  # positions within the block


class FittingSample(NamedTuple):
    """The part of a network that the likelihood looks at."""

    data: Observations
    blocks: list[Integers]
    pieces: list[LikelihoodBlock]

    @property
    def weight(self) -> float:
        """The number of wells over that of values. A well looks much the same each period, so it is counted once."""
        wells = np.concatenate([self.blocks[piece.block][piece.members] for piece in self.pieces])
        return np.unique(wells).size / wells.size


def bounded_sample(data: Observations, least: int = 2) -> FittingSample:
    """Choose pieces of at least `least` values each, within the budget. The choice is always the same."""
    blocks = [np.arange(data.x.size)]
    if data.x.size > _WHOLE:
        compact = spatial_blocks(data.x, data.y, _BLOCK)
        thin = np.sort(np.random.default_rng(0).permutation(data.x.size)[:_BLOCK])
        blocks = [thin] + [compact[i] for i in np.unique(np.linspace(0, len(compact) - 1, _BLOCKS).round().astype(int))]
    pieces = []
    for index, block in enumerate(blocks):
        present = data.present[:, block]
        sizes = present.sum(axis=1)
        usable = (sizes >= least) & (present & (data.censored[:, block] == MEASURED)).any(axis=1)
        periods = np.flatnonzero(usable & (sizes >= sizes[usable].max(initial=0) / 4))
        if periods.size:
            affordable = np.clip(_WORK / len(blocks) // np.mean(sizes[periods] ** 3.0), 1, _PERIODS)
            # Networks of a dozen wells need every period they have, and can afford them.
            count = int(min(periods.size, affordable if sizes.max() > 30 else 40))
            for run in np.array_split(periods, count):
                period = int(run[np.argmax(sizes[run])])
                pieces.append(LikelihoodBlock(index, period, np.flatnonzero(present[period])))
    return FittingSample(data, blocks, pieces)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted variogram with its evidence."""

    shape: Shape
    transform: Transform
    variogram: Variogram
    parameters: VariogramParameters
    log_likelihood: float  # of the data in their own units, counted once per well
    imputed: list[Intervals]


class Likelihood:
    """The restricted likelihood of a sample, for one transform and trend."""

    def __init__(self, sample: FittingSample, transform: Transform, trend: str, signed: bool) -> None:
        self.sample, self.transform, self.trend = sample, transform, trend
        data = sample.data
        self.extent, self.weight = data.extent, sample.weight
        terms, whole = Trend.on(trend, data), intervals(data, transform, signed)
        self.values: list[Intervals] = []
        self.terms: list[Floats] = []
        self.jacobian = 0.0
        for block, period, members in sample.pieces:
            wells = sample.blocks[block][members]
            rows = terms.terms(
                data.places.take(wells),
                None if data.covariate is None else data.covariate[period, wells],
            )
            self.terms.append(rows[independent_terms(rows)].T)
            self.values.append(whole.take((period, wells)))
            if isinstance(transform, BoxCox):
                slopes = transform.log_slope(data.values[period, wells][~self.values[-1].censored])
                # The trend takes up as many values as it has terms, and their part of the Jacobian with them.
                self.jacobian += float(slopes.sum() - slopes.mean() * self.terms[-1].shape[1]) if slopes.size else 0.0
        deviations = np.concatenate([part.value - part.value.mean() for part in self.values])
        self.variance = float(deviations @ deviations) / max(deviations.size - len(self.values), 1)

    def _variogram(self, shape: Shape, vector: Floats) -> Variogram:
        return VariogramParameters.from_vector(vector, shape).variogram(shape, self.variance, self.extent)

    def _structures(self, variogram: Variogram, block: int) -> list[Floats]:
        wells = self.sample.data.places.take(self.sample.blocks[block])
        return [covariances(row[None], wells, wells) for row in variogram.packed(self.extent)]

    def matrices(self, variogram: Variogram) -> list[Floats]:
        """Give each piece's covariances."""
        totals = [
            self._total(self._structures(variogram, index), variogram, block.size)
            for index, block in enumerate(self.sample.blocks)
        ]
        return [_among(totals[piece.block], piece.members) for piece in self.sample.pieces]

    @staticmethod
    def _total(structures: list[Floats], variogram: Variogram, size: int) -> Floats:
        return sum(structures, np.eye(size) * variogram.nugget)

    def _block_deviance(self, block: int, covariance: Floats, values: list[Intervals]) -> tuple[float, Floats]:
        """Give -2 times the log likelihood of a block's pieces, and its derivative by each covariance, P - Pz z'P."""
        deviance, sensitivity = 0.0, np.zeros(covariance.shape)
        for piece, terms, part in zip(self.sample.pieces, self.terms, values, strict=True):
            if piece.block != block:
                continue
            matrix = _among(covariance, piece.members)
            matrix.flat[:: len(matrix) + 1] += part.noise
            precision, log_determinant = restricted_precision(matrix, terms)
            centered = part.value - part.value[0]
            weighted = precision @ centered
            freedom = len(terms) - terms.shape[1]
            deviance += log_determinant + weighted @ centered + freedom * np.log(2 * np.pi)
            precision -= weighted[:, None] * weighted
            if piece.members.size == len(covariance):
                sensitivity += precision
            else:
                sensitivity[np.ix_(piece.members, piece.members)] += precision
        return deviance, sensitivity

    def _deviance(self, shape: Shape, vector: Floats, values: list[Intervals]) -> tuple[float, Floats]:
        """Give minus twice the log likelihood, and its gradient: the trace of (P - Pz z'P) dC."""
        variogram, count = self._variogram(shape, vector), len(shape.families)
        # The geometry's derivatives are taken by differences. A reach moves one structure, and the anisotropy all.
        steps = _STEP * np.eye(vector.size)[1 + count :]
        moves = [slice(index, index + 1) if index < count else slice(None) for index in range(len(steps))]
        deviance, gradient = 0.0, np.zeros(vector.size)
        for index, block in enumerate(self.sample.blocks):
            structures = self._structures(variogram, index)
            part, sensitivity = self._block_deviance(index, self._total(structures, variogram, block.size), values)
            traces = _traces(sensitivity, structures)
            geometry = []
            for step, which in zip(steps, moves, strict=True):
                moved = Variogram(self._variogram(shape, vector + step).structures[which])
                geometry.append(
                    (sum(_traces(sensitivity, self._structures(moved, index))) - sum(traces[which])) / _STEP
                )
            deviance += part
            gradient += [variogram.nugget * np.trace(sensitivity), *traces, *geometry]
        return deviance, gradient

    def _propagate(self, variogram: Variogram, values: list[Intervals]) -> tuple[list[Intervals], float]:
        if not any(part.censored.any() for part in values):
            return values, 0.0
        found = [
            propagate(*piece, tolerance=1e-2)
            for piece in zip(self.matrices(variogram), self.terms, values, strict=True)
        ]
        return [part for part, _ in found], sum(correction for _, correction in found)

    def _objective(self, shape: Shape, values: list[Intervals], vector: Floats) -> tuple[float, Floats]:
        deviance, slope = self._deviance(shape, vector, values)
        prior, prior_gradient = penalty(
            VariogramParameters.from_vector(vector, shape), shape, self.transform.kind != "none"
        )
        return self.weight * deviance + prior, self.weight * slope + prior_gradient

    def fit(
        self, shape: Shape, start: VariogramParameters | None = None, imputed: list[Intervals] | None = None
    ) -> Fit:
        """Find the most probable model of a shape. It never fails: at worst it returns the best point that it met."""
        values, bounds = imputed or self.values, limits(shape)
        if start is None:
            start = min(usual_starts(shape), key=lambda trial: self._deviance(shape, trial.vector, values)[0])
        vector = np.clip(start.vector, *np.array(bounds).T)
        level, evidence = self._objective(shape, values, vector)[0], self.weight * sum(map(len, self.terms))
        values, correction = self._propagate(self._variogram(shape, vector), values)
        for _ in range(_ROUNDS if any(part.censored.any() for part in values) else 1):
            before = vector
            vector = descend(partial(self._objective, shape, values), before, bounds, level, evidence, _TOLERANCE)
            values, correction = self._propagate(self._variogram(shape, vector), values)
            if np.abs(vector - before).max() < _SETTLED:
                break
        log_likelihood = self.weight * (-self._deviance(shape, vector, values)[0] / 2 + correction + self.jacobian)
        variogram = self._variogram(shape, vector)
        parameters = VariogramParameters.from_vector(vector, shape)
        return Fit(shape, self.transform, variogram, parameters, log_likelihood, values)

    def held_out(self, variogram: Variogram, imputed: list[Intervals] | None = None) -> "LeftOutValues":
        """Leave each value out of its piece."""
        values, parts = self._propagate(variogram, imputed or self.values)[0], []
        for piece, matrix, terms, part in zip(
            self.sample.pieces, self.matrices(variogram), self.terms, values, strict=True
        ):
            least = 1e-9 / (matrix.diagonal() + part.noise)
            precision, _ = restricted_precision(matrix + np.diag(part.noise), terms)
            diagonal = np.where(precision.diagonal() > least, precision.diagonal(), np.nan)
            mean = part.value - precision @ part.value / diagonal
            variance = np.maximum(1 / diagonal - part.noise, 0)
            wells = self.sample.blocks[piece.block][piece.members]
            measured = self.sample.data.take([piece.period], wells).substituted().values[0]
            parts.append(LeftOutValues(mean, variance, measured, wells))
        whole = LeftOutValues._make(map(np.concatenate, zip(*parts, strict=True)))
        return LeftOutValues._make(column[np.isfinite(whole.mean)] for column in whole)


class LeftOutValues(NamedTuple):
    """Values, and their predictions on the transformed scale."""

    mean: Floats
    variance: Floats
    measured: Floats  # in the data's units
    wells: Integers


def _traces(sensitivity: Floats, structures: list[Floats]) -> list[float]:
    return [np.einsum("ij,ij->", sensitivity, structure) for structure in structures]


def _among(matrix: Floats, members: Integers) -> Floats:
    return matrix.copy() if members.size == len(matrix) else matrix.take(members, 0).take(members, 1)
