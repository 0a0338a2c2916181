"""A network of candidate wells, and its ranking."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations, spatial_blocks
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.job import Job
from gwcube.network.design.greedy import (
    ByEntropy,
    ByError,
    ByTransinformation,
    ByVariance,
    Criterion,
    greedy_order,
)
from gwcube.network.design.ranking_model import RankingModel, domain_numbers
from gwcube.network.design.scoring import RankedBlock
from gwcube.network.information.series import ClassifiedSeries, class_count, interpolated, plain_series

# The time of a ranking grows with the cube of its wells, so a large network is ranked in blocks of neighbors.
LARGE_NETWORK, _BLOCK_WELLS = 1000, 500
_TARGETS_PER_BLOCK = 600


def _latest_periods(data: Observations) -> Integers:
    return np.asarray(len(data.values) - 1 - np.argmax(data.present[::-1], axis=0))


def latest(data: Observations) -> Observations:
    """Give each well's latest value, as one period."""
    last, wells = _latest_periods(data), np.arange(data.x.size)
    return replace(
        data,
        values=data.values[None, last, wells],
        censored=data.censored[None, last, wells],
        covariate=None,
        others=(),
    )


def recent_means(values: Floats) -> Floats:
    """Give each well's mean over (periods, wells), with weights that halve every two periods into the past.

    The network is kept for the future, so where a plume is now matters more than where it was.
    """
    known = np.isfinite(values)
    age = np.argmax(known[::-1], axis=0) - np.arange(len(values))[::-1, None]
    weights = known * 2.0 ** (np.minimum(age, 0) / 2)
    return np.asarray(np.nansum(values * weights, axis=0) / weights.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Network:
    """Candidate wells, and one kriging job per analyte over the periods that a ranking may see."""

    names: pd.Index  # sorted
    jobs: list[Job]
    area: shapely.Geometry
    needed: dict[str, str]  # the wells that rank first, and why

    def members(self, job: Job) -> tuple[Integers, Observations]:
        """Give the candidates that have a job's analyte, and their values."""
        at = self.names.get_indexer(job.selection.wells)
        return at[at >= 0], job.data.take(wells=at >= 0)

    @cached_property
    def models(self) -> list[RankingModel]:
        """The kriging that ranks the wells, for each job."""
        return [RankingModel(job) for job in self.jobs]

    @cached_property
    def _block_numbers(self) -> Integers:
        """The block of each candidate."""
        (x, y), numbers = np.zeros((2, len(self.names))), np.zeros(len(self.names), np.int64)
        for wells, data in map(self.members, self.jobs):
            x[wells], y[wells] = data.x, data.y
        for number, wells in enumerate(spatial_blocks(x, y, _BLOCK_WELLS) if x.size > LARGE_NETWORK else ()):
            numbers[wells] = number
        return numbers

    def _rows_by_block(self, job: Job) -> list[Integers]:
        """Cut a job's `members` into the blocks that have any."""
        numbers = self._block_numbers[self.members(job)[0]]
        return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]

    def _residuals(self, model: RankingModel) -> Floats:
        return model.residuals[:, self.names.get_indexer(model.job.selection.wells) >= 0]

    def blocks(self, model: RankingModel, truth: "pd.Series[float] | None" = None) -> list[RankedBlock]:
        """Give one analyte's covariances and values. Without a held-out `truth`, they score on the latest values."""
        wells, data = self.members(model.job)
        known = self._residuals(model)[_latest_periods(data), np.arange(wells.size)]
        held, found = known if truth is None else truth.reindex(self.names[wells]).to_numpy(), []
        for rows in self._rows_by_block(model.job):
            own = data.take(wells=rows)
            structured, nugget = model.covariances(own, own.targets())
            nugget = np.maximum(nugget, 1e-4)  # information is infinite without one
            found.append(RankedBlock(wells[rows], structured, nugget, domain_numbers(own), known[rows], held[rows]))
        return found

    def _by_error(self, model: RankingModel) -> list[Criterion]:
        """Scale the values so that a gain is a share of their variance, whatever the analyte."""
        values = recent_means(self._residuals(model))
        values /= (values.std() or 1.0) * np.sqrt(values.size)
        pairs = zip(self.blocks(model), self._rows_by_block(model.job), strict=True)
        return [ByError(block.wells, block.among, values[rows]) for block, rows in pairs]

    def _by_variance(self, model: RankingModel) -> list[Criterion]:
        """Give each target to the block of its nearest well. A gain is a cut in the mean variance."""
        data, blocks, found = self.members(model.job)[1], self.blocks(model), list[Criterion]()
        targets = model.targets_in(self.area, _TARGETS_PER_BLOCK * len(blocks))
        nearest = KDTree(np.column_stack([data.x, data.y])).query(np.column_stack([targets.x, targets.y]))[1]
        for block, rows in zip(blocks, self._rows_by_block(model.job), strict=True):
            own = targets.take(np.isin(nearest, rows))
            cross = model.covariances(data.take(wells=rows), own)[0] + block.mean_covariances(domain_numbers(own))
            found.append(ByVariance(block.wells, block.among, cross / np.sqrt(targets.x.size)))
        return found

    def _criteria(self, name: str, model: RankingModel) -> list[Criterion]:
        if name == "transinformation":
            wells, selection = self.members(model.job)[0], model.job.selection
            values = interpolated(plain_series(selection)[selection.is_among(self.names)], hold_ends=True)
            return [ByTransinformation(wells, ClassifiedSeries.classified(values, class_count(values.shape[1]), 1))]
        if name == "entropy":
            return [ByEntropy(block.wells, block.over_nugget) for block in self.blocks(model)]
        return self._by_error(model) if name == "error" else self._by_variance(model)

    def rank(self, criterion: str) -> tuple[Integers, int | None]:
        """Put the candidates in order. For `transinformation`, also give the size at which joint entropy saturates."""
        criteria = [one for model in self.models for one in self._criteria(criterion, model)]
        of_block = self._block_numbers[[one.wells[0] for one in criteria]]
        blocks = [list(itertools.compress(criteria, of_block == number)) for number in np.unique(of_block)]
        order = greedy_order([criteria] if criterion == "transinformation" else blocks, self._first)
        order = np.r_[order, np.setdiff1d(np.arange(len(self.names)), order)]  # last, any that no model can judge
        return order, getattr(criteria[0], "saturated_at", None)

    @property
    def _first(self) -> list[int]:
        return [index for index in self.names.get_indexer(list(self.needed)).tolist() if index >= 0]

    def random_orders(self) -> list[Integers]:
        """Draw random networks to compare with; fewer of them as the network grows."""
        random, first = np.random.default_rng(0), np.array(self._first, np.int64)
        others = np.setdiff1d(np.arange(len(self.names)), first)
        return [
            np.r_[first, random.permutation(others)] for _ in range(int(np.clip(1e10 / len(self.names) ** 3, 7, 99)))
        ]
