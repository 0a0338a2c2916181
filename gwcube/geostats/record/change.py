"""The uncertainty of the change between two of the model's maps, or of a trend through several."""

from dataclasses import dataclass

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.record.completion import change_deviations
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
        weights: the weight of each of the predictor's periods in the change. They sum to zero.
        kriging: the kriging of the deviations of the wells' changes, and of the local size of the errors.
        others: the covariance of each other analyte's change.
    """

    predictor: RecordPredictor
    weights: Floats
    kriging: Kriging
    others: "tuple[ChangeCovariance | None, ...]"

    @classmethod
    def between(cls, solution: Solution, start: int, end: int) -> "ChangeCovariance":
        return cls.over(solution, [start, end], np.array([-1.0, 1.0]))

    @classmethod
    def over(cls, solution: Solution, periods: list[int], weights: Floats) -> "ChangeCovariance":
        """Set up for any weighted sum of some periods' maps."""
        predictor, solution = RecordPredictor.for_periods(solution, periods), solution.of_changes
        places, without, contrast = solution.data.places, solution.left_out, np.zeros(len(solution.columns))
        contrast[periods] = weights
        (deviation,) = change_deviations(places, solution.readings, solution.model.in_time, contrast[None])
        sizes = np.abs(contrast @ (solution.columns - without.columns[1:])) / solution.kriging_deviation(without)
        factor = LocalSpread.from_errors(sizes, solution.neighborhood, model_wells=0).factor
        columns = np.array([solution.with_controls(deviation), solution.with_controls(factor)])
        others = tuple(None if other is None else cls.over(other, periods, weights) for other in solution.others)
        return cls(predictor, weights, solution.kriging.of_columns(columns), others)

    def variance(self, targets: Targets) -> Floats:
        """Give the variance of the change on the model's scale, without what errors in a covariate add."""
        solution, places = self.predictor.solution, targets.places
        kriged = self.kriging.at(places)
        of_wells, factor = kriged.columns
        share, (noise,) = self.predictor.local_part(places, solution.at_wells.shown_noise[None, self.predictor.periods])
        if not solution.controls.given.all():  # near a control that moves, the change is no surer than elsewhere
            share = np.zeros(share.size)
        between_wells = factor * solution.kriging_deviation(kriged) * (1 - share)
        regression, nothing = solution.model.regression, np.zeros(1)
        of_others = [nothing if other is None else np.sqrt(other.variance(targets)) for other in self.others]
        of_terms = regression.variance([nothing] * (len(regression.slopes) - len(of_others)) + of_others)
        if self.predictor.drift and solution.data.pumps:
            of_terms += (self.weights @ np.asarray(self.predictor.drift.at(targets).pumping_error)) ** 2
        # No well has seen what the shape of a plume adds to a change, so that is as uncertain as it is large.
        if self.predictor.plumes:
            of_terms += (self.weights @ self.predictor.plumes.at(places)) ** 2
        return np.asarray(of_wells**2 + between_wells**2 + (self.weights @ noise) ** 2 + np.nan_to_num(of_terms))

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
