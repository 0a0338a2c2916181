"""A method is an interpolator that has a name, and that can be fitted to data."""

import pkgutil
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.fitting.likelihood import Fit
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.registry import METHODS
from gwcube.kernels.arrays import Floats, Integers


@dataclass(frozen=True)
class Fitted:
    """A method that has been fitted, with what the fit has found.

    Attributes:
        reasons: the reasons for its settings, in plain sentences.
        capped: whether its mean must be kept from running far beyond the data.
        structured: False if wells close together are no more alike than any others.
        follows_flow: whether it needs the data's flow to predict.
        trials: the variograms that were tried.
        transform_reasons: the reasons that explain an ordinary kriging's transform, which co-kriging shares.
    """

    method: Interpolator
    reasons: tuple[str, ...] = ()
    capped: bool = False
    structured: bool = True
    follows_flow: bool = False
    trials: Sequence[Fit] = ()
    transform_reasons: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The name of the method; with domains, that of the first."""
        first = next(iter(self.method.by_domain.values()))
        assert isinstance(first, Method)
        return first.name


class Method(Interpolator):
    """A way to interpolate: a frozen dataclass of its settings, which is what a model file stores.

    A new one gives `name`, `fit` and `predictor`, and gets a line in `registry.METHODS`. All else has a default.

    Attributes:
        takes: the options that it uses, with `depth` and `block` if it can. Any other is refused.
        pools_periods: whether a range in `time` means its periods to it, and not one window.
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[str]] = frozenset()
    pools_periods: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, request: Request) -> Fitted:
        """Settle the method's settings from the user's options and the data."""

    @classmethod
    def usable(cls, request: Request) -> Observations:
        """Give the request's data without the values that the method can make nothing of."""
        return request.data

    @classmethod
    def predictable(cls, data: Observations, periods: list[int]) -> list[int]:
        """Keep those of some periods that it can map: the ones that have values."""
        return [period for period in periods if data.present[period].any()]

    @classmethod
    def for_covariates(cls) -> "type[Method]":
        """Give the method that maps an analyte which serves this one as a covariate."""
        return method_named("ordinary")


class MethodOverTime(Method):
    """A method that has a model over time. It can fill gaps, map periods without samples, and judge a change."""

    @classmethod
    def for_covariates(cls) -> type[Method]:
        """Give this same method, since a covariate is needed in the same periods."""
        return cls

    @classmethod
    def predictable(cls, data: Observations, periods: list[int]) -> list[int]:
        return periods

    def informing(self, data: Observations, periods: list[int]) -> Mask:
        return data.present

    def carried(self, data: Observations) -> Mask:
        return ~data.present & data.present.any(axis=0)

    @abstractmethod
    def at_wells(self, data: Observations, period: Integers, well: Integers, targets: Targets) -> Distribution: ...

    @abstractmethod
    def error_covariance(self, shared: Any, start: int, end: int) -> Callable[[Targets, Targets], Floats]: ...

    @abstractmethod
    def leave_values_out(self, data: Observations) -> list[HeldOut]: ...


def method_named(name: str) -> type[Method]:
    """Find a method's class. Its file is imported on demand, so that listing the methods costs nothing."""
    entry = METHODS[name]
    found: type[Method] = pkgutil.resolve_name(entry) if isinstance(entry, str) else entry
    return found
