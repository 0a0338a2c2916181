"""The trend of a job's maps: the slope of a straight line through all their periods, and its error."""

from dataclasses import dataclass

import numpy as np

from gwcube.cube.periods import MONTHS
from gwcube.errors import OptionError
from gwcube.geostats.data import Targets
from gwcube.geostats.layers import Layers
from gwcube.geostats.record.change import ChangeCovariance
from gwcube.kernels.arrays import Floats
from gwcube.modeling.job import Job, Ready, Shared
from gwcube.modeling.solutions import solutions_by_domain

PURPOSE = "The layer trend"


def trend_weights(job: Job) -> Floats:
    """Give each period's weight in the least squares slope per year. It is 0 for one without samples.

    Each part of the year has a level of its own, so that a season is no trend.
    """
    selection = job.selection
    periods, in_year = np.array(selection.periods), 12 // MONTHS[selection.period]
    sampled, offsets = job.data.present[periods].any(axis=1), np.zeros(periods.size)
    for part in np.unique(periods[sampled] % in_year):
        alike = sampled & (periods % in_year == part)
        offsets[alike] = (periods[alike] - periods[alike].mean()) / in_year
    if not offsets.any():
        raise OptionError(
            f"No season was sampled twice from {job.labels[0]} to {job.labels[-1]}, so a trend cannot be told from a "
            "season. Give a longer time, or leave out the layer trend.",
            "layers",
        )
    return np.asarray(offsets / (offsets @ offsets))


@dataclass(frozen=True, eq=False)
class TrendOfMaps:
    """The predictors of the periods that have a weight, and the error of their weighted sum in each domain."""

    job: Job
    weights: dict[int, float]
    ready: list[Ready]
    errors: dict[int, ChangeCovariance]

    @classmethod
    def from_job(cls, job: Job, shared: Shared) -> "TrendOfMaps":
        weights = {period: own for period, own in zip(job.selection.periods, trend_weights(job), strict=True) if own}
        job, each = job.for_periods(list(weights)), np.array(list(weights.values()))
        errors = {
            domain: ChangeCovariance.over(solution, list(weights), each)
            for domain, solution in solutions_by_domain(job, shared, PURPOSE).items()
        }
        return cls(job, weights, [job.ready(group, shared) for group in job.groups()], errors)

    def layers(self, places: Targets) -> Layers:
        """Give the trend and its standard error.

        On a curved scale, that is the error on the model's scale times the mean slope of the curve, and the trend
        is as uncertain in proportion as the values are.
        """
        job, targets = self.job, self.job.located(places)
        trend, stretch, level_error = np.zeros((3, places.x.size))
        scale, is_curved = job.method.scale_in(targets.domain), not job.method.transform.linear
        for ready in self.ready:
            found = job.evaluate(ready, places, ["estimate", "variance"] if is_curved else ["estimate"])
            trend += [self.weights[period] for period in ready.periods] @ found["estimate"]
            if is_curved:
                center, step = scale.forward(found["estimate"]), 1e-4
                slopes = (scale.inverse(center + step) - scale.inverse(center - step)) / (2 * step)
                stretch += slopes.sum(axis=0) / len(self.weights)
                level_error += np.sum(np.sqrt(found["variance"]) / slopes, axis=0) / len(self.weights)
        variance = np.full(places.x.size, np.nan)
        for domain, errors in self.errors.items():
            inside = np.full(places.x.size, True) if targets.domain is None else targets.domain == domain
            variance[inside] = errors.variance(targets.take(inside))
        if is_curved:
            variance = variance * stretch**2 + (trend * level_error) ** 2
        return {"trend": trend[None], "trend_error": np.where(np.isnan(trend), np.nan, np.sqrt(variance))[None]}
