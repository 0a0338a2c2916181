"""Predictions at the user's points or model cells."""

from typing import Any, NamedTuple, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.catalog.loading import load_catalog
from gwcube.cube.store import CubeLike, as_cube
from gwcube.errors import counted
from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.layers import Layers, count_adjustments, count_far_means, tell_of_far_means
from gwcube.ingest.files.sources import Source
from gwcube.ingest.points import point_coordinates, read_points
from gwcube.ingest.roles.assignment import named_column
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Table
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.options import PredictOptions
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import LAYERS
from gwcube.modeling.preparation import prepare_for_layers, select_for
from gwcube.modeling.settings import settled
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options


def evaluate_points(
    job: Job, x: Floats, y: Floats, names: list[str], known: Floats | None = None
) -> dict[str, np.ndarray]:
    """Layers as (periods asked for, points). Points without coordinates get no value."""
    placed, periods = np.isfinite(x + y), job.selection.periods
    layers = {name: np.full((len(periods), x.size), LAYERS[name].nodata, LAYERS[name].dtype) for name in names}
    places = Targets(x, y, covariate=known).take(placed)
    with one_blas_thread():
        shared = job.share()
        for group in job.groups() if placed.any() else ():
            for name, values in job.evaluate(job.ready(group, shared), places, names).items():
                layers[name][np.searchsorted(periods, group)[:, None], np.flatnonzero(placed)] = values
    return layers


def _known_covariate(job: Job, table: Table, numbers: NumberReader, as_given: object) -> Floats | None:
    """A covariate analyte at the points, if they have a column of its name."""
    if job.kriged_covariate is None:
        return None
    other = job.kriged_covariate.selection
    column = named_column(table, other.analyte) or named_column(table, str(as_given))
    if column is None:
        return None
    unit = other.record.unit or "the unit of the cube"
    tell(f"The covariate at the points is taken from their column '{column.name}', as being in {unit}.")
    return numbers.numbers(column)


class Points(NamedTuple):
    """The user's points, with their own columns. Those without coordinates have NaN as `targets`."""

    frame: gpd.GeoDataFrame
    targets: Targets

    @classmethod
    def of(cls, table: Table, frame: pd.DataFrame, job: Job, covariate: object) -> "Points":
        """From what `read_points` gives. `covariate` is the option as the user gave it."""
        numbers = NumberReader(table, table.columns, load_catalog())
        x, y = point_coordinates(table, numbers, job.selection.crs, (job.data.x, job.data.y))
        if lost := int(np.sum(~np.isfinite(x + y))):
            warn(f"{table.name}: {counted(lost, 'point')} without coordinates, and so without a value.")
        if not isinstance(frame, gpd.GeoDataFrame):
            frame = frame.rename(columns={"geometry": "geometry_input"})
            frame = gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(x, y), crs=job.selection.crs)
        return cls(frame, Targets(x, y, covariate=_known_covariate(job, table, numbers, covariate)))

    @property
    def placed(self) -> Mask:
        """Which have coordinates."""
        return np.isfinite(self.targets.x + self.targets.y)

    def with_columns(self, labels: list[str], layers: Layers) -> gpd.GeoDataFrame:
        """With a column per layer; with several periods, each point once per period."""
        points = self.frame
        columns: dict[str, Any] = {"period": np.repeat(labels, len(points))} if len(labels) > 1 else {}
        for name, values in layers.items():
            columns[name] = values = values.reshape(-1)
            if values.dtype != float:
                columns[name] = pd.arrays.IntegerArray(values.astype(np.int64), values == LAYERS[name].nodata)
        if clashes := [name for name in columns if name in points]:
            tell(f"The points' own columns {', '.join(clashes)} now end in _input.")
        points = points.rename(columns={name: f"{name}_input" for name in clashes})
        if len(labels) > 1:
            points = points.iloc[np.tile(np.arange(len(points)), len(labels))].reset_index(drop=True)
        return pd.concat([points, pd.DataFrame(columns, points.index)], axis=1)


@takes_options()
def predict(cube: CubeLike, analyte: str, at: Source, **options: Unpack[PredictOptions]) -> gpd.GeoDataFrame:
    """Predict a new well at each point, with the same numbers that a map has there.

    Args:
        at: a table with x and y in the cube's CRS or with longitude and latitude, or a vector file. A polygon
            stands for its center. A column named like the covariate gives its values.

    Returns:
        The points' columns, then one per layer. With several periods, each point comes once per `period`.
    """
    with collect() as notices:
        table, frame = read_points(at)
        given, cube = settled(options), as_cube(cube)
        job = prepare_for_layers(cube, select_for(cube, analyte, given), given)
        names = job.layer_names(options.get("layers"))
        points = Points.of(table, frame, job, options.get("covariate"))
        x, y, known = points.targets.x, points.targets.y, points.targets.covariate
        skewed = "estimate" in names and not job.method.transform.linear
        beside_mean = ["median"] if skewed else []
        found = evaluate_points(job, x, y, list(dict.fromkeys([*names, "adjusted", *beside_mean])), known)
        for what, count in count_adjustments(found["adjusted"]).items():
            tell(f"In {counted(count, 'prediction')}, {what}.")
        if skewed:
            far = count_far_means(found["estimate"], found["median"])
            tell_of_far_means(job.selection.analyte, far, found["median"].size, "prediction")
        result = points.with_columns(job.labels, {name: found[name] for name in names})
    result.attrs = {**job.recipe(), "layers": names, "notices": notices}
    return result
