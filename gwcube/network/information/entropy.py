"""Entropy per well, transinformation per pair, and the distance over which wells share information."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from gwcube.cube.analytes import all_analytes, find_analyte
from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select_sampled
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, listing
from gwcube.geostats.data import Observations, Targets, spatial_blocks
from gwcube.geostats.methods.idw import InverseDistance
from gwcube.geostats.prediction import Predictor
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.nearest import nearest_distance
from gwcube.kernels.places import Places
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import painted
from gwcube.mapping.schedulers import scheduled
from gwcube.modeling.layer_kinds import Layer
from gwcube.network.information.decay import (
    CurveFigures,
    Decay,
    group_analytes,
    information_range,
    tested_decay,
)
from gwcube.network.information.series import ClassifiedSeries, class_count, transinformation
from gwcube.network.information.usable_series import UsableSeries, usable_series
from gwcube.network.options import EntropyOptions, SeriesOptions
from gwcube.notices import collect, tell
from gwcube.options.groups import only, several, takes_options
from gwcube.spatial.crs import length_unit
from gwcube.spatial.vectors import with_points

_SAMPLED_WELLS = 250  # for the test of decay, the floor, and the sensitivity to classes
_OTHER_EPS = (1e-5, 1e-4, 1e-3, 1e-2, 0.05)
_LAYERS = {
    "entropy": Layer("marginal entropy, by inverse distance from the wells", "nat"),
    "information": Layer("transinformation expected from the nearest well", "nat"),
    "uncovered": Layer("1 where no well is within the information range L", "1", "uint8"),
}


class AnalyteEntropySummary(TypedDict):
    """One analyte's curves, and how they move `by_eps` and `by_classes`. `floor` is what unrelated series share."""

    analyte: str
    wells: dict[str, int]
    periods: int
    classes: int
    gaps: str
    eps: float
    length_unit: str
    transinformation: CurveFigures
    correlation: CurveFigures
    floor: float | None
    by_eps: list[dict[str, float]]
    by_classes: list[dict[str, float | None]]


class EntropySummary(TypedDict):
    """Each analyte's summary, the `groups` that behave alike, and why any were `passed_over`."""

    analytes: dict[str, AnalyteEntropySummary]
    groups: list[list[str]]
    passed_over: dict[str, str]
    notices: list[str]


@dataclass(frozen=True, eq=False)
class AnalyteEntropy:
    """One analyte's information, in nats.

    Attributes:
        wells: a row per well; `status` tells which were constant or too short.
        pairs: each measure as (well_a, well_b).
        maps: lazy layers `entropy`, and if the information decays, `information` and `uncovered`.
    """

    summary: AnalyteEntropySummary
    wells: gpd.GeoDataFrame
    pairs: xr.Dataset
    maps: xr.Dataset

    def pair_table(self) -> pd.DataFrame:
        """Make a row per pair of different wells. The conditional entropy is that of a, given b."""
        names = pd.Index(self.pairs["well_a"].to_numpy(), dtype=object)
        a, b = np.triu_indices(len(names), 1)
        wells = {"well_a": pd.Categorical.from_codes(a, names), "well_b": pd.Categorical.from_codes(b, names)}
        return pd.DataFrame(
            wells | {str(name): array.to_numpy()[a, b] for name, array in self.pairs.data_vars.items()},
            copy=False,
        )


@dataclass(frozen=True, eq=False, repr=False)
class EntropyStudy(Readable):
    """The outcome of `entropy`."""

    summary: EntropySummary
    analytes: dict[str, AnalyteEntropy]


