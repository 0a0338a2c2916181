"""Ordinary co-kriging of one period: each analyte has an unknown mean of its own, as in gstat.

The nugget belongs to a well, and its analytes share it. A target is a new well, unless it lies just where a well has
other analytes and lacks the predicted one. Then it is that well.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.systems.in_space import mean_covariance
from gwcube.geostats.systems.size import ALL_WELLS
from gwcube.geostats.variograms.coregionalization import Coregionalization
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.co_kriging import Measured, products_locally
from gwcube.kernels.covariance import POINT, covariances
from gwcube.kernels.global_co_kriging import co_krige_globally
from gwcube.kernels.global_kriging import Projection, factor, projection
from gwcube.kernels.places import Places
from gwcube.kernels.system import System

NEIGHBORS = 24  # of each analyte
_AT_ONCE = 8192  # targets
_SAME_PLACE = 1e-7  # of the network's width
_LEAST_NUGGET = 1e-8  # of the sill, for wells at one position
_NEW_WELL, _NO_TARGET = -1, -2  # keys that never match


class AnalyteValues(NamedTuple):
    """One analyte's values in a period, on its own scale. `noise` is their variance beyond the nugget."""

    places: Places
    ids: Integers
    value: Floats
    noise: Floats

    def take(self, which: Integers) -> "AnalyteValues":
        return AnalyteValues(self.places.take(which), self.ids[which], self.value[which], self.noise[which])


class CoKriged(NamedTuple):
    """The result of co-kriging. It is NaN where a target has no value of the predicted analyte within reach."""

    mean: Floats
    variance: Floats
    used: Floats


def stacked(analytes: Sequence[AnalyteValues]) -> Measured:
    """Stack the analytes' values in one list, in which none has a key."""
    places, *columns = zip(*analytes, strict=True)
    ids, value, noise = map(np.concatenate, columns)
    analyte = np.repeat(np.arange(len(analytes)), [one.ids.size for one in analytes])
    joined = Places(*map(np.concatenate, zip(*places, strict=True)))
    return Measured(joined, analyte, ids, value, noise, np.full(ids.size, _NO_TARGET), np.zeros(ids.size))


def correlations_among(curves: Floats, measured: Measured) -> list[Floats]:
    """Give the correlations among the values for each curve, and last for the nugget."""
    same_well = (measured.well[:, None] == measured.well).astype(float)
    return [*(covariances(curve[None], measured.places, measured.places) for curve in curves), same_well]


def joint_covariances(matrices: Floats, correlations: Sequence[Floats], measured: Measured) -> Floats:
    """Give the covariances among the values, with their noise."""
    pairs = np.ix_(measured.analyte, measured.analyte)
    parts = (sills[pairs] * correlation for sills, correlation in zip(matrices, correlations, strict=True))
    return sum(parts, np.diag(measured.noise))


def _with_keys(measured: Measured, nuggets: Floats) -> tuple[Measured, Floats]:
    """Put a key at the wells that lack the first analyte, and give the positions that the keys count.

    `nuggets` are those that each analyte shares with the first. Of several wells at a position, a target there is
    each with the same chance.
    """
    rows = np.flatnonzero(~np.isin(measured.well, measured.well[measured.analyte == 0]))
    positions, position = np.unique(measured.places.points[rows], axis=0, return_inverse=True)
    wells_there = np.bincount(position[np.unique(measured.well[rows], return_index=True)[1]])
    key, covariance = measured.key.copy(), measured.key_covariance.copy()
    key[rows], covariance[rows] = position, nuggets[measured.analyte[rows]] / wells_there[position]
    return measured._replace(key=key, key_covariance=covariance), positions


