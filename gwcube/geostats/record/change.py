"""The uncertainty of the change between two of the model's maps."""

from dataclasses import dataclass

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.record.completion import change_variance
from gwcube.geostats.record.predicting import RecordPredictor
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.record.spread import LocalSpread
from gwcube.geostats.systems.weighted import Kriging
from gwcube.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class ChangeCovariance:
    """The error of the true change at a place, which has three parts.

    The wells' own changes are uncertain. Kriging them between the wells errs as much as it does for wells that are left
    out. And close to a well, the maps show the noise of its two readings. What lasts is in both maps, and cancels.

    Attributes:
        kriging: the kriging of the deviations of the wells' changes, and of the local size of the errors.
        others: the covariance of each other analyte's change.
    """

    predictor: RecordPredictor
    kriging: Kriging
    others: "tuple[ChangeCovariance | None, ...]"

    @classmethod
    def between(cls, solution: Solution, start: int, end: int) -> "ChangeCovariance":
        places, without = solution.data.places, solution.left_out
        deviation = np.sqrt(change_variance(places, solution.readings, solution.model.in_time, start, end))
        errors = solution.columns - without.columns[1:]
        sizes = np.abs(errors[end] - errors[start]) / solution.kriging_deviation(without)
        spread = LocalSpread.from_errors(sizes, solution.neighborhood, model_wells=0)
        kriging = solution.kriging.of_columns(np.array([deviation, spread.factor]))
        others = tuple(None if other is None else cls.between(other, start, end) for other in solution.others)
        return cls(RecordPredictor.for_periods(solution, [start, end]), kriging, others)

    def variance(self, targets: Targets) -> Floats:
        """Give the variance of the change on the model's scale, without what errors in a covariate add."""
        solution, places = self.predictor.solution, targets.places
        kriged = self.kriging.at(places)
        of_wells, factor = kriged.columns
        share, (noise,) = self.predictor.local_part(places, solution.at_wells.shown_noise[None, self.predictor.periods])
        between_wells = factor * solution.kriging_deviation(kriged) * (1 - share)
        regression, nothing = solution.model.regression, np.zeros(1)
        of_others = [nothing if other is None else np.sqrt(other.variance(targets)) for other in self.others]
        of_terms = regression.variance([nothing] * (len(regression.slopes) - len(of_others)) + of_others)
        return np.asarray(of_wells**2 + between_wells**2 + (noise[1] - noise[0]) ** 2 + np.nan_to_num(of_terms))

    def __call__(self, first: Targets, second: Targets) -> Floats:
        """Give the covariance of the two maps' errors that leaves the change its `variance`.

        The variance that each kriged covariate adds by itself is left over, since its own model says how far it lasts.
        """
        if first.covariate_variance is None:  # a covariate's values do not enter the variance, so one pass serves both
            return np.asarray(self.predictor.at(first)[0].spread.sum(axis=0) - self.variance(first)) / 2
        of_maps = np.zeros(first.x.size)
        slopes = np.array(self.predictor.solution.model.regression.slopes[: first.covariate_variance.shape[1]])
        for end, targets in enumerate((first, second)):
            of_maps += self.predictor.at(targets)[0].spread[end]
            of_maps -= targets.covariate_variance @ slopes**2
        return (of_maps - self.variance(first)) / 2
