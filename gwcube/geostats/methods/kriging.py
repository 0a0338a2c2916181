"""Kriging of each period from its own wells: ordinary, universal, and with external drift."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gwcube.errors import OptionError
from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.in_space import advise, fit_kriging, neighborhood
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.methods.summary import MethodSummary, Variography
from gwcube.geostats.options import KrigingOptions
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.systems.censored_leave_out import without_own_influence
from gwcube.geostats.systems.in_space import KrigingModel, KrigingPredictor
from gwcube.geostats.systems.in_time import SpaceTimeModel
from gwcube.geostats.systems.size import ALL_WELLS, check_size
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Integers


def kriging_summary(model: KrigingModel | SpaceTimeModel) -> MethodSummary:
    """Give the settings that all kinds of kriging have."""
    reach = model.variogram.practical_range
    return {
        "transform": str(model.transform),
        "nondetect": model.nondetect,
        "variogram": str(model.variogram),
        "practical_range": float(f"{reach:.5g}") if reach < np.inf else None,
        "trend": model.trend,
        "neighbors": model.neighbors or "all",
        "radius": model.radius,
    }


@dataclass(frozen=True)
class OrdinaryKriging(KrigingModel, Method):
    """Kriging about an unknown, constant mean."""

    name = "ordinary"
    takes = frozenset({*KrigingOptions.__annotations__, "block", "depth"})
    gives = ESTIMATE_LAYERS | UNCERTAINTY_LAYERS
    usual_trend: ClassVar[str] = "none"

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        return cls.fit_with(request, request.options.get("trend") or cls.usual_trend)

    @classmethod
    def fit_with(cls, request: Request, trend: str | None, transform: Transform | None = None) -> Fitted:
        """Fit with a trend and a transform. None leaves either open."""
        neighbors, radius = neighborhood(request)
        start = cls(Variogram(()), neighbors=neighbors, radius=radius)
        start.check(request.data)
        method, choice = fit_kriging(start, request, trend, transform)
        if neighbors and "neighbors" not in request.options:
            choice.reasons.append(f"Each cell uses its {neighbors} nearest wells, since there are over {ALL_WELLS:,}.")
        if choice.structured or trend is not None:
            advise(choice, request)
        if trend is None and choice.trend != "none":
            return Fitted(UniversalKriging(**vars(method)), tuple(choice.reasons), choice.capped, trials=choice.fits)
        return Fitted(
            method,
            tuple(choice.reasons),
            choice.capped,
            choice.structured,
            trials=choice.fits,
            transform_reasons=choice.transform_reasons,
        )

    def check(self, data: Observations) -> None:
        """Refuse a system that cannot fit in memory."""
        check_size(data, self.neighbors, self.radius)

    def predictor(self, data: Observations, periods: list[int], shared: Any = None) -> KrigingPredictor:
        return self.set_up(data.sampled_in(periods))

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Leave wells out with one inverse per group of periods."""
        found = []
        for group in self.groups(data, periods):
            wells = np.flatnonzero(data.present[group[0]])
            predictor = self.predictor(data, group)
            among_nondetects = predictor.wells.censored.any() and not rough
            held = predictor.leave_out(None if folds is None else folds[wells])
            if held is None or (among_nondetects and folds is not None):
                return None
            found.append(
                HeldOut.of_group(group, wells, without_own_influence(predictor, held) if among_nondetects else held)
            )
        return found

    def variography(self) -> Variography:
        return Variography(self.variogram, self.trend)

    def summary(self) -> MethodSummary:
        return kriging_summary(self)


@dataclass(frozen=True)
class UniversalKriging(OrdinaryKriging):
    """Kriging about a mean that is a function of place."""

    name = "universal"
    takes = OrdinaryKriging.takes | {"trend"}
    usual_trend = "linear"


@dataclass(frozen=True)
class ExternalDriftKriging(OrdinaryKriging):
    """Kriging about a mean that follows a covariate."""

    name = "external"
    takes = OrdinaryKriging.takes | {"trend", "covariate"}

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        if request.data.covariate is None:
            raise OptionError("`method='external'` needs `covariate`: another analyte, or a raster.", "covariate")
        return super().fit(request)
