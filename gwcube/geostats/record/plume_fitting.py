"""Weighing the shapes of plumes by how well they explain the wells. See "Plumes" in docs/model.md."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.data import Observations
from gwcube.geostats.record import estimation
from gwcube.geostats.record.plume_shapes import Shapes, candidates
from gwcube.geostats.transport import Transport
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances

LEAST_SPAN = 5.0  # a plume stands at least e^5, or 150 times, over its background; a milder rise is diffuse
SLOPE_DEVIATION = 0.6  # of the prior on a period's slope, whose mean is that period's contrast
# What a plume leaves has about this share of the variogram, which counts as so many wells.
LEFT_SHARE, LEFT_FREEDOM = 0.6, 4.0
FIRST_ODDS, FURTHER_ODDS = 4.0, 0.4  # of a plume, since the user expects one; and of each further one
IDLE_CHANCE = 0.25  # a plume that is less probable than this counts for nothing
MOST_WEIGHT = 0.75  # no real plume is as regular as these, so the map without them always keeps a share
_USUAL_PLUMES, _MOST_PLUMES = 3, 6  # without known releases, and with many
_KEPT, _MOST_WELLS, _PLACES_AT_ONCE = 256, 256, 512  # these bound the cost
_SETS_OF_PLACES_KEPT = 4  # the wells, and the few chunks of a small site


class Source(NamedTuple):
    """Where a plume seems to start, and the root mean square distance by which that may be off."""

    x: float
    y: float
    error: float


class Plume(NamedTuple):
    """One plume: the shapes that it may have, their `weights`, which sum to 1, and the `chance` that it is there."""

    shapes: Shapes
    weights: Floats
    chance: float

    def added_to(self, earlier: Floats, x: Floats, y: Floats) -> Floats:
        """Add its concentration to that of the `earlier` ones, and average the logarithm over its shapes."""
        together = self.shapes.at(x, y)
        together += np.exp(earlier)
        return np.asarray(earlier + self.chance * (self.weights @ np.log(together, out=together) - earlier))

    @property
    def source(self) -> Source:
        places = np.hstack([self.shapes.x, self.shapes.y])
        x, y = mean = self.weights @ places
        return Source(float(x), float(y), float(np.sqrt(self.weights @ np.sum((places - mean) ** 2, axis=1))))


@dataclass(frozen=True, eq=False)
class Plumes:
    """The mean that is shaped like plumes.

    Attributes:
        weight: how much it counts beside the map without it.
        slopes: how far the values rise with it in each period.
    """

    plumes: tuple[Plume, ...]
    weight: float
    slopes: Floats

    @property
    def sources(self) -> list[Source]:
        """The sources of the plumes that count by more than half."""
        return [plume.source for plume in self.plumes if plume.chance * self.weight > MOST_WEIGHT / 2]

    def shape(self, x: Floats, y: Floats) -> Floats:
        """Give the logarithm of the concentration over the background's, for a slope of 1."""
        return _shape(self, np.array([x, y], float).tobytes())


@lru_cache(maxsize=_SETS_OF_PLACES_KEPT)
def _shape(plumes: Plumes, places: bytes) -> Floats:
    """Work out `Plumes.shape`. The result is kept, since realizations ask for the same places in each period."""
    x, y = np.frombuffer(places).reshape(2, -1)
    found = np.zeros(x.size)
    for start in range(0, x.size, _PLACES_AT_ONCE):
        some = slice(start, start + _PLACES_AT_ONCE)
        for plume in plumes.plumes:
            found[some] = plume.added_to(found[some], x[some], y[some])
    found.flags.writeable = False  # all who ask share it
    return found


