"""Mapping each sampling event from its own samples alone, as many regulators require."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from gwcube.geostats.data import Keyed, Mask, Observations, Targets
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.methods.record import Record, transform_for
from gwcube.geostats.methods.summary import MethodSummary
from gwcube.geostats.options import MethodOptions
from gwcube.geostats.prediction import HeldOut, Prediction, Predictor
from gwcube.geostats.record.distribution import Shaped
from gwcube.geostats.record.predicting import RecordPredictor
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats, Integers

_FITS_KEPT = 64
# The data themselves bring depths, covariates and other analytes.
_PASSED_ON = frozenset({"anisotropy", "neighbors", "nondetect", "radius", "smooth", "transform"})


def _own_samples(data: Observations, period: int) -> Observations:
    own = data.sampled_in([period])
    if own.controls:
        own = replace(own, controls=own.controls.sampled_in([0]) if own.controls.present.any() else None)
    return replace(own, others=tuple(other.take(wells=other.present[0]) for other in own.others))


@lru_cache(maxsize=_FITS_KEPT)
def _fitted(options: tuple[tuple[str, Any], ...], signed: bool, own: Keyed) -> Interpolator:
    """Fit one period. The fit is cached, since its verdict, its map and its use as a covariate all need it."""
    names = tuple(map(str, range(len(own.data.others))))
    return Record.fit(
        Request(own.data, [0], cast(MethodOptions, dict(options)), "", "", signed, other_analytes=names)
    ).method


@dataclass(frozen=True)
class Event(Method):
    """The default model, fitted anew to each period. So no later or earlier sample can change an event's map.

    Attributes:
        transform: the scale on which all periods are scored together, and nothing else.
        options: the options of each period's fit.
    """

    name = "event"
    takes = Record.takes
    gives = Record.gives
    usually_gives = Record.usually_gives

    options: dict[str, Any]
    transform: Transform
    nondetect: str = "model"
    signed: bool = True

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        """Keep the options, since there is nothing that the periods share."""
        options = {name: value for name, value in request.options.items() if name in _PASSED_ON}
        method = cls(options, transform_for(request), request.options.get("nondetect") or "model", request.signed)
        through = "Each map is the regional picture." if options.get("smooth") else "Each map passes through them."
        reasons = [f"Each period is fitted and mapped from its own samples alone. {through}"]
        if transport := request.data.transport:
            reasons.append(
                f"Each has plumes toward {transport.bearing:.0f} degrees, as far as its wells bear them out."
            )
        return Fitted(method, tuple(reasons))

    def _fitted_to(self, own: Observations) -> Interpolator:
        return _fitted(tuple(self.options.items()), self.signed, Keyed(own.digest(), own))

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        return [[period] for period in periods]

    def predictor(self, data: Observations, periods: list[int], shared: None) -> "EventPredictor":
        """Fit the period, and set up its predictor."""
        own = _own_samples(data, periods[0])
        return EventPredictor(own, RecordPredictor.for_periods(self._fitted_to(own).share(own), [0]), self.transform)

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Offer only the default model's rough shortcut."""
        if folds is not None or not rough:
            return None
        found = []
        for period in periods:
            own, wells = _own_samples(data, period), np.flatnonzero(data.present[period])
            for _, well, distribution in self._fitted_to(own).leave_wells_out(own, [0], rough=True) or ():
                assert isinstance(distribution, Shaped)
                found.append(HeldOut.of_group([period], wells[well], replace(distribution, scored_on=self.transform)))
        return found

    def summary(self) -> MethodSummary:
        given: Any = {name: self.options[name] for name in self.options.keys() & {"neighbors", "radius", "smooth"}}
        return super().summary() | given


@dataclass(frozen=True, eq=False)
class EventPredictor(Predictor):
    """One period's own model, whose predictions are scored on the scale of all periods."""

    wells: Observations
    own: RecordPredictor
    scored_on: Transform

    @property
    def batch(self) -> int:
        return self.own.batch

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        found = self.own.predict(targets, variance)
        if isinstance(found.distribution, Shaped):
            return replace(found, distribution=replace(found.distribution, scored_on=self.scored_on))
        return found

    def error_system(self, shared: None) -> ErrorSystem:
        return self.own.error_system(shared)

    def distances(self, targets: Targets) -> Floats:
        return self.own.distances(targets)

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        return self.own.covers(targets, prediction)
