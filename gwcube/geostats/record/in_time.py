"""How wells change from period to period, and what that says of a block of wells.

A well's lasting level is left free here. So change is learned only from wells that were read more than once, and a well
that comes or goes can feign none.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gwcube.geostats.record import estimation
from gwcube.geostats.record.estimation import NUDGE, Evidence, Prior
from gwcube.geostats.record.jumps import running_residuals
from gwcube.geostats.record.random_walk import RandomWalk
from gwcube.geostats.record.readings import Readings
from gwcube.kernels.arrays import Floats, Integers, median_of_known
from gwcube.kernels.places import Places

NOISE_FREEDOM, STEP_FREEDOM = 5.0, 5.0  # of Student's t
WELL_FREEDOM = 5.0  # the network counts as so many readings in a well's variance factor
# The priors' medians, as shares: of half the variance of a usual change, of the network's width, and of the deviation
# of the wells' levels.
PRIOR_SHARES = {
    "network_drift": 0.005,
    "like_drift": 0.14,
    "wide_drift": 0.22,
    "own_drift": 0.22,
    "network_round": 0.14,
    "wide_round": 0.14,
    "noise": 0.37,
}
# Clean wells must not speak for hot ones, so that `network_drift` is small. Heads do rise and fall together.
PRIOR_NETWORK_DRIFT_OF_LEVELS = 0.5
PRIOR_RANGE, PRIOR_LIKENESS = 0.15, 0.75
VARIANCE_SPREAD, RANGE_SPREAD, LIKENESS_SPREAD = 2.0, 1.0, 0.35  # the priors' deviations, as logarithms
ASSUMED_CHANGE = 0.1  # of the levels' deviation. It counts as one change, and so matters only without repeats.

FIT_STEPS, SWEEPS = 16, 10  # the first two steps of the fit only sweep
_LEAST_CHANGE = 0.002  # of the assumed one, so that constant series stay solvable
_FIRST_SWEEPS = 2  # a blunder must lose its weight before it can sway a variance
_FREE_LEVEL = 100  # the variance of a level that is left free, over that of all values
# These bound the cost: a block holds a few matrices for each period.
_BLOCK_WELLS, _FEWEST_BLOCK_WELLS, _BLOCK_ENTRIES, _FITTED_READINGS = 128, 8, 1_000_000, 6000


@dataclass(frozen=True)
class TimeModel:
    """The model in time, with variances on the model's scale. A drift's variance is that of one period's step.

    Attributes:
        network_drift: the variance of a step that all wells take together.
        like_drift: the variance of a step that all wells of like level take together.
        wide_drift: the variance of a step that wells of like level share with their neighbors.
        own_drift: the variance of a well's own step.
        network_round: the variance of what all wells share in one period only, such as a season or a lab's bias.
        wide_round: the variance of what neighbors share in one period only.
        noise: the variance of a single reading.
        range: the distance at which the wide parts' correlation is down to 1/e.
        likeness: the difference in level at which the drifts' correlation is down to 1/e.
    """

    network_drift: float
    like_drift: float
    wide_drift: float
    own_drift: float
    network_round: float
    wide_round: float
    noise: float
    range: float
    likeness: float

    @classmethod
    def from_logarithms(cls, parameters: Mapping[str, float]) -> "TimeModel":
        """Make the model that some fitted parameters stand for."""
        return cls(**{name: float(np.exp(value)) for name, value in parameters.items()})


class BlockCovariances(NamedTuple):
    """A block's covariances: the shared ones as (wells, wells), and the usual own variances as (periods, wells)."""

    steps: Floats
    own_steps: Floats
    rounds: Floats
    noise: Floats


@dataclass(frozen=True, eq=False)
class TimeBlock:
    """The records of neighboring wells, with the factors that the sweeps have found so far.

    Attributes:
        medians: the median of each well's values.
        free_variance: the variance of a level that is left free.
        well_factor: each well's factor on the variances of its own drift and noise.
        step_factor: the factor on the variance of each of a well's own steps. It is large for a jump.
    """

    readings: Readings
    distances: Floats
    medians: Floats
    free_variance: float
    well_factor: Floats
    step_factor: Floats

    @classmethod
    def from_readings(cls, places: Places, readings: Readings, model: TimeModel) -> "TimeBlock":
        """Start with each deviation where a running median puts it: in the noise, or in a step."""
        variance = float(np.nanvar(readings.value)) + model.noise + model.own_drift
        distances, medians = cdist(places.points, places.points), median_of_known(readings.value, axis=0)
        of_readings, of_steps = running_residuals(readings.value)
        noise_factor = (NOISE_FREEDOM + of_readings**2 / model.noise) / (NOISE_FREEDOM + 1)
        step_factor = (STEP_FREEDOM + of_steps**2 / model.own_drift) / (STEP_FREEDOM + 1)
        readings = replace(readings.with_imputation_variance(variance), noise_factor=noise_factor)
        return cls(readings, distances, medians, _FREE_LEVEL * variance, np.ones(medians.size), step_factor)

    def covariances(self, model: TimeModel) -> BlockCovariances:
        """Give the covariances. Drift is shared only between like levels, so clean wells do not speak for hot ones."""
        near = np.exp(-self.distances / model.range)
        alike = np.exp(-np.abs(self.medians[:, None] - self.medians) / model.likeness)
        return BlockCovariances(
            steps=model.network_drift + (model.like_drift + model.wide_drift * near) * alike,
            own_steps=np.broadcast_to(model.own_drift * self.well_factor, self.step_factor.shape),
            rounds=model.network_round + model.wide_round * near,
            noise=np.broadcast_to(model.noise * self.well_factor, self.readings.value.shape),
        )


