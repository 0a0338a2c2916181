"""A blend of three ways to predict, made to meet the wells.

`model.py` names the members. Their spread follows the errors of the wells nearby, and their tails are those
of wells that were left out. Their quantiles are averaged, and then moved to each well's own value as a place
comes close to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcube.errors import counted
from gwcube.geostats.blend.fields import all_for_mean
from gwcube.geostats.blend.fitting import FEWEST_WELLS, fit_blend
from gwcube.geostats.blend.model import MEMBERS, BlendModel
from gwcube.geostats.blend.predicting import BlendPredictor, BlendSolution, held_out_of
from gwcube.geostats.data import Mask, Observations, hidden_tenths
from gwcube.geostats.fitting.in_space import neighbor_count
from gwcube.geostats.fitting.jointly import joint_reasons
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.methods.interpolator import USUAL_LAYERS
from gwcube.geostats.methods.summary import MethodSummary, Variography, joint_summary
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.systems.size import NEIGHBORS, check_size
from gwcube.geostats.systems.weighted import ALL_FOR_VARIANCE
from gwcube.kernels.arrays import Integers

_PERIODS_AT_ONCE = 8


@dataclass(frozen=True)
class Blend(BlendModel, Method):
    """The method `blend`, which needs no option and gives a whole distribution from any data."""

    name = "blend"
    takes = frozenset({"block", "depth", "neighbors", "nondetect", "with_"})
    gives = ESTIMATE_LAYERS | UNCERTAINTY_LAYERS
    usually_gives = USUAL_LAYERS | {"class", "verdict"}

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        data, options = request.data, request.options
        neighbors = data.x.size if options.get("neighbors") == "all" else neighbor_count(options, None)
        if neighbors:
            check_size(data, neighbors, None)
        method = fit_blend(cls, data, neighbors, options.get("nondetect") or "model", request.signed)
        return Fitted(method, (*method._in_words(data), *joint_reasons(method.joint, request.other_analytes)))

    def _in_words(self, data: Observations) -> list[str]:
        wells, (levels, ranks, neighbors) = data.x.size, self.weights
        repeats = data.present.sum(axis=0).max() > 1
        scale = "values" if self.transform.linear else "logarithms"
        if wells < FEWEST_WELLS:
            return [f"With {counted(wells, 'well')}, the map is kriged from a usual variogram. Its band is assumed."]
        reasons = [
            f"The map is a blend: {levels:.0%} kriging of the wells' {scale}"
            + (", with each well carried through the periods in which it was not sampled" if repeats else "")
            + f"; {ranks:.0%} kriging of their ranks, which extreme wells cannot sway; and {neighbors:.0%} the "
            "values of the nearest wells. The shares follow how well each predicts wells that are left out.",
            "The band is as wide as the errors at the wells nearby, and its tails stay close to the measured range.",
            "The map meets each well, and fades to its surroundings within the wells' spacing."
            + (
                " Only the scatter that repeated samples show is smoothed, and a concentration by at most 20%."
                if repeats
                else ""
            ),
        ]
        if self.summary_on(data):
            most = all_for_mean(len(data.sampled_periods))
            reasons.append(f"Each cell uses its {NEIGHBORS} nearest wells, since there are over {most:,}.")
        return reasons

    def summary_on(self, data: Observations) -> MethodSummary:
        """Give the number of neighbors, if the network is too large for all wells to be used."""
        is_large = self.neighbors is None and data.sampled_wells.size > all_for_mean(len(data.sampled_periods))
        return {"neighbors": NEIGHBORS} if is_large else {}

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        """Group any periods; fewer in a large network, since each brings its own systems."""
        most = _PERIODS_AT_ONCE if data.x.size <= ALL_FOR_VARIANCE else 2
        return [list(periods[start : start + most]) for start in range(0, len(periods), most)]

    def share(self, data: Observations) -> BlendSolution:
        return BlendSolution.solved(self, data)

    def predictor(self, data: Observations, periods: list[int], shared: BlendSolution) -> BlendPredictor:
        return BlendPredictor.for_periods(shared, periods)

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Offer only a rough shortcut, in which a well keeps its part in the ranks and in its neighbors' errors."""
        return held_out_of(self, data) if rough and folds is None else None

    def informing(self, data: Observations, periods: list[int]) -> Mask:
        """Mark all values, since the wells' levels come from all periods."""
        return data.present

    def leave_values_out(self, data: Observations) -> list[HeldOut]:
        """Hide a tenth of the values at a time, with each well's spread over the tenths."""
        found = []
        for hidden in hidden_tenths(data):
            solution = self.share(data.only(~hidden))
            for period in np.flatnonzero(hidden.any(axis=1)).tolist():
                wells = np.flatnonzero(hidden[period])
                prediction = BlendPredictor.for_periods(solution, [period]).predict(data.targets(wells))
                found.append(HeldOut.of_group([period], wells, prediction.distribution))
        return found

    def variography(self) -> Variography:
        """Give the variogram of the wells' lasting levels."""
        return Variography(self.variogram, "none")

    def summary(self) -> MethodSummary:
        return (
            super().summary()
            | {
                "members": dict(zip(MEMBERS, self.weights, strict=True)),
                "variogram": str(self.variogram),
                "practical_range": float(f"{self.variogram.practical_range:.5g}"),
                "trend": "none",
                "neighbors": self.neighbors or "all",
            }
            | joint_summary(self.joint)
        )