@dataclass(frozen=True, eq=False)
class JointSystem:
    """The values of some analytes, of which the first is predicted.

    Attributes:
        lacking: the positions of the wells that lack it. A position's index is its key.
        neighbors: the number of neighbors of each analyte; None for all.
    """

    model: Coregionalization
    analytes: Sequence[AnalyteValues]
    measured: Measured
    lacking: KDTree
    neighbors: int | None
    radius: float | None

    @classmethod
    def from_analytes(
        cls,
        model: Coregionalization,
        analytes: Sequence[AnalyteValues],
        neighbors: int | None,
        radius: float | None = None,
    ) -> "JointSystem":
        """Set up with the analytes that have a value. Without `neighbors`, a large network uses the usual number."""
        kept = [index for index, one in enumerate(analytes) if one.ids.size]
        model, analytes = model.take(kept), [analytes[index] for index in kept]
        measured = stacked(analytes)
        sills = model.matrices.sum(axis=0).diagonal()
        if any(len(np.unique(one.places.points, axis=0)) < one.ids.size for one in analytes):
            measured = measured._replace(noise=measured.noise + _LEAST_NUGGET * sills[measured.analyte])
        measured, positions = _with_keys(measured, nuggets=model.matrices[-1, 0])
        if neighbors is None and radius is None and measured.well.size > ALL_WELLS:
            neighbors = NEIGHBORS
        elif neighbors and radius is None and neighbors >= max(one.ids.size for one in analytes):
            neighbors = None
        return cls(model, analytes, measured, KDTree(positions), neighbors, radius)

    @cached_property
    def _trees(self) -> list[KDTree]:
        return [KDTree(one.places.points) for one in self.analytes]

    @cached_property
    def _projection(self) -> Projection:
        measured, curves, count = self.measured, self.model.packed(), len(self.analytes)
        columns = np.column_stack([np.eye(count)[measured.analyte], measured.value])
        matrix = joint_covariances(self.model.matrices, correlations_among(curves, measured), measured)
        return projection(factor(System(curves, measured.places, measured.noise, columns, count), matrix))

    def _own_variance(self, support: Floats) -> float:
        variogram = self.model.variogram()
        return variogram.sill if support is POINT else mean_covariance(variogram.packed(1.0), support)

    def _keys(self, places: Places) -> Integers:
        reach = _SAME_PLACE * np.ptp(self.measured.places.points, axis=0).max() + 1e-9
        distance, position = self.lacking.query(places.points, distance_upper_bound=reach)
        return np.where(np.isfinite(distance), position, _NEW_WELL)

    def _from_all(self, places: Places, keys: Integers, support: Floats) -> CoKriged:
        found = co_krige_globally(self._projection, self.model.matrices, self.measured, places, keys, support)
        return CoKriged(found.estimates[0], self._own_variance(support) - found.reduction, found.used)

    def _near(self, places: Places, neighbors: int | None) -> list[Integers]:
        """Find each analyte's nearest rows, as (targets, slots); -1 beyond the radius."""
        near, start, points = [], 0, places.points
        reach = np.inf if self.radius is None else self.radius * (1 + 1e-12)
        for tree in self._trees:
            count = neighbors or max(tree.query_ball_point(points, reach, return_length=True).max(), 1)
            distance, rows = tree.query(points, np.arange(min(count, tree.n)) + 1, distance_upper_bound=reach)
            near.append(np.where(np.isfinite(distance), start + rows, -1))
            start += tree.n
        return near

    def _from_near(
        self, measured: Measured, near: list[Integers], places: Places, keys: Integers, support: Floats
    ) -> CoKriged:
        """Co-krige from the nearest values.

        With F for the constants, z the values and c the covariances to a target, and [a b] for a' C^-1 b:
        shortfall = (1, 0, ...) - [F c], and solved = [F F]^-1 shortfall;
        mean = [z c] + [F z]' solved, and variance = own - [c c] + shortfall' solved.
        """
        count, model, center = len(near), self.model, self.analytes[0].value.mean()
        centers = np.array([one.value.mean() for one in self.analytes])  # so that no digits are lost
        measured = measured._replace(value=measured.value - centers[measured.analyte])
        products = products_locally(model.packed(), model.matrices, measured, near, places, keys, support)
        values, target = count, count + 1  # the rows after the constants
        of_constants, absent = products[:, :count, :count], np.array([(rows < 0).all(axis=1) for rows in near]).T
        shortfall = np.eye(count)[0] - products[:, :count, target]
        solved = np.linalg.solve(of_constants + absent[:, None] * np.eye(count), shortfall[..., None])[..., 0]
        mean = center + products[:, values, target] + np.sum(solved * products[:, :count, values], axis=1)
        variance = self._own_variance(support) - products[:, target, target] + np.sum(solved * shortfall, axis=1)
        used = sum(np.sum(rows >= 0, axis=1) for rows in near)
        mean[absent[:, 0]] = variance[absent[:, 0]] = np.nan
        return CoKriged(mean, variance, np.where(absent[:, 0], 0.0, used))

    def at(self, places: Places, support: Floats = POINT) -> CoKriged:
        """Predict the first analyte at some places, or its mean over a support around them."""
        keys = self._keys(places) if support is POINT else np.full(places.x.size, _NEW_WELL)
        uses_all = self.neighbors is None and self.radius is None
        parts = [CoKriged(*np.empty((3, 0)))]
        for start in range(0, keys.size, _AT_ONCE):
            some, their_keys = places.take(slice(start, start + _AT_ONCE)), keys[start : start + _AT_ONCE]
            if uses_all:
                parts.append(self._from_all(some, their_keys, support))
            else:
                parts.append(
                    self._from_near(self.measured, self._near(some, self.neighbors), some, their_keys, support)
                )
        mean, variance, used = map(np.concatenate, zip(*parts, strict=True))
        return CoKriged(mean, np.maximum(variance, 0), used)

    def left_out(self, wells: Integers, with_others: bool) -> CoKriged:
        """Predict some of the first analyte's values from the nearest; `with_others`, from their wells' others too."""
        own, measured = self.analytes[0].take(wells), self.measured
        near = self._near(own.places, (self.neighbors or NEIGHBORS) + 1)
        for rows in near[: 1 if with_others else None]:
            rows[measured.well[rows] == own.ids[:, None]] = -1
        by_well = measured._replace(key=measured.well, key_covariance=self.model.matrices[-1, 0, measured.analyte])
        found = self._from_near(by_well, near, own.places, own.ids, POINT)
        return found._replace(variance=np.maximum(found.variance, 0))

    def as_one_analyte(self) -> AnalyteValues:
        """Give the first analyte, with each well that lacks it as a noisy value that is worth its best other analyte.

        The errors of kriging these values are correlated much as those of co-kriging are.
        """
        measured, structured = self.measured, self.model.matrices[:-1].sum(axis=0)
        own_sills = self.model.matrices.sum(axis=0).diagonal()[measured.analyte] + measured.noise
        slopes = structured[0, measured.analyte] / max(structured[0, 0], 1e-300)
        noise = own_sills / np.maximum(slopes**2, 1e-12) - self.model.variogram().sill
        noise = np.where(measured.analyte == 0, measured.noise, np.maximum(noise, 0))
        order = np.lexsort((noise, measured.analyte > 0))
        best = order[np.unique(measured.well[order], return_index=True)[1]]
        return AnalyteValues(measured.places, measured.well, np.zeros(noise.size), noise).take(best)
