"""From a blend and its data to a distribution at any place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from scipy import special

from gwcube.geostats.blend.fields import Field
from gwcube.geostats.blend.fitting import FEWEST_WELLS
from gwcube.geostats.blend.honoring import Offsets, OwnRecords, honored
from gwcube.geostats.blend.members import MemberErrors, MemberPredictions, Members, MembersLeftOut, NeighborScores
from gwcube.geostats.blend.model import BlendModel
from gwcube.geostats.blend.neighborhood import Nearby, in_batches
from gwcube.geostats.blend.other_analytes import OtherAnalytes, SystemPair
from gwcube.geostats.data import Mask, Observations, Targets, well_order
from gwcube.geostats.distributions import MIDDLE, SCORES, Quantiles
from gwcube.geostats.prediction import HeldOut, Prediction, Predictor
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import cell_support
from gwcube.geostats.verdict import NO_BETTER, SOUND, WEAK, Verdict, judge
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.nearest import WellIndex
from gwcube.kernels.places import Places

_VALUES_AT_ONCE = 8192  # so that the quantiles stay in the cache
_PERIODS_AROUND = 5  # whose values bound a period's tails, with itself in the middle
_BEYOND_WITH_OTHERS = 0.5  # of the span between the bounds
_COVERED_SPACINGS = {WEAK: 1.0, NO_BETTER: 1 / 3}


def _bounds(members: Members, at_wells: OwnRecords) -> Floats:
    """Bound the tails, as (2, periods): a little beyond the values around that time, and more if wells are few.

    A concentration stops at twice the greatest value, or in a network of under 15 wells at 30 / wells times.
    """
    model, wells, own = members.model, members.data.x.size, members.values.own
    deviation = np.sqrt(at_wells.variance)
    low = np.fmin(own, np.maximum(at_wells.value - deviation, np.nanmin(own))).min(axis=1)
    high = np.fmax(own, np.minimum(at_wells.value + deviation, np.nanmax(own))).max(axis=1)
    low, high = (
        scipy.ndimage.minimum_filter1d(low, _PERIODS_AROUND),
        scipy.ndimage.maximum_filter1d(high, _PERIODS_AROUND),
    )
    margin = 3 * (high - low) / wells**0.75
    if wells < FEWEST_WELLS:
        margin = np.maximum(margin, SCORES[-1] * np.sqrt(model.variogram.sill))
    above = margin if model.transform.linear else np.minimum(margin, np.log(max(2, 30 / wells)))
    return np.array([low - margin if model.signed else np.maximum(low - margin, 0), high + above])


@dataclass(frozen=True, eq=False)
class BlendSolution:
    """The part of a solved blend that all periods share.

    Attributes:
        left_out: the members' predictions at wells that are left out; None if the wells are too few.
    """

    members: Members
    at_wells: OwnRecords
    left_out: MembersLeftOut | None
    sizes: MemberErrors
    bounds: Floats
    others: OtherAnalytes | None

    @classmethod
    def solved(cls, model: BlendModel, data: Observations) -> "BlendSolution":
        """Solve a blend, at the cost of leaving out every well once."""
        members = Members.on(model, data)
        left_out = members.left_out() if members.data.x.size >= FEWEST_WELLS else None
        sizes = MemberErrors.from_left_out(left_out, *members.data.values.shape)
        at_wells = OwnRecords.from_members(members)
        return cls(
            members, at_wells, left_out, sizes, _bounds(members, at_wells), OtherAnalytes.solved(model, members.data)
        )

    def within_bounds(self, nodes: Floats, period: Integers | int, share: Floats | float = 1.0) -> Floats:
        """Clip quantiles to the bounds, which widen as other analytes leave a smaller `share` of the variance."""
        low, high = self.bounds[:, period]
        beyond = _BEYOND_WITH_OTHERS * (1 - share) * (high - low)
        return np.clip(nodes, low - beyond if self.members.model.signed else np.maximum(low - beyond, 0), high + beyond)

    def blended(self, predictions: MemberPredictions, sizes: Floats, period: Integers) -> Floats:
        """Average the members' quantiles. `period` broadcasts to the shape of the predictions."""
        levels, ranks, neighbors = self.members.quantiles(predictions, sizes)
        first, second, third = self.members.model.weights
        return np.clip(first * levels + second * ranks + third * neighbors, *self.bounds[:, period])

    def held_out(self) -> list[HeldOut]:
        """Give what the members predict for each well without it."""
        if self.left_out is None:
            return []
        period, well, predictions, _ = self.left_out
        sizes = self.sizes.at_left_out(self.left_out, self.members.neighborhoods)
        nodes = self.blended(predictions, sizes, period)
        if self.others is not None:
            for one in np.unique(period).tolist():
                update = self.others.in_period(one).left_out(well[period == one])
                nodes[:, period == one] = self.within_bounds(update.applied(nodes[:, period == one]), one, update.share)
        return [HeldOut(period, well, Quantiles(nodes, self.members.model.transform))]

    @cached_property
    def verdict(self) -> Verdict:
        model, data = self.members.model, self.members.data

        def held_out(part: Observations) -> list[HeldOut]:
            return self.held_out() if part is data else held_out_of(model, part)

        return judge(data, held_out)

    @cached_property
    def covered_distance(self) -> float:
        """How far from a well the map counts as supported. It follows the verdict."""
        members, grade = self.members, self.verdict.grade
        spacing = members.neighborhoods.spacing
        if grade != SOUND:
            return _COVERED_SPACINGS[grade] * float(np.median(spacing))
        return float(np.clip(members.model.variogram.practical_range, np.median(spacing), members.neighborhoods.gap))