@dataclass(frozen=True, eq=False)
class Smoothed:
    """A block of wells, smoothed under a model."""

    block: TimeBlock
    model: TimeModel

    @classmethod
    def settled(cls, block: TimeBlock, model: TimeModel) -> "Smoothed":
        """Sweep until the factors have settled."""
        for sweep in range(SWEEPS):
            block = cls(block, model).swept(sweep)
        return cls(block, model)

    @cached_property
    def covariances(self) -> BlockCovariances:
        return self.block.covariances(self.model)

    @cached_property
    def noise(self) -> Floats:
        """The variance of each reading's noise, with its factor."""
        return self.covariances.noise * self.block.readings.noise_factor

    @cached_property
    def own_steps(self) -> Floats:
        """The variance of each well's own steps, with their factors."""
        return self.covariances.own_steps * self.block.step_factor

    @cached_property
    def walk(self) -> RandomWalk:
        """The walk of the wells about their medians."""
        readings, (steps, _, rounds, _) = self.block.readings, self.covariances
        own = np.where(readings.present, self.noise + readings.imputation_variance, np.nan)
        return RandomWalk.factored(steps, self.own_steps, rounds, own, self.block.free_variance)

    @cached_property
    def _centered(self) -> Floats:
        return np.nan_to_num(self.block.readings.value - self.block.medians)[..., None]

    @cached_property
    def drifting(self) -> Floats:
        """Each well's level with its drift, as (periods, wells)."""
        return self.block.medians + self.walk.smooth(self._centered)[..., 0]

    @cached_property
    def weights(self) -> Floats:
        """The readings times their inverse covariance, as (periods, wells); 0 in a gap."""
        return self.walk.solve(self._centered)[..., 0]

    @cached_property
    def _step_weights(self) -> Floats:
        """The weight of each step: the sum over all later readings, on which it acts."""
        return np.cumsum(self.weights[:0:-1], axis=0)[::-1]

    def _swept_steps(self, precision: Floats) -> Floats:
        """Weigh each own step like a reading: by what all readings say of it, against a prediction of zero."""
        variance = 1 / np.maximum(precision, 1 / self.block.free_variance)
        seen = self._step_weights * variance
        steps = replace(Readings.between(seen, seen, seen), noise_factor=self.block.step_factor)
        return steps.refined(seen, variance, self.covariances.own_steps, STEP_FREEDOM).noise_factor

    def swept(self, sweep: int) -> TimeBlock:
        """Improve the factors on the variances of the readings, of the steps, and of the wells.

        With B for a well's own covariance and P for the inverse of the whole, its factor is scaled by the squares
        that it shows, z' P B P z, over the count that they should come to, tr(P B).
        """
        block, walk = self.block, self.walk
        precision, of_steps = (
            np.einsum("tii->ti", own) for own in (walk.precision_within_periods, walk.precision_of_steps)
        )
        variance = 1 / np.where(block.readings.present, precision, 1)
        readings = block.readings.refined(self.weights * variance, variance, self.covariances.noise, NOISE_FREEDOM)
        if sweep < _FIRST_SWEEPS:
            return replace(block, readings=readings)
        squares = np.sum(self.own_steps * self._step_weights**2, axis=0) + np.sum(self.noise * self.weights**2, axis=0)
        count = np.sum(self.own_steps * of_steps, axis=0) + np.sum(self.noise * precision, axis=0)
        well_factor = (WELL_FREEDOM + block.well_factor * squares) / (WELL_FREEDOM + count)
        return replace(block, readings=readings, well_factor=well_factor, step_factor=self._swept_steps(of_steps))

    def evidence(self, nudged: list[TimeModel]) -> Evidence:
        """Give what the block says of each parameter, from the models in which one is nudged.

        If that moves the covariance by D, the gradient is (z' P D P z - tr(P D)) / 2. The information is u' P u / 2,
        with the effect u = D P z.
        """
        weights, step_weights, within = self.weights, self._step_weights, self.walk.precision_within_periods
        of_steps = self.walk.precision_of_steps
        by_covariances = BlockCovariances(  # twice the derivative of the log likelihood by each
            steps=step_weights.T @ step_weights - of_steps.sum(axis=0),
            own_steps=(step_weights**2 - np.einsum("tii->ti", of_steps)) * self.block.step_factor,
            rounds=weights.T @ weights - within.sum(axis=0),
            noise=(weights**2 - np.einsum("tii->ti", within)) * self.block.readings.noise_factor,
        )
        gradient, effects = [], []
        for model in nudged:
            pairs = zip(self.block.covariances(model), self.covariances, strict=True)
            slope = BlockCovariances(*((new - old) / NUDGE for new, old in pairs))
            gradient.append(sum(map(np.vdot, by_covariances, slope)) / 2)
            on_steps = step_weights @ slope.steps + slope.own_steps * self.block.step_factor * step_weights
            effects.append(weights @ slope.rounds + slope.noise * self.block.readings.noise_factor * weights)
            effects[-1][1:] += np.cumsum(on_steps, axis=0)
        stacked = np.stack(effects, axis=-1)
        return Evidence(np.array(gradient), np.tensordot(stacked, self.walk.solve(stacked), ([0, 1], [0, 1])) / 2)


