"""The uncertainty of a model that was fitted to few wells. Each realization draws its own departure from it.

The sizes were set so that 90% intervals of area and mass hold on synthetic sites; see docs/plumes.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations
from gwcube.geostats.transforms import natural_scale
from gwcube.kernels.arrays import Floats, Integers

_OF_RANGE, _OF_SPREAD, _OF_EXCESS = 1.0, 0.6, 0.15  # each over the root of the wells that bear on it
_OF_LEVEL, _FEW_WELLS, _FADING = 0.55, 12, 0.55  # with so few wells; it fades with this power of their number
_MOST_SKEWNESS = 1.5
_CORRECTED_BIAS, _OF_BIAS = 0.9, 0.8  # the share of the bias that is corrected, and its relative uncertainty
_MOST_SCORE = 3


class Deviation(NamedTuple):
    """How one realization departs from the fitted model.

    Attributes:
        stretch: a factor on the ranges.
        spread: a factor on the errors.
        level: a shift of all errors together, in their own deviations.
        excess: a factor on how far values exceed the limit.
    """

    stretch: float
    spread: float
    level: float
    excess: float


class ModelUncertainty(NamedTuple):
    """The standard deviations of a `Deviation`'s level, and of the logarithms of its factors.

    Attributes:
        of_preference: the deviation of a shift that is only downward. Wells are drilled where the pollution is, so the
            area without any may be cleaner than they suggest.
        of_source: the deviation of a factor on the excess that is only upward. A few wells seldom hit a plume's peak.
        bias: the mean of a shift that corrects how the model errs at the plume's edge.
    """

    of_range: float = 0.0
    of_spread: float = 0.0
    of_level: float = 0.0
    of_preference: float = 0.0
    of_excess: float = 0.0
    of_source: float = 0.0
    bias: float = 0.0

    def draw(self, random: np.random.Generator) -> Deviation:
        """Draw one departure.

        The one-sided parts leave half of the realizations alone, and so hardly move the median.
        """
        stretch, spread, level, preference, excess, bias = random.normal(size=6)
        return Deviation(
            np.exp(self.of_range * stretch),
            np.exp(self.of_spread * spread),
            self.of_level * level - self.of_preference * max(preference, 0) + self.bias * (1 + _OF_BIAS * bias),
            np.exp(self.of_excess * excess + self.of_source * max(excess, 0)),
        )


def _of_period(wells: Observations, even_places: Floats, threshold: float) -> ModelUncertainty:
    count, values = wells.x.size, wells.substituted().values[0]
    of_model = ModelUncertainty(
        of_range=_OF_RANGE / np.sqrt(count),
        of_spread=_OF_SPREAD / np.sqrt(count),
        of_level=min(_OF_LEVEL * (_FEW_WELLS / count) ** _FADING, 1),
    )
    scaled = natural_scale(wells).forward(values)
    if not wells.from_zero or np.ptp(scaled) == 0:
        return of_model
    scores = (scaled - scaled.mean()) / scaled.std()
    nearest = KDTree(np.column_stack([wells.x, wells.y])).query(even_places)[1]
    share_of_area = np.bincount(nearest, minlength=count) / len(even_places)
    mean_over_area = share_of_area @ scores  # that over the wells is zero
    mass = share_of_area * values * (values > threshold)
    carriers = mass.sum() ** 2 / np.sum(mass**2) if mass.any() else 1.0  # how many wells the mass rests on
    skewness = np.clip(
        np.mean(scores**3), 0, _MOST_SKEWNESS
    )  # of logarithms: a plume has it, and a patchy background not
    return of_model._replace(
        of_preference=max(-mean_over_area, 0),
        of_excess=_OF_EXCESS / np.sqrt(carriers),
        of_source=skewness / np.sqrt(carriers),
    )


def model_uncertainty(
    data: Observations, periods: list[int], even_places: Floats, threshold: float
) -> ModelUncertainty:
    """Give the median uncertainty over some periods, so that it cannot pass for a change.

    `even_places` cover the area.
    """
    sampled = [period for period in periods if data.present[period].any()] or data.sampled_periods
    return ModelUncertainty(
        *np.median([_of_period(data.sampled_in([period]), even_places, threshold) for period in sampled], axis=0)
    )


def bias_at_edge(wells: Integers, errors: Floats, from_limit: Floats) -> float:
    """Give how far values near the limit lie above their predictions, as far as that stands out from chance.

    Between hot wells and non-detects, a map falls too soon. `errors` are those of values that were left out, and
    `from_limit` is how far their predictions lie from the limit; both in standard deviations.
    """
    known = np.isfinite(errors + from_limit)
    wells, scores = wells[known], np.clip(-errors[known], -_MOST_SCORE, _MOST_SCORE)
    weights = np.exp(-(from_limit[known] ** 2) / 2)
    of_wells = np.bincount(wells, weights)
    if weights.sum() < 1:
        return 0.0
    mean = np.average(scores, weights=weights)
    by_chance = np.sum(of_wells**2) / weights.sum() ** 2  # the mean's variance: a well's errors repeat
    return float(_CORRECTED_BIAS * mean**3 / (mean**2 + by_chance))