def held_out_of(model: BlendModel, data: Observations) -> list[HeldOut]:
    """Give `BlendSolution.held_out`, with the wells numbered as in the data."""
    wells = well_order(data)
    return [held._replace(well=wells[held.well]) for held in BlendSolution.solved(model, data).held_out()]


@dataclass(frozen=True, eq=False)
class BlendPredictor(Predictor):
    """The blend in some periods. They share the search for neighbors, whichever wells they have."""

    solution: BlendSolution
    periods: list[int]
    wells: Observations
    fields: list[tuple[Field, Field]]
    pairs: list[SystemPair]  # empty without other analytes
    scores: NeighborScores
    offsets: Offsets | None = None

    @classmethod
    def for_periods(cls, solution: BlendSolution, periods: list[int]) -> "BlendPredictor":
        """Solve each period's systems, and find how far its wells lie from what those give."""
        members, data = solution.members, solution.members.data
        fields = [(levels.solve(), ranks.solve()) for levels, ranks in map(members.fields, periods)]
        pairs = [] if solution.others is None else list(map(solution.others.in_period, periods))
        smooth = cls(solution, periods, data.take(periods), fields, pairs, members.neighbor_scores(periods))
        parts = [
            smooth._between_wells(wells, members.neighborhoods.around(wells), smooth._levels(wells))[0]
            for wells in map(data.places.take, in_batches(data.x.size))
        ]
        at_wells = np.concatenate(parts, axis=-1)
        return replace(smooth, offsets=Offsets.from_members(members, solution.at_wells, periods, at_wells))

    @property
    def batch(self) -> int:
        """The number of targets that fit in the processor's cache."""
        return _VALUES_AT_ONCE // len(self.periods)

    def _levels(self, places: Places) -> Floats:
        """Give the first member's mean and variance, as (2, periods, places)."""
        return np.stack([field.at(places) for field, _ in self.fields], axis=1)

    def _between_wells(self, places: Places, nearby: Nearby, levels: Floats) -> tuple[Floats, Floats | float]:
        """Give the quantiles, and the share of the variance that other analytes have left."""
        ranks = np.stack([field.at(places) for _, field in self.fields], axis=1)
        neighbors = self.scores.around(nearby, places.z)
        predictions = MemberPredictions.from_moments(tuple(levels), tuple(ranks), neighbors)
        sizes = self.solution.sizes.around(nearby)[:, None] * self.solution.sizes.of_periods[:, self.periods, None]
        nodes = self.solution.blended(predictions, sizes, np.array(self.periods)[:, None])
        updates = [pair.at(places) for pair in self.pairs]
        for index, update in enumerate(updates):
            nodes[:, index] = update.applied(nodes[:, index])
        return nodes, np.array([update.share for update in updates]) if updates else 1.0

    def _at(self, places: Places, levels: Floats | None = None) -> Floats:
        assert self.offsets is not None
        nearby = self.solution.members.neighborhoods.around(places)
        smooth, share = self._between_wells(places, nearby, self._levels(places) if levels is None else levels)
        nodes = self.solution.within_bounds(
            honored(smooth, self.offsets, nearby), np.array(self.periods)[:, None], share
        )
        return self._open_below_limits(nodes)

    @cached_property
    def _without_detections(self) -> Integers:
        return np.flatnonzero(~self.wells.detected.any(axis=1))

    def _open_below_limits(self, nodes: Floats) -> Floats:
        """Widen the quantiles of periods without a detection to the span from zero to the lowest limit."""
        data, transform = self.wells, self.solution.members.model.transform
        if data.from_zero and self.solution.members.model.nondetect == "model":
            for period in self._without_detections:
                even = transform.forward(np.nanmin(data.values[period]) * special.ndtr(SCORES))[:, None]
                nodes[:MIDDLE, period] = np.minimum(nodes[:MIDDLE, period], even[:MIDDLE])
                nodes[MIDDLE + 1 :, period] = np.maximum(nodes[MIDDLE + 1 :, period], even[MIDDLE + 1 :])
        return nodes

    def _over_cells(self, targets: Targets) -> Quantiles:
        """Average the points in each cell, and narrow the result as kriging's variance is from a point to the cell."""
        transform, support, centers = self.solution.members.model.transform, cell_support(targets.cell), targets.places
        x, y, z = centers
        mean = sum(weight * transform.inverse(self._at(Places(x + dx, y + dy, z))) for dx, dy, weight in support)
        shares = [levels.at(centers, support)[1] / levels.at(centers)[1].clip(1e-300) for levels, _ in self.fields]
        return Quantiles(transform.forward(np.asarray(mean)), transform).narrowed(np.clip(shares, 0, 1))

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        first = self.fields[0][0]
        used = np.full(targets.x.size, float(first.used))
        if targets.cell:
            return Prediction(self._over_cells(targets), used)
        levels = self._levels(targets.places)
        found = Quantiles(self._at(targets.places, levels), self.solution.members.model.transform)
        return Prediction(found, used, error_variance=levels[1, 0] / (first.scale or 1))

    def error_system(self, shared: BlendSolution) -> ErrorSystem:
        """Give the error system of the member that kriges the wells' levels, in the first period."""
        return (self._with_others if self.pairs else self.fields[0][0]).error_system()

    @cached_property
    def _with_others(self) -> Field:
        return Field.like(self.pairs[0].joint)

    def error_variance(self, targets: Targets, prediction: Prediction) -> Floats:
        """Give the error system's variance, in which the wells of other analytes count too."""
        if not self.pairs:
            return super().error_variance(targets, prediction)
        return self._with_others.at(targets.places)[1] / self._with_others.scale

    @cached_property
    def _sampled(self) -> list[WellIndex]:
        return [WellIndex(self.wells.places.take(at)) for at in self.wells.present]

    def distances(self, targets: Targets) -> Floats:
        """Give the distance to the nearest well that was sampled in each period."""
        return np.array([wells.distance(targets.places) for wells in self._sampled])

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark the targets near a well of the period. The better the verdict, the farther that reaches."""
        return self.distances(targets) <= self.solution.covered_distance