def _well_table(
    selection: Selection, usable: UsableSeries, series: ClassifiedSeries, pairs: xr.Dataset
) -> gpd.GeoDataFrame:
    status, used, names = usable.status, usable.used, pairs["well_a"].to_numpy()
    shared = pairs["transinformation"].to_numpy()
    distance = pairs["distance"].to_numpy()
    comparable = np.isfinite(shared) & ~np.eye(used.size, dtype=bool)
    own = np.arange(used.size)
    nearest = np.argmin(np.where(comparable, distance, np.inf), axis=1)
    redundant = np.argmax(np.where(comparable, shared, -1), axis=1)
    partners = pd.DataFrame(
        {
            "nearest_well": names[nearest],
            "nearest_distance": distance[own, nearest],
            "nearest_transinformation": shared[own, nearest],
            "most_redundant_well": names[redundant],
            "most_redundant_transinformation": shared[own, redundant],
            "unique_information": pairs["conditional_entropy"].to_numpy()[own, redundant],
        },
        index=used,
    )[comparable.any(axis=1)]
    entropy = np.where(status == "constant", 0.0, np.nan)
    entropy[used] = series.marginal()
    table = pd.DataFrame(
        {
            "well": selection.wells,
            "x": selection.data.x,
            "y": selection.data.y,
            "status": status,
            "periods": usable.measured,
            "entropy": entropy,
        }
    ).join(partners)
    return with_points(table, selection.crs)