def blocks_in_time(places: Places, periods: int) -> list[Integers]:
    """Cut a network into blocks, which are smaller in a long record."""
    most = int(np.clip(np.sqrt(_BLOCK_ENTRIES / periods), _FEWEST_BLOCK_WELLS, _BLOCK_WELLS))
    return estimation.blocks_of(places.x, places.y, most)


def smoothed_block(places: Places, readings: Readings, model: TimeModel, wells: Integers) -> Smoothed:
    """Smooth the records of some wells."""
    block = TimeBlock.from_readings(places.take(wells), readings.take((slice(None), wells)), model)
    return Smoothed.settled(block, model)


def normal_equation_in_time(places: Places, readings: Readings, model: TimeModel, term: Floats) -> Floats:
    """Give F' P F and F' P z, for a regression of the wells' changes on a term F, given as (periods, wells)."""
    found = np.zeros(2)
    for wells in blocks_in_time(places, len(term)):
        smoothed, own = smoothed_block(places, readings, model, wells), term[:, wells] - term[:, wells].mean(axis=0)
        found += np.vdot(own, smoothed.walk.solve(own[..., None])), np.vdot(own, smoothed.weights)
    return found


def _usual_change(readings: Readings, level_variance: float) -> float:
    """Give half the variance of the change between a well's readings, by Cressie and Hawkins' robust estimator."""
    well, period = np.nonzero(readings.present.T)
    assumed, is_bound = ASSUMED_CHANGE * np.sqrt(level_variance), readings.is_bound[period, well]
    telling = (np.diff(well) == 0) & ~(is_bound[1:] & is_bound[:-1])  # two bounds say nothing of how steady a well is
    changes = np.r_[np.diff(readings.value[period, well])[telling], assumed]
    return float(np.mean(np.sqrt(np.hypot(changes, _LEAST_CHANGE * assumed))) ** 4 / 0.457 / 2)


def time_priors(places: Places, readings: Readings, least_variance: float, from_zero: bool) -> dict[str, Prior]:
    """Scale the priors to the data, so that no unit matters. They are those of the parameters' logarithms."""
    level_variance = float(np.nanmedian(readings.value, axis=0).var()) + least_variance
    change = _usual_change(readings, level_variance)
    shares = PRIOR_SHARES if from_zero else PRIOR_SHARES | {"network_drift": PRIOR_NETWORK_DRIFT_OF_LEVELS}
    return {name: Prior(np.log(share * change), VARIANCE_SPREAD) for name, share in shares.items()} | {
        "range": Prior(np.log(PRIOR_RANGE * estimation.width(places.x, places.y)), RANGE_SPREAD),
        "likeness": Prior(np.log(PRIOR_LIKENESS * np.sqrt(level_variance)), LIKENESS_SPREAD),
    }


def fit_in_time(places: Places, readings: Readings, least_variance: float, from_zero: bool) -> TimeModel:
    """Fit the model to the wells that were read more than once, or to some blocks of them."""
    priors = time_priors(places, readings, least_variance, from_zero)
    parameters = estimation.prior_means(priors)
    model, repeated = TimeModel.from_logarithms(parameters), readings.present.sum(axis=0) > 1
    if not repeated.any():
        return model
    first, last = np.flatnonzero(readings.present.any(axis=1))[[0, -1]]
    places, readings = places.take(repeated), readings.take((slice(first, last + 1), repeated))
    every = blocks_in_time(places, len(readings.value))
    affordable = -(-_FITTED_READINGS // (every[0].size * len(readings.value)))
    blocks = [
        TimeBlock.from_readings(places.take(wells), readings.take((slice(None), wells)), model)
        for wells in estimation.some_of(every, affordable)
    ]
    for step in range(FIT_STEPS):
        smoothed = [Smoothed(block, model) for block in blocks]
        blocks = [one.swept(step) for one in smoothed]
        if step >= _FIRST_SWEEPS:
            nudged = list(map(TimeModel.from_logarithms, estimation.nudged(parameters)))
            parameters = estimation.improved(parameters, priors, [one.evidence(nudged) for one in smoothed])
            model = TimeModel.from_logarithms(parameters)
    return model
