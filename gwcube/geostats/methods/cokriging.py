"""Ordinary co-kriging: each period from its own wells, those of other analytes among them."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np

from gwcube.errors import OptionError, listing
from gwcube.geostats.censoring import intervals
from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.distributions import Normal
from gwcube.geostats.fitting.in_space import neighbor_count, read_transform, read_variogram
from gwcube.geostats.fitting.jointly import JointModel, fit_jointly, joint_allowance, joint_reasons, with_gains
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.methods.kriging import OrdinaryKriging, kriging_summary
from gwcube.geostats.methods.summary import MethodSummary, Variography, joint_summary
from gwcube.geostats.prediction import HeldOut, Prediction, Predictor
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import (
    KrigingModel,
    cell_support,
    mean_covariance,
    with_imputed_values,
    within_reach,
)
from gwcube.geostats.systems.joint import NEIGHBORS, AnalyteValues, JointSystem
from gwcube.geostats.systems.size import ALL_WELLS, MOST_LOCAL_VALUES, check_size
from gwcube.geostats.systems.weighted import Kriging
from gwcube.geostats.transforms import Identity, Transform, natural_scale
from gwcube.geostats.variograms.coregionalization import Coregionalization
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.system import System


def _given(request: Request) -> Coregionalization | None:
    """Read the user's coregionalization from `variogram` and `with_variograms`."""
    own, texts = read_variogram(request.options.get("variogram")), request.options.get("with_variograms")
    if not isinstance(own, Variogram) and not texts:
        return None
    names = (request.analyte, *request.other_analytes)
    _, *pairs = itertools.combinations_with_replacement(range(len(names)), 2)  # the first is `variogram`
    wanted = {frozenset(names[index] for index in pair): pair for pair in pairs}
    stated = {
        frozenset(map(str.strip, key.split(","))): text for key, text in cast(dict[str, str], texts or {}).items()
    }
    if not isinstance(own, Variogram) or stated.keys() != wanted.keys():
        keys = listing(f"'{','.join(sorted(key, key=names.index))}=...'" for key in wanted)
        raise OptionError(
            f"A given model for co-kriging needs a whole `variogram`, and `with_variograms` for just {keys}. "
            "Leave out both to have them fitted.",
            "with_variograms",
        )
    return Coregionalization.parse({(0, 0): str(own)} | {wanted[key]: stated[key] for key in wanted}, len(names))


def _transform_of(other: Observations, request: Request, model_is_given: bool) -> Transform:
    """Give another analyte the transform that the user named, or else its natural scale."""
    text = request.options.get("transform")
    if other.sampled_periods and (other.from_zero or model_is_given):
        found = read_transform(text, other, bool((other.values < 0).any()))
        return found or (Identity() if model_is_given else natural_scale(other))
    return Identity()


