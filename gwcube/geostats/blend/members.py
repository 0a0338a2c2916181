"""What the three members predict, at places and at wells that are left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.blend.fields import Field
from gwcube.geostats.blend.model import BlendModel
from gwcube.geostats.blend.neighborhood import Nearby, Neighborhoods
from gwcube.geostats.blend.profile import Profile
from gwcube.geostats.blend.values import Values
from gwcube.geostats.data import Observations, well_order
from gwcube.geostats.distributions import SCORES
from gwcube.geostats.transforms import NormalScore, rank_scale
from gwcube.geostats.well_levels import WellLevels, smoothed
from gwcube.kernels.arrays import Floats, Integers

# Real series jump more often than a random walk, so a carried level's variance is inflated.
CARRIED_VARIANCE_FACTOR = 3.0
_CARRIED_RELIABILITY = 0.4  # the most that a carried level counts among neighbors, beside a measured one
_NETWORK_WELLS = 5.0  # the network's errors count as so many wells in the size of the local ones
_NETWORK_VARIANCE = 0.05  # the share of it that any neighborhood has, however alike its wells
_CARRIED_RANK_FACTOR = 6.0  # and more again among ranks, so that this member stays close to its own period
_MOST_STUDIED = 20_000


class MemberPredictions(NamedTuple):
    """The members' predictions at some targets.

    Attributes:
        means: the mean of each member; `levels` on the blend's scale, and the others as normal scores.
        deviations: the standard deviations, on the same scales.
    """

    means: Floats
    deviations: Floats

    @classmethod
    def from_moments(cls, *members: Sequence[Floats]) -> "MemberPredictions":
        """Stack each member's mean and variance."""
        return cls(np.array([mean for mean, _ in members]), np.sqrt([variance for _, variance in members]))


class MembersLeftOut(NamedTuple):
    """The members' predictions of values whose well is left out.

    Attributes:
        errors: the standardized errors of the two kriged members.
    """

    period: Integers
    well: Integers
    predictions: MemberPredictions
    errors: Floats


class NeighborScores(NamedTuple):
    """The wells' normal scores less their `profiles` with depth, and how much each counts, as (periods, wells).

    Attributes:
        of_network: each period's mean score, and mean square.
    """

    scores: Floats
    reliability: Floats
    profiles: list[Profile]
    of_network: list[Floats]
    least_variance: Floats

    def around(self, nearby: Nearby, z: Floats) -> tuple[Floats, Floats]:
        """Give the third member's mean and variance, as (periods, places), at places with the depths `z`."""
        scores = nearby.used(self.scores)
        count, (mean, square) = nearby.average(nearby.used(self.reliability), (scores, scores**2), self.of_network)
        variance = np.maximum(square - mean**2, 0) + self.least_variance
        return mean + np.array([profile.at(z) for profile in self.profiles]), variance * (1 + 1 / count)


