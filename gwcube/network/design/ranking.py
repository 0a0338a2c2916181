"""Ranking wells, and scoring each network size on a period that the ranking has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from gwcube.geostats.data import Observations
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.job import Job
from gwcube.network.design.greedy import (
    ByEntropy,
    ByError,
    ByTransinformation,
    ByVariance,
    Criterion,
    NetworkScorer,
    greedy_order,
)
from gwcube.network.design.ranking_model import RankingModel, domain_numbers
from gwcube.network.information.series import ClassifiedSeries, class_count, interpolated, plain_series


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

    def _residuals(self, model: RankingModel) -> Floats:
        return model.residuals[:, self.names.get_indexer(model.job.selection.wells) >= 0]

    def scorer(self, model: RankingModel, truth: "pd.Series[float] | None" = None) -> NetworkScorer:
        """Make the scorer of one analyte. Without a held-out `truth`, it scores on the latest values."""
        wells, data = self.members(model.job)
        structured, nugget = model.covariances(data, data.targets())
        known = self._residuals(model)[_latest_periods(data), np.arange(wells.size)]
        held = known if truth is None else truth.reindex(self.names[wells]).to_numpy()
        nugget = np.maximum(nugget, 1e-4)  # information is infinite without one
        return NetworkScorer(wells, structured, nugget, domain_numbers(data), known, held)

    def _criterion(self, name: str, model: RankingModel) -> Criterion:
        job = model.job
        wells, data = self.members(job)
        if name == "transinformation":
            values = interpolated(plain_series(job.selection)[np.isin(job.selection.wells, self.names)], hold_ends=True)
            return ByTransinformation(wells, ClassifiedSeries.classified(values, class_count(values.shape[1]), 1))
        scorer = self.scorer(model)
        if name == "entropy":
            return ByEntropy(wells, scorer.over_nugget)
        if name == "error":
            return ByError(wells, scorer.among, recent_means(self._residuals(model)))
        targets = model.targets_in(self.area, 600)
        cross = model.covariances(data, targets)[0] + scorer.mean_covariances(domain_numbers(targets))
        return ByVariance(wells, scorer.among, cross)

    def rank(self, criterion: str) -> tuple[Integers, int | None]:
        """Put the candidates in order. For `transinformation`, also give the size at which joint entropy saturates."""
        criteria = [self._criterion(criterion, model) for model in self.models]
        order = greedy_order(criteria, len(self.names), self._first)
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


def mean_errors(scorers: Sequence[NetworkScorer], order: Integers) -> Floats:
    """Give the held-out RMSE per size. For several analytes, it is the root mean square of each over its spread."""
    if len(scorers) == 1:
        return scorers[0].errors(order)
    relative = [scorer.errors(order) / (np.nanstd(scorer.truth) or 1.0) for scorer in scorers]
    return np.sqrt(np.mean(np.nan_to_num(relative, nan=1.0) ** 2, axis=0))


def mean_information(scorers: Sequence[NetworkScorer], order: Integers) -> Floats:
    """Give the information share per size, as a mean over analytes."""
    return np.asarray(np.mean([scorer.information(order) for scorer in scorers], axis=0))