@dataclass(frozen=True)
class CoKriging(Method):
    """Ordinary co-kriging. `KrigingModel` explains the fields, and `neighbors` counts those of each analyte."""

    joint: JointModel
    transform: Transform = Identity()  # noqa: RUF009 (frozen)
    neighbors: int | None = None
    radius: float | None = None
    nondetect: str = "model"
    signed: bool = True
    kind: Literal["cokriging"] = "cokriging"

    name = "cokriging"
    takes = OrdinaryKriging.takes | {"with_", "with_variograms"}
    gives = ESTIMATE_LAYERS | UNCERTAINTY_LAYERS

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        """Fit with the transform and anisotropy of ordinary kriging, which is kept if no other analyte helps."""
        if not request.data.others:
            raise OptionError("`method='cokriging'` needs `with_`: one or more other analytes.", "with_")
        given, alone = _given(request), OrdinaryKriging.fit(request)
        plain = cast(OrdinaryKriging, alone.method)
        data = request.data.treated(plain.nondetect)
        transforms = tuple(_transform_of(other, request, given is not None) for other in data.others)
        if given is not None:
            joint = with_gains(JointModel(given, tuple(range(len(transforms))), transforms), data, plain.transform)
        elif fitted := fit_jointly(data, plain.transform, plain.variogram, transforms):
            wider = fitted.coregionalization.matrices * joint_allowance(data.sampled_wells.size, len(fitted.others) + 1)
            joint = replace(
                fitted, coregionalization=Coregionalization.from_matrices(fitted.coregionalization.curves, wider)
            )
        else:
            return replace(alone, reasons=(*alone.reasons, *joint_reasons(None, request.other_analytes)))
        values = np.hstack([one.present for one in (data, *data.others)]).sum(axis=1).max()
        neighbors = neighbor_count(request.options, NEIGHBORS if values > ALL_WELLS else None)
        method = cls(joint, plain.transform, neighbors, plain.radius, plain.nondetect, plain.signed)
        method.check(data)
        return Fitted(method, (*alone.transform_reasons, *joint_reasons(joint, request.other_analytes)), alone.capped)

    def check(self, data: Observations) -> None:
        """Refuse a system that cannot fit in memory."""
        together = np.hstack([one.values for one in (data, *data.others)])
        x, y = (np.concatenate([one.places[axis] for one in (data, *data.others)]) for axis in (0, 1))
        neighbors = self.neighbors and min(self.neighbors * (1 + len(data.others)), MOST_LOCAL_VALUES + 1)
        check_size(Observations.from_arrays(x, y, together), neighbors, self.radius)

    def _in_period(self, data: Observations, index: int, period: int) -> AnalyteValues:
        """Give an analyte's values in a period, with censored ones imputed by its own variogram."""
        wells, variogram = data.sampled_in([period]), self.joint.coregionalization.variogram(index)
        assert wells.ids is not None
        if not wells.x.size:
            return AnalyteValues(wells.places, wells.ids, np.empty(0), np.empty(0))
        signed = self.signed if index == 0 else not wells.from_zero or bool((data.values < 0).any())
        values = intervals(wells, (self.transform, *self.joint.transforms)[index], signed).take(0)
        nugget = np.full(wells.x.size, max(variogram.nugget, 1e-8 * variogram.sill))
        system = System(variogram.packed(1.0), wells.places, nugget, np.column_stack([nugget**0, values.value]), 1)
        system = with_imputed_values(system, values) if values.censored.any() else system
        return AnalyteValues(wells.places, wells.ids, system.columns[:, 1], system.noise - nugget)

    def predictor(self, data: Observations, periods: list[int], shared: Any = None) -> "CoKrigingPredictor":
        data = self.treated(data)
        analytes = (data, *(data.others[index] for index in self.joint.others))
        parts = [self._in_period(one, index, periods[0]) for index, one in enumerate(analytes)]
        neighbors = self.neighbors or (None if self.radius else max(one.ids.size for one in parts))
        system = JointSystem.from_analytes(self.joint.coregionalization, parts, neighbors, self.radius)
        return CoKrigingPredictor(self, data.sampled_in(periods), system)

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Offer only a rough shortcut, from the nearest wells."""
        if folds is not None or not rough:
            return None
        found = []
        for period in periods:
            wells = np.flatnonzero(data.present[period])
            mean, variance, _ = self.predictor(data, [period]).system.left_out(np.arange(wells.size), False)
            found.append(HeldOut.of_group([period], wells, Normal(mean[None], variance[None], self.transform)))
        return found

    def variography(self) -> Variography:
        """Give the variogram of the predicted analyte."""
        return Variography(self.joint.coregionalization.variogram(), "none")

    def summary(self) -> MethodSummary:
        variogram = self.variography().variogram.rounded()
        alone = KrigingModel(variogram, self.transform, "none", self.neighbors, self.radius, self.nondetect)
        return kriging_summary(alone) | joint_summary(self.joint)


@dataclass(frozen=True, eq=False)
class CoKrigingPredictor(Predictor):
    """Co-kriging in one period."""

    method: CoKriging
    wells: Observations
    system: JointSystem

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        support, variogram = cell_support(targets.cell), self.system.model.variogram()
        within_cell = variogram.sill - mean_covariance(variogram.packed(1.0), support) if targets.cell else 0.0
        mean, spread, used = self.system.at(targets.places, support)
        return Prediction(Normal(mean[None], spread[None], self.method.transform, within_cell), used)

    @cached_property
    def _like(self) -> Kriging:
        wells, variogram = self.system.as_one_analyte(), self.system.model.variogram()
        noise = max(variogram.nugget, 1e-8 * variogram.sill) + wells.noise
        return Kriging.from_wells(variogram, wells.places, noise, None, None).of_columns(wells.value[None])

    def error_system(self, shared: None) -> ErrorSystem:
        """Give the error system of kriging one analyte, with the other analytes' wells as noisy values of it."""
        return self._like.error_system()

    def error_variance(self, targets: Targets, prediction: Prediction) -> Floats:
        return self._like.at(targets.places).variance / self._like.variogram.sill

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark where there is a value, and a well of the predicted analyte within the practical range."""
        return within_reach(self.system.model.variogram(), self.wells, targets) & super().covers(targets, prediction)