def _paint(entropies: Predictor, curve: Decay | None, reach: float, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    layers = {"entropy": entropies.predict(Targets(x, y)).distribution.mean[0]}
    if curve is not None:
        distance = nearest_distance(entropies.wells.places, Places(x, y))
        layers |= {"information": curve.at(distance), "uncovered": distance > reach}
    return layers


def _sample(x: Floats, y: Floats) -> Integers:
    """Pick wells in small groups of neighbors, so that near pairs are among them."""
    groups = spatial_blocks(x, y, 5)
    count = len(groups) if x.size <= _SAMPLED_WELLS else _SAMPLED_WELLS // 5
    return np.sort(
        np.concatenate([groups[index] for index in np.random.default_rng(0).permutation(len(groups))[:count]])
    )


def _pairs(series: ClassifiedSeries, data: Observations, names: np.ndarray) -> xr.Dataset:
    found, points = series.all_pairs(), np.column_stack([data.x, data.y])
    arrays = {
        "distance": cdist(points, points),
        **only(found, ("transinformation", "correlation", "joint_entropy")),
        "conditional_entropy": found["joint_entropy"] - found["entropy_b"],
        "periods": found["periods"].astype(np.int32),
    }
    dimensions = ("well_a", "well_b")
    return xr.Dataset({name: (dimensions, array) for name, array in arrays.items()}, dict.fromkeys(dimensions, names))


def _floor(series: ClassifiedSeries, shared: Floats) -> float | None:
    """Give the mean transinformation of shuffled series, over the pairs that can be compared."""
    random = np.random.default_rng(0)
    others = ~np.eye(len(shared), dtype=bool) & np.isfinite(shared)
    if not others.any():
        return None
    shuffles = (series.shuffled(random).against(series.shuffled(random)) for _ in range(5))
    return float(np.mean([transinformation(measures)[others] for measures in shuffles]))


def _by_classes(values: Floats, distance: Floats, count: int, options: SeriesOptions) -> list[dict[str, float | None]]:
    """Fit the curve again with up to two classes fewer or more."""
    rows = []
    for other in range(max(2, count - 2), count + 3):
        series = ClassifiedSeries.classified(values, other, options["min_periods"])
        _, figures = tested_decay(distance, transinformation(series.against(series)), None, options["eps"])
        rows.append({"classes": other, **only(figures, ("T0", "Tmin", "K", "L", "r2"))})
    return rows


def _analyte(cube: Cube, selection: Selection, options: EntropyOptions) -> AnalyteEntropy:
    name, eps = selection.analyte, options["eps"]
    usable = usable_series(cube, selection, options["gaps"], options["min_periods"])
    count = options.get("classes") or class_count(usable.values.shape[1])
    series = ClassifiedSeries.classified(usable.values, count, options["min_periods"])
    data = selection.data.take(wells=usable.used)
    pairs = _pairs(series, data, selection.wells[usable.used])
    sample = _sample(data.x, data.y)
    distance = pairs["distance"].to_numpy()
    shared = pairs["transinformation"].to_numpy()
    among_sample = np.ix_(sample, sample)
    curve, figures = tested_decay(distance, shared, sample, eps)
    if figures["status"] != "decays":
        tell(f"{name}: {'the transinformation ' if 'decay' in figures['status'] else ''}{figures['status']}.")
    summary: AnalyteEntropySummary = {
        "analyte": name,
        "wells": usable.counts,
        "periods": usable.values.shape[1],
        "classes": count,
        "gaps": options["gaps"],
        "eps": eps,
        "length_unit": length_unit(selection.crs),
        "transinformation": figures,
        "correlation": tested_decay(distance, pairs["correlation"].to_numpy(), sample, eps)[1],
        "floor": _floor(series.take(sample), shared[among_sample]),
        "by_eps": [],
        "by_classes": [],
    }
    if curve:
        summary["by_eps"] = [
            {"eps": other, "L": information_range(curve.t0, curve.tmin, curve.k, other)}
            for other in sorted({eps, *_OTHER_EPS})
        ]
        summary["by_classes"] = _by_classes(usable.values[sample], distance[among_sample], count, options)
    entropies = InverseDistance(neighbors=16).predictor(
        Observations.from_arrays(data.x, data.y, series.marginal()), [0]
    )
    canvas = Canvas.from_options(options, selection.data, selection.crs)
    layers = _LAYERS if curve else only(_LAYERS, ["entropy"])
    maps = painted(canvas, layers, partial(_paint, entropies, curve, figures["L"] or 0.0), selection, summary)
    return AnalyteEntropy(summary, _well_table(selection, usable, series, pairs), pairs, maps)


def _groups(summaries: Mapping[str, AnalyteEntropySummary]) -> list[list[str]]:
    curves = {name: summary["transinformation"] for name, summary in summaries.items()}
    return group_analytes(
        {name: (curve["K"], curve["L"]) for name, curve in curves.items() if curve["K"] and curve["L"]}
    )


def model_table(summaries: Mapping[str, AnalyteEntropySummary]) -> pd.DataFrame:
    """Tabulate both curves of each analyte, with the number of its group."""
    group = {name: number for number, members in enumerate(_groups(summaries), 1) for name in members}
    rows = [
        {"analyte": name, "measure": measure, **curve, "floor": floor, "group": group.get(name)}
        for name, summary in summaries.items()
        for measure, curve, floor in (
            ("transinformation", summary["transinformation"], summary["floor"]),
            ("correlation", summary["correlation"], None),
        )
    ]
    return pd.DataFrame(rows).astype({"group": "Int64"})


@takes_options()
def entropy(
    cube: CubeLike, analytes: str | Sequence[str] | None = None, **options: Unpack[EntropyOptions]
) -> EntropyStudy:
    """Measure the information in each well's series, and how much of it other wells share.

    A pair of wells is compared over the periods that both have, once gaps are filled. `time` picks the periods to
    use.

    Args:
        cube: a cube, or its path.
        analytes: one name or several; by default, all. Among several, one whose series cannot be used is reported
            and passed over.

    Returns:
        An `EntropyStudy`, with each analyte's wells, pairs and maps.

    Example:
        >>> import gwcube as gw
        >>> list(gw.entropy(gw.synthetic_cube(), "nitrate").analytes)
        ['nitrate']
    """
    cube = as_cube(cube)
    names = [find_analyte(cube, name) for name in several(analytes)] or all_analytes(cube)
    found, failed = {}, {}
    with collect() as notices, scheduled(options.get("scheduler")):
        for name in names:
            try:
                found[name] = _analyte(cube, select_sampled(cube, name, options), options)
            except InputError as error:
                if len(names) == 1:
                    raise
                failed[name] = str(error)
                tell(str(error))
    if not found:
        raise InputError(f"None of {listing(failed)} has series that can be used. {next(iter(failed.values()))}")
    summaries = {name: one.summary for name, one in found.items()}
    return EntropyStudy(
        {"analytes": summaries, "groups": _groups(summaries), "passed_over": failed, "notices": notices}, found
    )