class _Regression(NamedTuple):
    """The regression of each period's values on a shape, with the mean left free. Shapes are (wells, shapes).

    Attributes:
        precision: the wells' inverse covariance, less the part of the mean.
        contrast: each period's deviation between the wells, over the usual one. So a clean period gets no plume.
    """

    precision: Floats
    values: Floats
    contrast: Floats

    def _normal_equations(self, shapes: Floats) -> tuple[Floats, Floats]:
        weighted, prior = self.precision @ shapes, SLOPE_DEVIATION**-2
        return np.sum(weighted * shapes, axis=0) + prior, self.values @ weighted + prior * self.contrast[:, None]

    def slopes(self, shape: Floats) -> Floats:
        information, evidence = self._normal_equations(shape[:, None])
        return np.asarray(evidence[:, 0] / information).clip(min=0)

    def log_evidence(self, shapes: Floats, left_share: float) -> Floats:
        """Integrate out the slope, and the size of what is left. All periods together count as one map."""
        information, evidence = self._normal_equations(shapes)
        whole = np.sum(self.values @ self.precision * self.values, axis=1) + (self.contrast / SLOPE_DEVIATION) ** 2
        explained = np.mean(evidence**2, axis=0) / information
        left = whole.mean() - explained + LEFT_FREEDOM * left_share
        freedom = len(self.precision) - 1 + LEFT_FREEDOM
        return np.asarray(LEFT_FREEDOM * np.log(left_share) - freedom * np.log(left) - np.log(information)) / 2


def _next_plume(
    regression: _Regression, shapes: Shapes, at_wells: Floats, earlier: Floats, is_first: bool
) -> Plume | None:
    """Weigh every shape as one more plume. Its prior grows with its rise at the wells, which must have seen it."""
    together = np.log(np.exp(earlier)[:, None] + at_wells)
    seen = (together - earlier[:, None]).max(axis=0).clip(1e-300, np.median(shapes.height))
    evidence = regression.log_evidence(together, LEFT_SHARE) + np.log(seen / seen.sum())
    (without,) = regression.log_evidence(earlier[:, None], 1.0 if is_first else LEFT_SHARE)
    chance = special.expit(special.logsumexp(evidence) - without + np.log(FIRST_ODDS if is_first else FURTHER_ODDS))
    if chance <= IDLE_CHANCE:
        return None
    best = np.argsort(-evidence)[: _KEPT + 1]
    weights = np.exp(evidence[best] - evidence[best[0]])
    weights = weights[:-1] - weights[-1] + 1e-300  # so a shape has no weight by the time that another replaces it
    return Plume(shapes.take(best[:-1]), weights / weights.sum(), float(chance - IDLE_CHANCE) / (1 - IDLE_CHANCE))


def _studied(data: Observations, values: Floats) -> Integers:
    """Give all wells; or in a large network, those around the highest."""
    highest = values.mean(axis=0).argmax()
    return np.sort(np.argsort(np.hypot(data.x - data.x[highest], data.y - data.y[highest]))[:_MOST_WELLS])


def fit_plumes(
    data: Observations, transport: Transport, values: Floats, variogram: Variogram, noise: Floats
) -> Plumes | None:
    """Add plumes one by one, for as long as the wells bear them out; None if they bear out none.

    Args:
        data: the wells, and the periods in which they were read.
        transport: the flow and the releases.
        values: the wells' completed records, on the model's scale.
        variogram: that of the map without plumes.
        noise: each well's variance in its kriging.
    """
    wells, sampled = _studied(data, values), data.sampled_periods
    places, values = data.places.take(wells), values[:, wells]
    if wells.size < 3 or not values[sampled].var(axis=1).any():
        return None
    precision = estimation.inverse(covariances(variogram.packed(1.0), places, places) + np.diag(noise[wells]))
    precision -= np.outer(precision.sum(axis=0), precision.sum(axis=0)) / precision.sum()
    contrast = values.std(axis=1) / np.sqrt(values[sampled].var(axis=1).mean())
    regression = _Regression(precision, values[sampled], contrast[sampled])
    span = np.sqrt(np.mean(np.ptp(values[sampled], axis=1) ** 2) + LEAST_SPAN**2)
    shapes = candidates(places.x, places.y, float(span), transport)
    at_wells = np.ascontiguousarray(shapes.at(places.x, places.y).T)  # (wells, shapes), for the regression
    shape = np.zeros(wells.size)
    if not (first := _next_plume(regression, shapes, at_wells, shape, is_first=True)):
        return None
    # The others are weighed given that there is a first, whose chance is that of the whole mean.
    plumes, most = [first._replace(chance=1.0)], np.clip(len(transport.releases), _USUAL_PLUMES, _MOST_PLUMES)
    while True:
        shape = plumes[-1].added_to(shape, places.x, places.y)
        if len(plumes) == most or not (further := _next_plume(regression, shapes, at_wells, shape, is_first=False)):
            return Plumes(
                tuple(plumes), MOST_WEIGHT * first.chance, _Regression(precision, values, contrast).slopes(shape)
            )
        plumes.append(further)