@dataclass(frozen=True, eq=False)
class Members:
    """A model's members on some data, in which every well has a value."""

    model: BlendModel
    data: Observations
    values: Values
    levels: WellLevels
    ranks: NormalScore
    neighborhoods: Neighborhoods

    @classmethod
    def on(cls, model: BlendModel, data: Observations) -> "Members":
        """Set up the members, with the wells in `well_order`."""
        data = data.take(wells=well_order(data)).treated(model.nondetect)
        values = Values.from_observations(data, model.transform)
        levels = smoothed(values.winsorized, values.imputation_variance, model.walk)
        return cls(
            model, data, values, levels, rank_scale(values.winsorized), Neighborhoods(data.places, model.variogram)
        )

    @cached_property
    def _variance(self) -> float:
        return float(np.nanvar(self.values.winsorized)) or 1.0

    def _completed(self, periods: list[int] | int) -> tuple[Floats, Floats]:
        """Give each well's value, or in a gap its level; and the variance of that beyond the nugget."""
        winsorized = self.values.winsorized[periods]
        carried = np.isnan(winsorized)
        extra_noise = np.where(
            carried, CARRIED_VARIANCE_FACTOR * self.levels.variance[periods], self.values.imputation_variance[periods]
        )
        return np.where(carried, self.levels.mean[periods], winsorized), extra_noise

    def fields(self, period: int) -> tuple[Field, Field]:
        """Give what the two kriged members krige."""
        model, wells, periods = self.model, self.data.places, len(self.data.sampled_periods)
        values, extra_noise = self._completed(period)
        with_noise = replace(model.variogram, nugget=model.variogram.nugget + model.walk.noise)
        carried = np.isnan(self.data.values[period])
        score_noise = np.where(carried, _CARRIED_RANK_FACTOR, 1) * extra_noise / self._variance
        return (
            Field.from_wells(with_noise, wells, values, extra_noise, model.neighbors, periods),
            Field.from_wells(
                model.rank_variogram, wells, self.ranks.forward(values), score_noise, model.neighbors, periods
            ),
        )

    def neighbor_scores(self, periods: list[int]) -> NeighborScores:
        """Give what the third member averages."""
        values, extra_noise = self._completed(periods)
        scores, of_wells = self.ranks.forward(values), self.data.places.z
        profiles = [Profile.fitted(of_wells, own) for own in scores]
        scores = scores - [profile.at(of_wells) for profile in profiles]
        reliability = np.where(
            np.isnan(self.data.values[periods]), _CARRIED_RELIABILITY / (1 + 4 * extra_noise / self._variance), 1.0
        )
        of_network = [column.mean(axis=1, keepdims=True) for column in (scores, scores**2)]
        return NeighborScores(
            scores, reliability, profiles, of_network, _NETWORK_VARIANCE * scores.var(axis=1, keepdims=True)
        )

    def studied_periods(self) -> list[int]:
        """Give all sampled periods, or in a large record the fullest of each stretch of time."""
        sampled, counts = np.array(self.data.sampled_periods), self.data.present.sum(axis=1)
        stretches = int(np.clip(_MOST_STUDIED * sampled.size // counts.sum(), 1, sampled.size))
        return [int(run[np.argmax(counts[run])]) for run in np.array_split(sampled, stretches)]

    def _left_out_in(self, period: int, neighbors: Floats) -> MemberPredictions:
        wells = np.flatnonzero(np.isfinite(self.data.values[period]))
        levels, ranks = self.fields(period)
        return MemberPredictions.from_moments(levels.left_out(wells), ranks.left_out(wells), tuple(neighbors[:, wells]))

    def left_out(self) -> MembersLeftOut:
        """Predict each value without its well. There must be two wells."""
        periods, places = self.studied_periods(), self.data.places
        scores = self.neighbor_scores(periods)
        neighbors = np.concatenate(
            [scores.around(nearby, places.z[some]) for some, nearby in self.neighborhoods.around_wells()], axis=-1
        )
        parts = [self._left_out_in(period, neighbors[:, index]) for index, period in enumerate(periods)]
        predictions = MemberPredictions(
            np.hstack([part.means for part in parts]), np.hstack([part.deviations for part in parts])
        )
        period, well = np.nonzero(self.data.in_periods(periods))
        winsorized, deviations = self.values.winsorized[period, well], predictions.deviations[:2]
        misses = np.array([winsorized, self.ranks.forward(winsorized)]) - predictions.means[:2]
        return MembersLeftOut(period, well, predictions, misses / np.where(deviations > 0, deviations, np.inf))

    def quantiles(self, predictions: MemberPredictions, sizes: Floats) -> list[Floats]:
        """Give each member's quantiles as (scores, ...) on the blend's scale.

        `sizes` are the kriged two's local errors.
        """
        shapes = [*map(np.array, self.model.tails), SCORES]
        widths = [*(predictions.deviations[:2] * sizes), predictions.deviations[2]]
        levels, ranks, neighbors = (
            mean + np.multiply.outer(shape, width)
            for mean, shape, width in zip(predictions.means, shapes, widths, strict=True)
        )
        return [levels, self.ranks.inverse(ranks), self.ranks.inverse(neighbors)]


@dataclass(frozen=True, eq=False)
class MemberErrors:
    """The size of the two kriged members' standardized errors.

    Kriging takes all places and periods as equally variable. These make its band narrow among quiet wells, wide beside
    a hot spot, and narrow again once a plume is gone.

    Attributes:
        of_wells: each well's mean absolute error, as (2, wells).
        of_periods: each period's factor on that error, as (2, periods).
    """

    of_wells: Floats
    of_periods: Floats

    @classmethod
    def from_left_out(cls, left_out: MembersLeftOut | None, periods: int, wells: int) -> "MemberErrors":
        """Average the errors by well and period. Without any, assume those of a normal distribution."""
        if left_out is None:
            return cls(np.full((2, wells), np.sqrt(2 / np.pi)), np.ones((2, periods)))
        sizes, count = np.abs(left_out.errors), np.bincount(left_out.well, minlength=wells)
        sums = np.array([np.bincount(left_out.well, row, wells) for row in sizes])
        of_wells = np.where(count > 0, sums / count.clip(1), sizes.mean(axis=1, keepdims=True))
        found, usual = (
            np.array([np.bincount(left_out.period, row, periods) for row in rows])
            for rows in (sizes, of_wells[:, left_out.well])
        )
        # The wells that a period lacks count as usual ones, or a few quiet wells would calm the whole map.
        in_period = np.bincount(left_out.period, minlength=periods)
        lacking = np.maximum(np.median(in_period[in_period > 0]) - in_period, 0)
        prior = (_NETWORK_WELLS + lacking) * sizes.mean(axis=1, keepdims=True) + 1e-300
        return cls(of_wells, (found + prior) / (usual + prior))

    @cached_property
    def _of_network(self) -> Floats:
        return np.asarray(self.of_wells.mean(axis=1, keepdims=True))

    def around(self, nearby: Nearby) -> Floats:
        """Give the mean error near places, drawn toward the network's, as (2, places)."""
        sizes, network = nearby.used(self.of_wells), self._of_network
        count, local = nearby.average(np.ones(sizes.shape[1]), list(sizes), list(network))
        return (count * np.array(local) + _NETWORK_WELLS * network) / (count + _NETWORK_WELLS)

    def at_left_out(self, left_out: MembersLeftOut, neighborhoods: Neighborhoods) -> Floats:
        """Give the size of each left-out value's error from the other wells, as (2, values)."""
        at_wells = np.hstack([self.around(nearby) for _, nearby in neighborhoods.around_wells()])
        return at_wells[:, left_out.well] * self.of_periods[:, left_out.period]
