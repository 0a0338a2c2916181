"""An interpolator turns wells' values into predictions. Maps, points, gaps, changes and scores know only this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gwcube.geostats.data import Mask, Observations, Targets, periods_sharing_wells
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.layers import ESTIMATE_LAYERS
from gwcube.geostats.methods.summary import MethodSummary, Variography
from gwcube.geostats.prediction import HeldOut, Predictor
from gwcube.geostats.simulation.errors import CovarianceInTime
from gwcube.geostats.transforms import Identity, Transform
from gwcube.kernels.arrays import Floats, Integers

USUAL_LAYERS = frozenset({"estimate", "variance", "coverage", "exceedance", "median"})


class Scale(Protocol):
    """A transform of values, and its inverse."""

    def forward(self, values: Floats) -> Floats: ...
    def inverse(self, values: Floats) -> Floats: ...


class Repairs(NamedTuple):
    """What must be evened out in the data, so that a change of wells or of reporting limits feigns no change in a map.

    Attributes:
        gaps: the (periods, wells) to fill in from each well's own record.
        limit: the reporting limit at which to censor all values, if any.
    """

    gaps: Mask
    limit: float | None


class Interpolator(ABC):
    """A method with all its settings. Only `predictor` must be given; the rest suits a method of single periods.

    Attributes:
        gives: the layers of values that its distributions allow.
        usually_gives: the layers that a map has unless `layers` names others; and `verdict`, if that costs little.
        transform: the scale on which it works.
        nondetect: what a non-detect counts as.
        signed: False if its estimates must stop at zero.
    """

    gives: frozenset[str] = ESTIMATE_LAYERS
    usually_gives: frozenset[str] = USUAL_LAYERS
    transform: Transform = Identity()
    nondetect: str = "half"
    signed: bool = True

    @abstractmethod
    def predictor(self, data: Observations, periods: list[int], shared: Any) -> Predictor:
        """Set up for one of `groups`. `shared` is what `share` gave."""

    # These three only save time.

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        """Split periods into groups that one predictor can serve together."""
        return periods_sharing_wells(self.treated(data), periods)

    def share(self, data: Observations) -> Any:
        """Do the work that all periods have in common."""
        return None

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Predict each well without itself, or without its fold. With None, the caller sets up again for each fold.

        `rough` allows a shortcut whose errors are a few percent too small.
        """
        return None

    # These say what it makes of other periods. `MethodOverTime` changes them together.

    def informing(self, data: Observations, periods: list[int]) -> Mask:
        """Mark the values that some periods draw on, as (periods, wells)."""
        return data.in_periods(periods)

    def carried(self, data: Observations) -> Mask:
        """Mark the gaps in the wells' records that `at_wells` can predict, as (periods, wells)."""
        return np.zeros(data.values.shape, bool)

    def at_wells(self, data: Observations, period: Integers, well: Integers, targets: Targets) -> Distribution:
        """Predict some of the values that `carried` marks."""
        raise NotImplementedError

    def error_covariance(self, shared: Any, start: int, end: int) -> Callable[[Targets, Targets], Floats]:
        """Give the covariance of the errors in two periods' maps on its own scale, as a function of their targets."""
        raise NotImplementedError

    def leave_values_out(self, data: Observations) -> list[HeldOut] | None:
        """Predict each value from all others. With None, that is the same as leaving its well out."""
        return None

    def errors_over_time(self, data: Observations) -> CovarianceInTime | None:
        """Give the covariance of its errors between periods. With None, the caller finds it by cross-validation."""
        return None

    def repairs(self, present: Mask, telling: Mask, usual_limits: Collection[float]) -> Repairs:
        """Say what must be evened out before its maps of different periods can be compared.

        Args:
            present: the values that there are, as (periods, wells).
            telling: the values that show on which side of the threshold they lie.
            usual_limits: the different reporting limits that the periods mostly have.
        """
        return Repairs(~telling, max(usual_limits) if len(usual_limits) > 1 else None)

    # These describe it.

    @property
    def own_threshold(self) -> float | None:
        """The one threshold that it was fitted for, if it predicts only whether that is exceeded."""
        return None

    @property
    def by_domain(self) -> "dict[int, Interpolator]":
        """The interpolator of each domain, by its number. Without domains, all wells make one."""
        return {0: self}

    def check(self, data: Observations) -> None:  # noqa: B027 (most methods can take any data)
        """Refuse data that these settings cannot be used on, and warn of data that they can make little of."""

    def variography(self) -> Variography | None:
        """Give its variogram, if it has one."""
        return None

    def summary(self) -> MethodSummary:
        """Give its settings in words and numbers."""
        return {"transform": str(self.transform), "nondetect": self.nondetect, "neighbors": "all", "radius": None}

    def summary_on(self, data: Observations) -> MethodSummary:
        """Give those of its settings that depend on the data."""
        return {}

    # These put values as it takes them, and follow from `transform` and `nondetect`.

    def treated(self, data: Observations) -> Observations:
        """Give the data with non-detects as it takes them."""
        return data.treated(self.nondetect)

    def observed(self, data: Observations) -> Floats:
        """Give the values that its estimates are compared with. One that it keeps censored counts as half its limit."""
        return self.treated(data).substituted().values

    def on_own_scale(self, data: Observations) -> Floats:
        """Give the observed values on the scale of its transform."""
        return self.scale_in(data.domain).forward(self.observed(data))

    def scale_in(self, domain: Integers | None) -> Scale:
        """Give its transform, for values whose last axis lies in some domains."""
        return self.transform
