"""What a method is. Maps, points, gaps, changes and validation know a method only through this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, TypedDict

from gwcube.geostats.data import Observations, Targets, periods_sharing_wells
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.fitting.jointly import JointModel
from gwcube.geostats.fitting.likelihood import Fit
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.layers import ESTIMATE_LAYERS
from gwcube.geostats.prediction import HeldOut, Predictor
from gwcube.geostats.simulation.errors import CovarianceInTime
from gwcube.geostats.systems.in_time import SpaceTimeModel
from gwcube.geostats.transforms import Identity, Transform
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers


class MethodSummary(TypedDict, total=False):
    """A method's settings, in words and numbers. Each method gives those that it has."""

    transform: str
    nondetect: str
    neighbors: int | str
    radius: float | None
    variogram: str
    practical_range: float | None
    trend: str
    time_variogram: str
    k: float
    noise: float
    separable: bool
    time_window: int | None
    power: float
    zone: str
    min_wells: int
    members: dict[str, float]
    smooth: bool
    in_time: dict[str, float]
    gain_at_wells: float
    gain_between_wells: float


def joint_summary(joint: JointModel | None) -> MethodSummary:
    """What co-kriging gained."""
    return {"gain_at_wells": joint.gain_at_wells, "gain_between_wells": joint.gain_between_wells} if joint else {}


class Scale(Protocol):
    """A transform there and back."""

    def forward(self, values: Floats) -> Floats: ...
    def inverse(self, values: Floats) -> Floats: ...


class Variography(NamedTuple):
    """The spatial structure that a method assumes, on the scale of its transform and less its trend."""

    variogram: Variogram
    trend: str
    in_time: SpaceTimeModel | None = None


@dataclass(frozen=True)
class Fitted:
    """What fitting a method gives.

    Attributes:
        reasons: why it is as it is, in plain sentences.
        capped: whether its mean must be kept from running far beyond the data.
        structured: False if wells close together are no more alike than any others.
        follows_flow: whether it needs the data's flow to predict.
        trials: the variograms that were tried.
    """

    method: "Method"
    reasons: tuple[str, ...] = ()
    capped: bool = False
    structured: bool = True
    follows_flow: bool = False
    trials: Sequence[Fit] = ()


class Method(ABC):
    """A way to interpolate: a frozen dataclass of its settings, which is what a model file stores.

    A new one declares its `name`, offers `fit` and `predictor`, and gets a line in `registry.METHODS`. All else
    has a default.

    Attributes:
        takes: the options that it uses. Any other is refused.
        gives: the layers of values that it can give.
        gives_blocks: whether it can predict means over cells.
        uses_record: whether a period draws on the others. Such a method offers `leave_values_out`.
        knows_time: whether it also has a model over time. It can then map periods without values, and offers
            `at_wells` and `error_covariance`.
        pools_periods: whether a range in time means its periods to it, and not one window.
        holds_steady: whether its maps stay the same when only the wells or the reporting limits change.
        uses_depth: whether it can take a third coordinate.
        maps_classes: whether the layer `class` is among its usual ones.
        always_judged: whether its verdict costs so little that every result carries it.
        transform: the scale on which it works.
        signed: False if its estimates must be stopped at zero.
    """

    name: ClassVar[str]
    takes: ClassVar[frozenset[str]] = frozenset()
    gives: ClassVar[frozenset[str]] = ESTIMATE_LAYERS
    gives_blocks: ClassVar[bool] = False
    uses_record: ClassVar[bool] = False
    knows_time: ClassVar[bool] = False
    pools_periods: ClassVar[bool] = False
    holds_steady: ClassVar[bool] = False
    uses_depth: ClassVar[bool] = True
    maps_classes: ClassVar[bool] = True
    always_judged: ClassVar[bool] = False

    transform: Transform = Identity()
    nondetect: str = "half"
    signed: bool = True

    @classmethod
    @abstractmethod
    def fit(cls, request: Request) -> Fitted:
        """Settle the method's settings from the user's options and the data."""

    @abstractmethod
    def predictor(self, data: Observations, periods: list[int], shared: Any) -> Predictor:
        """Set up for one of `groups`. `shared` is what `share` gave."""

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        """The periods that one predictor can serve together."""
        return periods_sharing_wells(self.treated(data), periods)

    def share(self, data: Observations) -> Any:
        """Do the work that all periods have in common."""
        return None

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Predict each well without itself, or without its fold; None if only setting up again and again will do.

        `rough` allows a shortcut that is a few percent too good, for comparing like with like.
        """
        return None

    def leave_values_out(self, data: Observations) -> list[HeldOut]:
        """Predict each value from all others, its own well's among them. Only if it `uses_record`."""
        raise NotImplementedError

    def at_wells(self, data: Observations, period: Integers, well: Integers, targets: Targets) -> Distribution:
        """Predict values that were not measured, at the data's own wells. Only if it `knows_time`."""
        raise NotImplementedError

    def error_covariance(self, shared: Any, start: int, end: int) -> Callable[[Targets, Targets], Floats]:
        """How the errors of two periods' maps go together, on its own scale. Only if it `knows_time`."""
        raise NotImplementedError

    def errors_over_time(self, data: Observations) -> CovarianceInTime | None:
        """Say how far its errors last from period to period; None leaves that to be found by validation."""
        return None

    @classmethod
    def usable(cls, request: Request) -> Observations:
        """The request's data, without the values that the method can make nothing of."""
        return request.data

    def check(self, data: Observations) -> None:  # noqa: B027 (most methods can take any data)
        """Refuse data that these settings cannot be used on."""

    @property
    def own_threshold(self) -> float | None:
        """The one threshold that it holds for, if it predicts only whether that is exceeded."""
        return None

    def variography(self) -> Variography | None:
        """Its variogram, if it has one."""
        return None

    def summary(self) -> MethodSummary:
        """Its settings, for people."""
        return {"transform": str(self.transform), "nondetect": self.nondetect, "neighbors": "all", "radius": None}

    def summary_on(self, data: Observations) -> MethodSummary:
        """Those of its settings that depend on the data."""
        return {}

    def treated(self, data: Observations) -> Observations:
        """The data with non-detects as it takes them."""
        return data.treated(self.nondetect)

    def observed(self, data: Observations) -> Floats:
        """The values that its estimates are compared with. One that it keeps censored counts as half its limit."""
        return self.treated(data).substituted().values

    def on_own_scale(self, data: Observations) -> Floats:
        """Those values, transformed."""
        return self.scale_in(data.domain).forward(self.observed(data))

    def scale_in(self, domain: Integers | None) -> Scale:
        """Its transform, for values whose last axis lies in some domains."""
        return self.transform
