"""Trying inclusion zones and powers for inverse distance, by leaving wells out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.flow import equal_area_radius, lattice
from gwcube.geostats.layers import LayerRules
from gwcube.geostats.methods.base import Method
from gwcube.geostats.methods.scores import Scores, compare, score
from gwcube.kernels.arrays import Floats

POWERS = (2.0, 1.5, 2.5, 1.0, 3.0, 4.0, 5.0, 6.0)  # a tie goes to the earlier
_ENOUGH_SCORED, _AS_SUCCESSFUL = 0.8, 0.01


def usual_radii(data: Observations, count: int = 10) -> list[float]:
    """Give zone sizes from below the wells' spacing to a good part of the network."""
    points = np.unique(np.column_stack([data.x, data.y]), axis=0)
    spacing = float(np.median(KDTree(points).query(points, 2)[0][:, 1])) if len(points) > 1 else data.extent
    largest = max(min(data.extent / 4, 40 * spacing), 3 * spacing)
    return sorted({float(f"{radius:.2g}") for radius in np.geomspace(0.75 * spacing, largest, count)})


@dataclass(frozen=True)
class ZonedMethod(Method):
    """A method that weighs the wells in a zone by a power of their distance.

    Attributes:
        neighbors: how many of the nearest wells each target uses; None for all.
        radius: the zone's radius, or its short semi-axis if the data have a flow; None for no zone.
    """

    power: float = 2.0
    neighbors: int | None = None
    radius: float | None = None


@dataclass(frozen=True, eq=False)
class Zoning:
    """Inverse distance on some data, to be judged on some periods by whether it gets their brackets right."""

    method: ZonedMethod
    data: Observations
    periods: list[int]
    brackets: tuple[float, ...]

    @property
    def mean_ratio(self) -> float:
        """The ellipses' mean axis ratio over the box around the wells."""
        data = self.data
        return 1.0 if data.flow is None else float(data.flow.zones(*lattice(data.x, data.y)).ratio.mean())

    def with_zone(self, zone: str, radius: float | None) -> "Zoning":
        """Change the zone. For `equal-area`, `radius` is the ellipses' short semi-axis."""
        if zone == "equal-area" and radius is not None:
            radius = equal_area_radius(radius, self.mean_ratio)
        method = replace(self.method, radius=None if zone == "none" else radius)
        return replace(self, method=method, data=self.data if zone == "ellipse" else replace(self.data, flow=None))

    def with_power(self, power: float) -> "Zoning":
        return replace(self, method=replace(self.method, power=power))

    def with_working_brackets(self) -> "Zoning":
        """Supply brackets if there are none: zero, and below or above the median detection."""
        values = self.method.observed(self.data)
        detected = values[values > 0]
        working = (0.0, float(np.median(detected))) if detected.size else (0.0,)
        return replace(self, brackets=self.brackets or working)

    def scores(self) -> Scores:
        """Score the method by leaving each well out."""
        held = self.method.leave_wells_out(self.data, self.periods) or []
        return score(compare(self.method, self.data, self.periods, held, LayerRules(brackets=self.brackets)))

    def covered_share(self, x: Floats, y: Floats) -> float:
        """Give the share of some places that get a value, as a mean over the periods."""
        groups = self.method.groups(self.data, self.periods)
        estimates = (
            self.method.predictor(self.data, group, None).predict(Targets(x, y)).distribution.mean for group in groups
        )
        return float(np.average([np.isfinite(values).mean() for values in estimates], weights=list(map(len, groups))))

    def best_power(self) -> tuple[float, str]:
        """Find the power that predicts wells best, and why: by success rate if there are brackets, else by RMSE."""
        tried = {power: self.with_power(power).scores() for power in POWERS}
        if not tried[2.0]["scored"]:
            return 2.0, "Power 2: no well has another in its zone, so there is nothing to cross-validate."
        if self.brackets:
            measure = "success rate"
            figures = {power: scores["success_rate"] or 0 for power, scores in tried.items()}
            best = max(figures, key=figures.__getitem__)
        else:
            measure = "RMSE"
            figures = {power: scores["rmse"] or 0 for power, scores in tried.items()}
            best = min(figures, key=figures.__getitem__)
        evidence = f"{measure} {figures[best]:.3g}; {figures[2.0]:.3g} at power 2"
        return best, f"Power {best:g}: it predicts wells that are left out best ({evidence})."

    def best_size(self, zone: str) -> tuple[float, Scores]:
        """Find the largest zone that is about as successful as the best, among those that give most wells a value."""
        judged = self.with_working_brackets()
        tried = {radius: judged.with_zone(zone, radius).scores() for radius in usual_radii(self.data)}
        scored = {radius: scores["scored_share"] or 0 for radius, scores in tried.items()}
        enough = min(_ENOUGH_SCORED, max(scored.values()))
        success = {radius: tried[radius]["success_rate"] or 0 for radius in tried if scored[radius] >= enough}
        best = max(radius for radius, rate in success.items() if rate >= max(success.values()) - _AS_SUCCESSFUL)
        return best, tried[best]
