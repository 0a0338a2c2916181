"""Ranking wells, and scoring each network size on a period that the ranking has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from gwcube.errors import OptionError
from gwcube.geostats.data import Observations
from gwcube.geostats.systems.in_space import KrigingModel
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places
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
from gwcube.network.information.series import ClassifiedSeries, class_count, interpolated, plain_series
from gwcube.spatial.boundaries import places_in


def latest(data: Observations) -> Observations:
    """Each well's latest value, as one period."""
    last = len(data.values) - 1 - np.argmax(data.present[::-1], axis=0)
    wells = np.arange(data.x.size)
    return replace(
        data, values=data.values[None, last, wells], censored=data.censored[None, last, wells], covariate=None
    )


def recent_means(values: Floats) -> Floats:
    """Each well's mean over (periods, wells), with weights that halve every two periods into the past.

    The network is kept for the future, so where a plume is now matters more than where it was.
    """
    known = np.isfinite(values)
    age = np.argmax(known[::-1], axis=0) - np.arange(len(values))[::-1, None]
    weights = known * 2.0 ** (np.minimum(age, 0) / 2)
    return np.asarray(np.nansum(values * weights, axis=0) / weights.sum(axis=0))


def ordinary_model(job: Job) -> KrigingModel:
    """A job's variogram as ordinary kriging from all wells, which is what wells are ranked by."""
    method, used = job.method, job.method.variography()
    if (
        used is None
        or used.in_time
        or used.trend != "none"
        or job.covariates
        or job.model.other_analytes
        or job.model.depth
        or job.model.domains
        or "variance" not in method.gives
    ):
        raise OptionError(
            "Wells are ranked by the default model or by ordinary kriging, without depth, domains or other analytes. "
            "Leave out `method`, or give such a `model`.",
            "method",
        )
    return KrigingModel(used.variogram, method.transform, nondetect=method.nondetect, signed=method.signed)


def _scaled(job: Job, wells: Observations, x: Floats, y: Floats) -> tuple[Floats, float]:
    """The covariances between wells and places, and the nugget, as shares of the sill."""
    variogram = ordinary_model(job).variogram
    model, nugget = variogram.packed(wells.extent), variogram.nugget
    sill = float(model[:, 1].sum() + nugget) or 1.0
    return covariances(model, wells.places, Places(x, y)) / sill, nugget / sill


@dataclass(frozen=True, eq=False)
class Network:
    """Candidate wells, and one kriging job per analyte over the periods that a ranking may see."""

    names: pd.Index  # sorted
    jobs: list[Job]
    area: shapely.Geometry
    needed: dict[str, str]  # the wells that rank first, and why

    def members(self, job: Job) -> tuple[Integers, Observations]:
        """The candidates that have a job's analyte, and their values."""
        at = self.names.get_indexer(job.selection.wells)
        return at[at >= 0], job.data.take(wells=at >= 0)

    def yardstick(self, job: Job, truth: "pd.Series[float] | None" = None) -> NetworkScorer:
        """The job's covariances, scaled to a sill of 1. Without a held-out `truth`, the latest values stand in."""
        wells, data = self.members(job)
        structured, nugget = _scaled(job, data, data.x, data.y)
        known = job.method.on_own_scale(latest(data))[0]
        held = known if truth is None else truth.reindex(self.names[wells]).to_numpy()
        return NetworkScorer(
            wells, structured, max(nugget, 1e-4), known, held
        )  # information is infinite without a nugget

    def _criterion(self, name: str, job: Job) -> Criterion:
        wells, data = self.members(job)
        if name == "transinformation":
            values = interpolated(plain_series(job.selection)[np.isin(job.selection.wells, self.names)], hold_ends=True)
            return ByTransinformation(wells, ClassifiedSeries.classified(values, class_count(values.shape[1]), 1))
        stick = self.yardstick(job)
        if name == "entropy":
            return ByEntropy(wells, stick.structured / stick.nugget + np.eye(wells.size))
        if name == "error":
            return ByError(wells, stick.among, recent_means(job.method.on_own_scale(data)))
        among, cross = stick.among, _scaled(job, data, *places_in(self.area, 600))[0]
        return ByVariance(wells, among, cross + (among[0, 0] - stick.structured[0, 0] - stick.nugget))

    def rank(self, criterion: str) -> tuple[Integers, int | None]:
        """The candidates in order; and for `transinformation`, the size at which joint entropy saturates."""
        criteria = [self._criterion(criterion, job) for job in self.jobs]
        order = greedy_order(criteria, len(self.names), self._first)
        return order, getattr(criteria[0], "saturated_at", None)

    @property
    def _first(self) -> list[int]:
        return [index for index in self.names.get_indexer(list(self.needed)).tolist() if index >= 0]

    def random_orders(self) -> list[Integers]:
        """Random networks to compare with; fewer of them as the network grows."""
        random, first = np.random.default_rng(0), np.array(self._first, np.int64)
        others = np.setdiff1d(np.arange(len(self.names)), first)
        return [
            np.r_[first, random.permutation(others)] for _ in range(int(np.clip(1e10 / len(self.names) ** 3, 7, 99)))
        ]


def mean_errors(sticks: Sequence[NetworkScorer], order: Integers) -> Floats:
    """The held-out RMSE per size. Over several analytes, the root mean square of each over its own spread."""
    if len(sticks) == 1:
        return sticks[0].errors(order)
    relative = [stick.errors(order) / (np.nanstd(stick.truth) or 1.0) for stick in sticks]
    return np.sqrt(np.mean(np.nan_to_num(relative, nan=1.0) ** 2, axis=0))


def mean_information(sticks: Sequence[NetworkScorer], order: Integers) -> Floats:
    """The information share per size, as a mean over analytes."""
    return np.asarray(np.mean([stick.information(order) for stick in sticks], axis=0))
