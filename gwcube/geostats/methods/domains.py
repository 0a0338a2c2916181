"""A method of its own in each domain, so that wells do not inform each other across a fault or an aquifer's edge."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gwcube.errors import InputError
from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.distributions import Distribution, Joined
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.base import Fitted
from gwcube.geostats.methods.interpolator import Interpolator, Repairs, Scale
from gwcube.geostats.methods.summary import MethodSummary, Variography
from gwcube.geostats.prediction import HeldOut, Prediction, Predictor
from gwcube.geostats.simulation.errors import CovarianceInTime, ErrorSystem
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import labeled, warn


def in_domain(data: Observations, number: int) -> Observations:
    """Keep the wells of one domain, for the other analytes too, and its pumps and controls."""
    own, others = data.take(wells=np.asarray(data.domain) == number), [in_domain(one, number) for one in data.others]
    pumps = data.pumps and data.pumps.take(pumps=np.asarray(data.pumps.domain) == number)
    controls = data.controls and in_domain(data.controls, number)
    return replace(
        own,
        domain=None,
        others=tuple(others),
        pumps=pumps if pumps and pumps.x.size else None,
        controls=controls if controls and controls.x.size else None,
    )


def _members(targets: Targets, number: int) -> Integers:
    return np.flatnonzero(targets.domain == number)


class _Scales(NamedTuple):
    method: "InDomains"
    domain: Integers

    def _each(self, direction: str, values: Floats) -> Floats:
        found = np.full(np.broadcast_shapes(np.shape(values), self.domain.shape), np.nan)
        for number, method in self.method.by_domain.items():
            found = np.where(self.domain == number, getattr(method.transform, direction)(values), found)
        return found

    def forward(self, values: Floats) -> Floats:
        return self._each("forward", values)

    def inverse(self, values: Floats) -> Floats:
        return self._each("inverse", values)


class _Part(NamedTuple):
    number: int
    method: Interpolator
    wells: Integers
    data: Observations

    def predictable(self, periods: Sequence[int]) -> list[int]:
        known = self.data.present | self.method.carried(self.data)
        return [period for period in periods if known[period].any()]

    def counted_as_in_whole(self, held: list[HeldOut]) -> list[HeldOut]:
        return [one._replace(well=self.wells[one.well]) for one in held]


@dataclass(frozen=True)
class InDomains(Interpolator):
    """One method for each domain. A place in a domain without one gets no value.

    All are of one kind, so what describes the whole is that of the first, which has the most wells. Only their
    transforms may differ: for values in several domains, use `scale_in`.

    Attributes:
        numbers: each part's domain.
        names: the name of each part's method, for a model file.
    """

    parts: tuple[Interpolator, ...]
    numbers: tuple[int, ...]
    names: tuple[str, ...]

    def __post_init__(self) -> None:
        first = self.parts[0]  # these are no fields, since a model file holds them in the parts
        vars(self).update(name=self.names[0], gives=first.gives, usually_gives=first.usually_gives)
        vars(self).update(transform=first.transform, nondetect=first.nondetect, signed=first.signed)

    @property
    def own_threshold(self) -> float | None:
        return self.parts[0].own_threshold

    @property
    def by_domain(self) -> dict[int, Interpolator]:
        return dict(zip(self.numbers, self.parts, strict=True))

    def informing(self, data: Observations, periods: list[int]) -> Mask:
        return self.parts[0].informing(data, periods)

    def carried(self, data: Observations) -> Mask:
        return self.parts[0].carried(data)

    def repairs(self, present: Mask, telling: Mask, usual_limits: Collection[float]) -> Repairs:
        return self.parts[0].repairs(present, telling, usual_limits)

    def _each(self, data: Observations) -> Iterator[_Part]:
        """Give the parts whose domain has a value."""
        for number, method in self.by_domain.items():
            if (own := in_domain(data, number)).present.any():
                yield _Part(number, method, np.flatnonzero(data.domain == number), own)

    def check(self, data: Observations) -> None:
        for part in self._each(data):
            part.method.check(part.data)

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        """Keep each period apart, since a domain may lack some."""
        return [[period] for period in periods]

    def share(self, data: Observations) -> dict[int, Any]:
        return {part.number: part.method.share(part.data) for part in self._each(data)}

    def predictor(self, data: Observations, periods: list[int], shared: dict[int, Any]) -> "DomainPredictor":
        parts = (part for part in self._each(data) if part.predictable(periods))
        return DomainPredictor(
            data, {part.number: part.method.predictor(part.data, periods, shared[part.number]) for part in parts}
        )

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        found = []
        for part in self._each(data):
            if sampled := [period for period in periods if part.data.present[period].any()]:
                held = part.method.leave_wells_out(
                    part.data, sampled, None if folds is None else folds[part.wells], rough
                )
                if held is None:
                    return None
                found += part.counted_as_in_whole(held)
        return found

    def leave_values_out(self, data: Observations) -> list[HeldOut] | None:
        found = []
        for part in self._each(data):
            if (held := part.method.leave_values_out(part.data)) is None:
                return None
            found += part.counted_as_in_whole(held)
        return found

    def at_wells(self, data: Observations, period: Integers, well: Integers, targets: Targets) -> Distribution:
        found = []
        for part in self._each(data):
            at = np.flatnonzero(np.isin(well, part.wells))
            own = np.searchsorted(part.wells, well[at])
            found.append((at, part.method.at_wells(part.data, period[at], own, targets.take(at))))
        return Joined(found, well.size)

    def error_covariance(self, shared: dict[int, Any], start: int, end: int) -> Callable[[Targets, Targets], Floats]:
        return _CovariancesByDomain(
            {number: self.by_domain[number].error_covariance(own, start, end) for number, own in shared.items()}
        )

    def errors_over_time(self, data: Observations) -> CovarianceInTime | None:
        """Give the covariance in time of the first domain that has values."""
        part = next(self._each(data))
        return part.method.errors_over_time(part.data)

    def variography(self) -> Variography | None:
        return self.parts[0].variography()

    def summary(self) -> MethodSummary:
        return self.parts[0].summary()

    def summary_on(self, data: Observations) -> MethodSummary:
        """Give that of the first domain, but the plumes of all."""
        pairs = zip(self.parts, self.numbers, strict=True)
        first, *_ = every = [part.summary_on(in_domain(data, number)) for part, number in pairs]
        if "plume_weight" in first:
            first["plume_weight"] = max(one["plume_weight"] for one in every)
            first["plume_sources"] = [source for one in every for source in one["plume_sources"]]
        return first

    def observed(self, data: Observations) -> Floats:
        return self.parts[0].observed(data)

    def on_own_scale(self, data: Observations) -> Floats:
        found = np.full(data.values.shape, np.nan)
        for part in self._each(data):
            found[:, part.wells] = part.method.on_own_scale(part.data)
        return found

    def scale_in(self, domain: Integers | None) -> Scale:
        assert domain is not None
        return _Scales(self, domain)


@dataclass(frozen=True)
class _CovariancesByDomain:
    by_domain: dict[int, Callable[[Targets, Targets], Floats]]

    def __call__(self, first: Targets, second: Targets) -> Floats:
        found = np.full(first.x.size, np.nan)
        for number, covariance in self.by_domain.items():
            if (at := _members(first, number)).size:
                found[at] = covariance(first.take(at), second.take(at))
        return found


@dataclass(frozen=True, eq=False)
class DomainPredictor(Predictor):
    """A predictor that sends each target to that of its domain. A domain without a well gives no value."""

    wells: Observations
    parts: dict[int, Predictor]

    @cached_property
    def batch(self) -> int | None:
        return min(filter(None, (part.batch for part in self.parts.values())), default=None)

    def _split(self, targets: Targets) -> list[tuple[Integers, Predictor, Targets]]:
        members = ((_members(targets, number), part) for number, part in self.parts.items())
        return [(at, part, targets.take(at)) for at, part in members if at.size]

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        size, parts = targets.x.size, [(at, part.predict(own, variance)) for at, part, own in self._split(targets)]
        used, dropped, common = np.zeros(size), np.zeros(size, bool), np.zeros(size)
        effect = None if targets.covariate is None else np.zeros(targets.covariate.T.shape)
        extra: dict[str, Floats] = {}
        for at, found in parts:
            used[at], dropped[at] = found.used, False if found.trend_dropped is None else found.trend_dropped
            common[at] = np.ravel(found.common_share)
            if effect is not None and found.covariate_effect is not None:
                effect[:, at] = found.covariate_effect
            for name, values in found.extra_layers.items():
                extra.setdefault(name, np.full(size, np.nan))[at] = values
        joined = Joined([(at, found.distribution) for at, found in parts], size)
        return Prediction(
            joined, used, dropped, effect, extra, common_share=common, parts=[found for _, found in parts]
        )

    def _gathered(self, targets: Targets, prediction: Prediction, name: str, nothing: Any) -> Any:
        found = np.full(targets.x.size, nothing)
        for (at, part, own), predicted in zip(self._split(targets), prediction.parts, strict=True):
            found[at] = np.ravel(getattr(part, name)(own, predicted))
        return found

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        return np.asarray(self._gathered(targets, prediction, "covers", False))

    def error_variance(self, targets: Targets, prediction: Prediction) -> Floats:
        return np.asarray(self._gathered(targets, prediction, "error_variance", np.nan))

    def distances(self, targets: Targets) -> Floats:
        found = np.full(targets.x.size, np.nan)
        for at, part, own in self._split(targets):
            found[at] = np.ravel(part.distances(own))
        return found

    def error_systems(self, shared: dict[int, Any]) -> dict[int, ErrorSystem | None]:
        return {number: part.error_system(shared[number]) for number, part in self.parts.items()}


def fit_in_domains(fit: Callable[[Request], Fitted], request: Request, names: Sequence[str]) -> Fitted:
    """Fit each domain as if it were all there is. One that allows no fit takes the model of the largest."""
    data = request.data
    assert data.domain is not None
    wells = np.bincount(data.domain[data.sampled_wells])
    numbers = [number for number in np.argsort(-wells, kind="stable").tolist() if wells[number]]
    fits: list[Fitted] = []
    reasons = []
    for number in numbers:
        own = in_domain(data, number)
        periods = [period for period in request.periods if own.present[period].any()] or request.periods
        with labeled(names[number]):
            try:
                fitted = fit(replace(request, data=own, periods=periods))
            except InputError:
                if not fits or not np.isfinite(fits[0].method.on_own_scale(own)[own.present]).all():
                    raise
                fitted = fits[0]
                warn(
                    f"{request.analyte}: the wells allow no fit, so the model of {names[numbers[0]]} is used. The "
                    "variance, and the mean far from wells, may be far off.",
                    gist="A domain has too few wells for a model of its own",
                )
        reasons += [
            f"{names[number]}: {reason}" for reason in fitted.reasons if not fits or reason not in fits[0].reasons
        ]
        fits.append(fitted)
    method = InDomains(tuple(one.method for one in fits), tuple(numbers), tuple(one.name for one in fits))
    capped, follows_flow = any(one.capped for one in fits), any(one.follows_flow for one in fits)
    return Fitted(method, tuple(reasons), capped, fits[0].structured, follows_flow, fits[0].trials)
