"""From each realization's sums to the plume's figures, and their intervals."""

import numpy as np
import pandas as pd

from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import Totals
from gwcube.kernels.arrays import Floats, quantiles_of_known

METRICS = ("area", "mass", "mean", "x", "y", "spread")
Metrics = dict[str, Floats]  # each as (periods, realizations)

_POOR_STATUS = 0.2  # the EU's share of a groundwater body


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom > 0)


def metrics_of(totals: list[Totals], site: Site, origin: tuple[float, float]) -> Metrics:
    """Work out each realization's figures. One without a plume has no mean, center or spread."""
    sums = [one.sums for one in totals]
    area = np.array([one.area for one in sums])
    weight, *moments = np.stack([one.moments for one in sums], axis=1)
    x, y, squares = (_ratio(moment, weight) for moment in moments)
    no_water = (area > 0) & np.isclose([one.without_water for one in sums], area)
    return {
        "area": area,
        "mass": np.where(no_water, np.nan, weight * site.aquifer.amount),
        "mean": _ratio(np.array([one.integral for one in sums]), area),
        "far": np.array([one.far for one in sums]),
        "x": x + origin[0],
        "y": y + origin[1],
        "spread": np.sqrt(site.square_meters * np.maximum(squares - x**2 - y**2, 0)),
    }


def interval(name: str, values: Floats) -> dict[str, Floats]:
    """Give the median over the last axis, and the 5% and 95% quantiles as `<name>_lower` and `<name>_upper`.

    The quantiles are placed so that one more realization would fall between them nine times in ten.
    """
    middle, lower, upper = quantiles_of_known(values, [0.5, 0.05, 0.95])
    return {name: middle, f"{name}_lower": lower, f"{name}_upper": upper}


def chance(happens: np.ndarray, of: Floats) -> Floats:
    """Give the share of the realizations in which something happens, among those that have a value."""
    return _ratio(np.sum(happens, axis=-1), np.isfinite(of).sum(axis=-1))


def plume_table(labels: list[str], metrics: Metrics) -> pd.DataFrame:
    """Make the table that has a row per period."""
    columns = {key: values for name in METRICS for key, values in interval(name, metrics[name]).items()}
    first = ["area", "area_lower", "area_upper", "mass", "mass_lower", "mass_upper", "x", "y"]
    ordered = {name: columns[name] for name in (*first, *columns)}
    more = {
        "probability": chance(metrics["area"] > 0, metrics["area"]),
        "share_far_from_wells": _ratio(metrics["far"].sum(axis=1), metrics["area"].sum(axis=1)),
    }
    return pd.DataFrame({"period": labels, **ordered, **more})


def polygon_table(labels: list[str], names: list[str], totals: list[Totals], undecided: np.ndarray) -> pd.DataFrame:
    """Make a row per period and polygon. Shares have no value in the periods that are `undecided`."""
    areas, sums = np.concatenate([one.counted.of_polygons for one in totals]), [one.sums for one in totals]
    mean = _ratio(np.vstack([one.polygon_integral for one in sums]), areas[:, None])
    share = _ratio(np.vstack([one.polygon_area for one in sums]), areas[:, None])
    share[np.repeat(undecided, len(names))] = np.nan
    return pd.DataFrame(
        {
            "period": np.repeat(labels, len(names)),
            "polygon": np.tile(np.array(names, object), len(labels)),
            "polygon_area": areas,
            **interval("mean", mean),
            **interval("share", share),
            "probability_over_20_percent": chance(share > _POOR_STATUS, share),
        }
    )
