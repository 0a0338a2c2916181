"""Inverse distance weighting, everywhere or in inclusion zones (Yuval, Rimon, Graber and Furman, 2014)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from gwcube.errors import OptionError
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.distributions import Point
from gwcube.geostats.fitting.in_space import neighbor_count
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.base import Fitted
from gwcube.geostats.methods.interpolator import USUAL_LAYERS
from gwcube.geostats.methods.summary import MethodSummary
from gwcube.geostats.methods.zones import ZonedMethod, Zoning
from gwcube.geostats.options import CommonOptions, MethodOptions, ZoneOptions
from gwcube.geostats.prediction import HeldOut, Prediction, Predictor
from gwcube.kernels.arrays import Integers
from gwcube.kernels.idw import weigh_inverse_distance
from gwcube.options.groups import declared, tell_of_no_effect


def _zone(options: MethodOptions) -> str:
    """Give the shape that is asked for, or implied."""
    implied = "circle" if "radius" in options else "none"
    zone = options.get("zone") or ("ellipse" if "heads" in options else implied)
    if "heads" not in options and (zone in ("ellipse", "equal-area") or options.keys() & {"max_ratio", "head_unit"}):
        raise OptionError(
            "Ellipses follow the flow, so they need `heads`: an analyte with water levels, or a raster.", "heads"
        )
    if zone == "none" and options.keys() & {"radius", "heads"}:
        raise OptionError("`zone='none'` uses all wells. Leave out `radius` and `heads`.", "zone")
    if zone == "circle":
        tell_of_no_effect(sorted(options.keys() & {"heads", "head_unit", "max_ratio"}), "with `zone='circle'`")
    return zone


@dataclass(frozen=True)
class InverseDistance(ZonedMethod):
    """The mean of the wells in a zone around the target, weighted by 1 / distance^power.

    An empty zone gives no value, and a zone of zeros gives exactly zero. A weighted mean stays within the data,
    so nothing needs clipping.

    Attributes:
        min_wells: the fewest wells in a zone that give a value.
        nondetect: what a non-detect counts as: `zero`, `half` or `limit`.
    """

    name = "idw"
    takes = frozenset(declared(CommonOptions, ZoneOptions))
    usually_gives = USUAL_LAYERS | {"class"}

    min_wells: int = 1
    nondetect: str = "zero"
    kind: Literal["idw"] = "idw"

    @classmethod
    def zoning(cls, request: Request) -> Zoning:
        """Apply the user's settings to the data, before any zone is sized."""
        options = request.options
        if options.get("nondetect") == "model":
            raise OptionError(
                "Inverse distance has no model to censor in. Give `nondetect` as zero, half or limit.", "nondetect"
            )
        power = options.get("power")
        method = cls(
            power=power if isinstance(power, float) else 2.0,
            neighbors=neighbor_count(options, None),
            radius=options.get("radius"),
            min_wells=options.get("min_wells") or 1,
            nondetect=options.get("nondetect") or "zero",
        )
        if method.neighbors and "heads" in options:
            raise OptionError("An ellipse takes all the wells in it. Leave out `neighbors`, or `heads`.", "neighbors")
        return Zoning(method, request.data, request.periods, request.brackets)

    @classmethod
    def fit(cls, request: Request) -> Fitted:
        """Settle a zone without a size, and the power `auto`, by leaving wells out."""
        zone, zoning, reasons = _zone(request.options), cls.zoning(request), []
        radius = zoning.method.radius
        if zone != "none" and radius is None:
            radius, scores = zoning.best_size(zone)
            reasons.append(
                f"Zone size {radius:g} {request.length_unit}: the largest that is as successful as the best (success "
                f"rate {scores['success_rate'] or 0:.2f}, with {scores['scored_share']:.0%} of values scored). "
                "`gwcube zones` shows the others."
            )
        if request.data.flow is not None and zone != "circle":
            reasons.append(f"The ellipses' mean axis ratio is {zoning.mean_ratio:.3g}.")
        zoning = zoning.with_zone(zone, radius)
        method = zoning.method
        if request.options.get("power") == "auto":
            power, reason = zoning.best_power()
            method, reasons = replace(method, power=power), [*reasons, reason]
        return Fitted(method, tuple(reasons), follows_flow=zoning.data.flow is not None)

    def predictor(self, data: Observations, periods: list[int], shared: Any = None) -> "InverseDistancePredictor":
        return InverseDistancePredictor(self, self.treated(data.sampled_in(periods)))

    def leave_wells_out(
        self, data: Observations, periods: list[int], folds: Integers | None = None, rough: bool = False
    ) -> list[HeldOut] | None:
        """Let the kernel skip one well per target. Folds have no shortcut."""
        if folds is not None:
            return None
        found = []
        for group in self.groups(data, periods):
            wells = np.flatnonzero(data.present[group[0]])
            prediction = self.predictor(data, group).predict(
                Targets(data.x[wells], data.y[wells]), skip=np.arange(wells.size)
            )
            found.append(HeldOut.of_group(group, wells, prediction.distribution))
        return found

    def summary(self) -> MethodSummary:
        return super().summary() | {
            "power": self.power,
            "zone": "circle" if self.radius else "none",
            "min_wells": self.min_wells,
            "neighbors": self.neighbors or "all",
            "radius": self.radius,
        }


@dataclass(frozen=True, eq=False)
class InverseDistancePredictor(Predictor):
    """Inverse distance weighting from the wells of one period, or of several with the same wells."""

    method: InverseDistance
    wells: Observations

    def predict(self, targets: Targets, variance: bool = True, skip: Integers | None = None) -> Prediction:
        """Predict at the targets, each without the well that `skip` names for it. There is no variance."""
        method, wells = self.method, self.wells
        zones = None if wells.flow is None else wells.flow.zones(targets.x, targets.y)
        estimates, count = weigh_inverse_distance(
            wells.x.copy(),
            wells.y.copy(),
            wells.values.T.copy(),
            targets.x,
            targets.y,
            method.power,
            method.neighbors or wells.x.size,
            method.radius or math.inf,
            None if zones is None else zones.ellipses,
            skip,
        )
        if method.min_wells > 1:
            estimates[:, count < method.min_wells] = np.nan
        return Prediction(Point(estimates), count, extra_layers={} if zones is None else zones._asdict())
