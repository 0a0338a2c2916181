"""The model's distribution at a place: a location, a deviation and a shape, whose tails are tapered."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from gwcube.geostats.distributions import MASS, SCORES, Distribution
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats, strips
from gwcube.kernels.squeezing import squeeze, tapered_quantiles

_FAR_SCORE = 8.0  # beyond `SCORES` the tails run straight on to this, so that a probability reaches 0 without a step
_TOUCHING = 1e-9  # the margin under a ceiling, which no rounding can pass
_CHANGE_SCORES, _CHANGE_MASS = np.polynomial.hermite_e.hermegauss(5)


class Taper(NamedTuple):
    """A taper by tanh, which squeezes values beyond `low` and `high` into the margins `below` and `above`.

    Those four broadcast to (periods, places).

    Attributes:
        floor: the least that the quantile at each of `SCORES` may be.
    """

    low: Floats
    high: Floats
    below: Floats
    above: Floats
    floor: Floats

    def take(self, periods: list[int] | np.ndarray) -> "Taper":
        """Keep some periods, as rows. An array of two axes gives each value its own."""
        index = np.array(periods)[:, None] if np.ndim(periods) == 1 else periods
        return Taper(*(ends[index, 0] for ends in self[:4]), self.floor)  # type: ignore[call-arg]

    def under(self, ceiling: Floats | None) -> "Taper":
        """Let no value pass a ceiling, where there is one. It is for levels, which have no other taper."""
        if ceiling is None:
            return self
        return self._replace(high=np.fmin(self.high, ceiling - 2 * _TOUCHING), above=np.array(_TOUCHING))

    def squeezed(self, values: Floats) -> Floats:
        """Bring values within the margins, in place."""
        return squeeze(values, self.low, self.high, self.below, self.above)

    def unsqueezed(self, values: Floats) -> Floats:
        """Take values back out of the margins. One beyond them becomes infinite."""
        within = values.clip(self.low, self.high)
        if (within == values).all():
            return values
        margin = np.select([values > within, values < within], [self.above, self.below], 1.0)
        with np.errstate(divide="ignore"):
            return np.asarray(within + margin * np.arctanh(((values - within) / margin).clip(-1, 1)))


@dataclass(frozen=True, eq=False)
class Shaped(Distribution):
    """A distribution whose quantiles at `SCORES` are a location plus a deviation times a tail, on a transform's scale.

    Attributes:
        tails: the standardized quantiles, rising and 0 in the middle.
        scored_on: the scale of `center`, if that is not the transform's.
    """

    location: Floats
    deviation: Floats
    tails: Floats
    taper: Taper
    transform: Transform
    scored_on: Transform | None = None

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The scores and tails, with a far one at either end."""
        slopes = np.diff(self.tails)[[0, -1]] / (SCORES[1] - SCORES[0])
        low, high = self.tails[[0, -1]] + slopes * (_FAR_SCORE - SCORES[-1]) * [-1, 1]
        return np.r_[-_FAR_SCORE, SCORES, _FAR_SCORE], np.r_[low, self.tails, high]

    def on_scale(self, scores: Floats | float) -> Floats:
        """Give the quantiles at some normal scores, on the scale of the transform."""
        # `SCORES` are evenly spaced, so a division finds each segment, several times as fast as np.interp's search.
        steps = (np.clip(scores, -_FAR_SCORE, _FAR_SCORE) - SCORES[0]) / (SCORES[1] - SCORES[0])
        *ends, floor = self.taper
        return tapered_quantiles(steps, self.tails, floor, self.location, self.deviation, ends)

    @cached_property
    def center(self) -> Floats:  # type: ignore[override]
        """The median, on the scale of the transform."""
        median = self.on_scale(0.0)
        return median if self.scored_on is None else self.scored_on.forward(self.transform.inverse(median))

    @property
    def spread(self) -> Floats:  # type: ignore[override]
        return self.deviation**2

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        median = self.quantile(0.5)
        first, second = np.zeros((2, *median.shape))
        for score, mass in zip(SCORES, MASS, strict=True):
            offset = self.transform.inverse(self.on_scale(score)) - median
            first += mass * offset
            second += mass * offset**2
        return median + first, np.maximum(second - first**2, 0)

    @property
    def mean(self) -> Floats:
        return self._moments[0]

    @property
    def variance(self) -> Floats:
        return self._moments[1]

    def quantile(self, level: float) -> Floats:
        return self.transform.inverse(self.on_scale(float(special.ndtri(level))))

    def at_scores(self, scores: Floats) -> Floats:
        found = np.empty(scores.shape)
        for rows in strips(*scores.shape):
            found[rows] = self.transform.inverse(self.on_scale(np.where(np.isnan(scores[rows]), 0, scores[rows])))
        return found

    def above(self, value: Floats | float) -> Floats:
        value, floor = self.transform.forward(np.atleast_1d(np.asarray(value, float))), self.taper.floor
        margin = self.taper.unsqueezed(np.broadcast_to(value, self.location.shape)) - self.location
        tail = np.divide(margin, self.deviation, out=np.where(margin < 0, -np.inf, np.inf), where=self.deviation > 0)
        score = np.interp(tail, *self._curve[::-1], left=-np.inf, right=np.inf)
        if floor[0] < floor[-1]:
            score = np.minimum(score, np.interp(value, floor, SCORES, left=-np.inf, right=np.inf))
        return np.where(np.isnan(self.location + self.deviation), np.nan, special.ndtr(-score))

    def difference_variance(self, later: Self, covariance: Floats) -> Floats:
        """Give the variance of a change: the later value is this one, plus the location's change and a normal error."""
        error = np.sqrt(np.maximum(self.spread + later.spread - 2 * covariance, 0))
        first, second = np.zeros((2, *error.shape))
        for tail, floor, mass in zip(self.tails, self.taper.floor, MASS, strict=True):
            before = self.transform.inverse(
                np.maximum(self.taper.squeezed(self.location + tail * self.deviation), floor)
            )
            for score, share in zip(_CHANGE_SCORES, _CHANGE_MASS / _CHANGE_MASS.sum(), strict=True):
                after = later.taper.squeezed(later.location + tail * self.deviation + score * error)
                change = later.transform.inverse(np.maximum(after, floor)) - before
                first += mass * share * change
                second += mass * share * change**2
        return np.maximum(second - first**2, 0)
