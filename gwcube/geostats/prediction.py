"""What methods give: predictions at targets, and at wells that are left out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.nearest import nearest_distance


@dataclass(frozen=True, eq=False)
class Prediction:
    """A method's answer at some targets.

    Attributes:
        used: the number of wells that each target draws on.
        trend_dropped: where the wells could not carry the whole trend.
        covariate_effect: the shift of the center if a kriged covariate is off by its standard error, as (covariates,
            targets).
        extra_layers: the method's own layers, as (targets).
        error_variance: the variance of the predictor's `error_system`, as (targets).
        common_share: the share of each target's variance that comes from one error, which all places have in common.
        parts: the predictions that this one is joined from, one per domain.
    """

    distribution: Distribution
    used: Floats
    trend_dropped: Mask | None = None
    covariate_effect: Floats | None = None
    extra_layers: Mapping[str, Floats] = field(default_factory=dict)
    error_variance: Floats | None = None
    common_share: Floats | float = 0.0
    parts: Sequence["Prediction"] = ()


class Predictor(ABC):
    """A method that is set up for one of its `groups` of periods."""

    wells: Observations

    @property
    def batch(self) -> int | None:
        """The most targets that it should get at once; None for any number."""
        return None

    @abstractmethod
    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        """Predict a new well at each target. Without `variance`, only the mean is needed."""

    def error_system(self, shared: Any) -> ErrorSystem | None:
        """Give the system that says how errors at different places are correlated. Simulation needs one.

        `shared` is what its method's `share` gave.
        """
        return None

    def error_systems(self, shared: Any) -> dict[int, ErrorSystem | None]:
        """Give the error system of each domain, by its number."""
        return {0: self.error_system(shared)}

    def error_variance(self, targets: Targets, prediction: Prediction) -> Floats:
        """Give the kriging variance of the error system at some targets."""
        assert prediction.error_variance is not None
        return prediction.error_variance

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark where wells support the prediction, as (targets) or (periods, targets)."""
        return np.isfinite(prediction.distribution.center[0])

    def distances(self, targets: Targets) -> Floats:
        """Give the distance to the nearest well, as (targets) or (periods, targets)."""
        return nearest_distance(self.wells.places, targets.places)


class HeldOut(NamedTuple):
    """Predictions of some values, made without them. `period` and `well` broadcast to the distribution's shape."""

    period: Integers
    well: Integers
    distribution: Distribution

    @classmethod
    def of_group(cls, periods: list[int], wells: Integers, distribution: Distribution) -> "HeldOut":
        """Wrap predictions of the same wells in several periods."""
        return cls(np.array(periods)[:, None], wells, distribution)
