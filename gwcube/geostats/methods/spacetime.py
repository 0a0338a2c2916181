"""Kriging of each period from the wells of all periods."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gwcube.errors import InputError, OptionError
from gwcube.geostats.data import Mask, Observations, Targets
from gwcube.geostats.distributions import Normal
from gwcube.geostats.fitting.in_space import advise, fit_kriging, neighbor_count, neighborhood, read_variogram
from gwcube.geostats.fitting.in_time import Given, fit_in_time, solvable_in_time
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.geostats.methods.base import Fitted, MethodOverTime
from gwcube.geostats.methods.interpolator import Repairs
from gwcube.geostats.methods.kriging import kriging_summary
from gwcube.geostats.methods.summary import MethodSummary, Variography
from gwcube.geostats.options import DriftOptions, InTimeOptions, KrigingOptions, MethodOptions
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.simulation.errors import CovarianceInTime
from gwcube.geostats.simulation.persistence import persistence
from gwcube.geostats.systems import at_wells
from gwcube.geostats.systems.error_covariance import ErrorCovariance
from gwcube.geostats.systems.in_space import KrigingModel, uses_all
from gwcube.geostats.systems.in_time import Conditioned, SpaceTimeModel, SpaceTimePredictor
from gwcube.geostats.systems.size import ALL_VALUES, NEIGHBORS_IN_TIME, WINDOW, check_size
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Integers
from gwcube.notices import tell
from gwcube.options.groups import declared

_FEW_VALUES = 300  # up to so many, wells among non-detects are left out without the shortcut


def _given(options: MethodOptions, in_space: Variogram) -> Given:
    """Read the parts of the model that the user has fixed."""
    in_time = read_variogram(options.get("time_variogram"))
    given = Given(
        variogram=isinstance(read_variogram(options.get("variogram")), Variogram),
        time_variogram=in_time if isinstance(in_time, Variogram) else None,
        k=options.get("k"),
        noise="noise" in options,
    )
    if isinstance(in_time, Shape):
        if len(in_time.families) != 1:
            raise OptionError(
                "`time_variogram` can fit one family. For nested structures, give the whole model.", "time_variogram"
            )
        given = replace(given, time_family=in_time.families[0])
    sills = [variogram.sill for variogram in (in_space, given.time_variogram) if variogram]
    if np.inf in sills or given.time_family == "linear":
        raise InputError("A space-time model needs variograms with a sill. Use another family than linear.")
    if options.get("separable") and given.k == 0:
        raise OptionError("A separable model is k Cs Ct, so `k` must be above zero.", "k")
    return given


def _neighborhood(request: Request) -> tuple[int | None, int | None, list[str]]:
    """Choose the neighbors and the window, and the reasons for what the user has not asked for."""
    options, data = request.options, request.data
    reasons: list[str] = []
    if request.at_wells and not options.keys() & {"neighbors", "radius", "time_window"}:
        return None, None, reasons  # a well's own record says the most, and blocks of wells keep it whole
    neighbors = neighbor_count(options, NEIGHBORS_IN_TIME if data.present.sum() > ALL_VALUES else None)
    local = not uses_all(neighbors, options.get("radius"), data.x.size)
    window = options.get("time_window")
    if local and not options.keys() & {"neighbors", "radius"}:
        reasons.append(f"Each cell uses its {neighbors} nearest wells, since there are over {ALL_VALUES:,} values.")
    if local and window is None and len(data.values) > 2 * WINDOW + 1:
        window = WINDOW
        reasons.append(
            f"With the nearest wells only, each period uses {window} periods either side; `time_window` changes that."
        )
    return neighbors, window, reasons


def _check_record(request: Request) -> None:
    """Refuse a fit in time if no well has two values, and give a notice if the periods are few."""
    if request.data.present.sum(axis=0).max() < 2:
        raise InputError(
            f"No well has {request.analyte} in two periods, so nothing shows how it changes. "
            "Use `method='ordinary'`, or give `variogram`, `time_variogram` and `k`."
        )
    if (periods := len(request.data.sampled_periods)) < 5:
        tell(
            f"{request.analyte}: {periods} periods say little about the range in time. "
            "It rests on general assumptions, and so do forecasts."
        )


@dataclass(frozen=True)
class SpaceTimeKriging(SpaceTimeModel, MethodOverTime):
    """Ordinary, universal or external-drift kriging over wells and periods."""

    name = "spacetime"
    takes = frozenset({*declared(KrigingOptions, DriftOptions, InTimeOptions), "block", "depth"})
    gives = ESTIMATE_LAYERS | UNCERTAINTY_LAYERS
    pools_periods = True

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        """Fit the model of single periods, and from it the model in time."""
        start = KrigingModel(Variogram(()), neighbors=neighborhood(request)[0])
        spatial, choice = fit_kriging(start, request, request.options.get("trend") or "none")
        advise(choice, request)
        method, reasons = cls.extending(spatial, request)
        return Fitted(method, (*choice.reasons, *reasons), choice.capped, choice.structured, trials=choice.fits)

    @classmethod
    def extending(cls, spatial: KrigingModel, request: Request) -> tuple["SpaceTimeKriging", list[str]]:
        """Fit the model over time that goes with one of single periods, and the reasons for it."""
        options, data = request.options, request.data.treated(spatial.nondetect)
        given = _given(options, spatial.variogram)
        neighbors, window, reasons = _neighborhood(request)
        method = cls(
            variogram=spatial.variogram,
            time_variogram=given.time_variogram or Variogram(()),
            k=1.0 if given.k is None else given.k,
            separable=bool(options.get("separable")),
            transform=spatial.transform,
            trend=spatial.trend,
            neighbors=neighbors,
            radius=options.get("radius"),
            window=window,
            nondetect=spatial.nondetect,
            signed=spatial.signed,
            noise=options.get("noise") or 0.0,
        )
        if not (request.at_wells and window is None and uses_all(neighbors, method.radius, data.x.size)):
            method.check(data)
        if not (given.variogram and given.time_variogram and (given.k is not None or method.separable)):
            _check_record(request)
            method = fit_in_time(method, data, given)
            reasons.append(
                "The model in time was fitted by restricted maximum likelihood; "
                "the spatial nugget is each well's lasting offset."
            )
        return solvable_in_time(method, data), reasons

    def check(self, data: Observations) -> None:
        """Refuse a system that cannot fit in memory."""
        check_size(data, self.neighbors, self.radius, len(data.values) if self.window is None else 2 * self.window + 1)

    def groups(self, data: Observations, periods: Sequence[int]) -> list[list[int]]:
        """Keep each period apart, since each has weights of its own."""
        return [[period] for period in periods]

    def share(self, data: Observations) -> Conditioned:
        """Impute the censored values, and factor the system if all periods use the same."""
        return self.condition(data).factored()

    def predictor(self, data: Observations, periods: list[int], shared: Conditioned) -> SpaceTimePredictor:
        return shared.at(periods[0])

    def _tell_of_imputed_values(self, data: Observations) -> None:
        share = np.count_nonzero(self.treated(data).censored) / data.present.sum()
        if share > 0.1:
            tell(
                f"{share:.0%} of values are censored, and their imputed values have seen the values that are "
                "left out. The errors may be a few percent too small."
            )

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Leave wells out with one inverse per window, or from each well's neighbors."""
        if self.treated(data).censored.any() and not rough:
            if folds is not None or data.present.sum() <= _FEW_VALUES:
                return None
            self._tell_of_imputed_values(data)
        return at_wells.leave_wells_out(self.condition(data), periods, folds)

    def leave_values_out(self, data: Observations) -> list[HeldOut]:
        self._tell_of_imputed_values(data)
        return at_wells.leave_values_out(self.condition(data))

    def at_wells(self, data: Observations, period: Integers, well: Integers, targets: Targets) -> Normal:
        """Predict at known wells, each with its own lasting offset."""
        return at_wells.predict_at_wells(self.condition(data), period, well, targets)

    def error_covariance(self, shared: Conditioned, start: int, end: int) -> ErrorCovariance:
        """Give the covariance of two maps' errors, which both hold a place's lasting offset."""
        return ErrorCovariance.between(shared, start, end)

    def errors_over_time(self, data: Observations) -> CovarianceInTime:
        """Give a placeholder, since the error systems bring their own covariance in time."""
        return persistence(np.full(data.values.shape, np.nan))

    def repairs(self, present: Mask, telling: Mask, usual_limits: Collection[float]) -> Repairs:
        """Ask for no gaps to be filled unless there is a `window`: without one, the model carries each well itself."""
        found = super().repairs(present, telling, usual_limits)
        return found._replace(gaps=found.gaps & present) if self.window is None else found

    def variography(self) -> Variography:
        return Variography(self.variogram, self.trend, self)

    def summary(self) -> MethodSummary:
        return kriging_summary(self) | {
            "time_variogram": str(self.time_variogram),
            "k": self.k,
            "noise": self.noise,
            "separable": self.separable,
            "time_window": self.window,
        }
