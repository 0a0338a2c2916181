"""The user's points: their places, what else they say of themselves, and their table with results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.catalog.loading import load_catalog
from gwcube.cube.depth import known
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted, listing
from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.layers import Layers
from gwcube.ingest.points import point_coordinates
from gwcube.ingest.roles.assignment import named_column
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Table
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.depth import beyond_the_wells, slices_of
from gwcube.modeling.groups import Group, value_in_words
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import LAYERS
from gwcube.notices import tell, warn
from gwcube.spatial.rasters import Raster, values_at

_ROW = "gwcube_row"  # a passing column, by which the groups' results go back into the points' order


@dataclass(frozen=True, eq=False)
class Points:
    """The user's points. Those without coordinates have NaN as `targets`.

    Attributes:
        rows: each one's in the user's `table`.
        groups: the value of each row of that, in lower case, if they say which group they are of.
    """

    table: Table
    numbers: NumberReader
    frame: gpd.GeoDataFrame
    targets: Targets
    rows: Integers
    groups: np.ndarray | None = None

    @classmethod
    def from_table(cls, table: Table, frame: pd.DataFrame, wells: Selection, groups: Sequence[Group]) -> "Points":
        """Make points from what `read_points` gives."""
        numbers = NumberReader(table, table.columns, load_catalog())
        x, y = point_coordinates(table, numbers, wells.crs, (wells.data.x, wells.data.y))
        if lost := int(np.sum(~np.isfinite(x + y))):
            warn(f"{table.name}: {counted(lost, 'point')} without coordinates, and so without a value.")
        if not isinstance(frame, gpd.GeoDataFrame):
            frame = frame.rename(columns={"geometry": "geometry_input"})
            frame = gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(x, y), crs=wells.crs)
        own, by = None, groups[0].attribute
        if by and (column := named_column(table, by)):
            own = np.array([value_in_words(label).casefold() for label in column.labels()], object)
            if foreign := int(np.sum(~np.isin(own, [group.value.casefold() for group in groups]))):
                warn(f"{table.name}: {counted(foreign, 'point')} with no {by} that a well has, and so without a value.")
        return cls(table, numbers, frame, Targets(x, y), np.arange(x.size), own)

    @property
    def placed(self) -> Mask:
        """Which of the points have coordinates."""
        return np.isfinite(self.targets.x + self.targets.y)

    def _take(self, which: Integers) -> "Points":
        return replace(self, frame=self.frame.iloc[which], targets=self.targets.take(which), rows=self.rows[which])

    def _column(self, *names: str) -> Floats | None:
        """Give the first of some columns that the points have, as numbers."""
        column = next(filter(None, (named_column(self.table, name) for name in names)), None)
        return None if column is None else self.numbers.numbers(column)[self.rows]

    def _with_covariates(self, job: Job, as_given: Sequence[Any]) -> "Points":
        """Take a covariate analyte's values from the points' own column, if they have one."""
        given = np.full((self.rows.size, len(job.covariates)), np.nan)
        for at, other in job.kriged_covariates.items():
            name, record = other.selection.analyte, other.selection.record
            spelled = [text for text in as_given if isinstance(text, str) and len(job.covariates) == 1]
            if (values := self._column(name, *spelled, *record.spellings)) is not None:
                given[:, at], unit = values, record.unit or "the unit of the cube"
                tell(f"The covariate at the points is taken from their column of {name}, as being in {unit}.")
        return replace(self, targets=replace(self.targets, covariate=given)) if job.covariates else self

    def _with_ground(self, job: Job) -> "Points":
        """Take the ground from the points' own column, where it is an attribute of the wells."""
        if (ground := job.site.ground) is None or isinstance(ground.source, Raster):
            return self
        assert job.site.sources is not None
        own = self._column(ground.name, str(job.site.sources.ground))
        values = np.full(self.rows.size, np.nan) if own is None else ground.factor * known(own)
        if lacking := int(np.sum(np.isnan(values) & self.placed)):
            tell(f"{self.table.name}: {counted(lacking, 'point')} without {ground.name}, which is interpolated there.")
        return replace(self, targets=replace(self.targets, ground=values))

    def _at_depths(self, job: Job, options: Any) -> "Points":
        """Put each point at its own depth, or else once at each depth that is asked for."""
        depth, x, y = job.model.depth, self.targets.x, self.targets.y
        if depth is None or "at_depth" in options:
            slices = [one for one in slices_of(job.selection, options) if one is not None]
            if not slices:
                return self
            values = np.concatenate([values_at(one, x, y) for one in slices])
            points = self._take(np.tile(np.arange(x.size), len(slices)))
            frame = points.frame.assign(at_depth=values)
            points = replace(points, frame=frame.reset_index(drop=True) if len(slices) > 1 else frame)
        elif all(self._column(name) is not None for name in depth.columns):
            points, values = self, depth.from_columns(lambda name: np.asarray(self._column(name)))
        elif (own := self._column(depth.word)) is not None:
            points, values = self, known(own)
        else:
            columns = listing(dict.fromkeys([" and ".join(depth.columns), depth.word])).replace(", ", " or ")
            raise OptionError(
                f"The column {columns} is missing in {self.table.name}. Add it, or give `at_depth`.", "at_depth"
            )
        if lost := int(np.sum(np.isnan(values) & points.placed)):
            warn(f"{self.table.name}: {counted(lost, 'point')} without a depth, and so without a value.")
        beyond, span = beyond_the_wells(job.selection, values)
        if beyond.any() and "at_depth" not in options:
            warn(f"{self.table.name}: {counted(int(beyond.sum()), 'point')} beyond {span}.")
        return replace(points, targets=replace(points.targets, depth=values))

    def for_job(self, job: Job, group: Group, options: Any) -> "Points":
        """Give a group's points, with all that its model needs."""
        points = self
        if self.groups is not None:
            points = self._take(np.flatnonzero(self.groups == group.value.casefold()))
        elif group.attribute:
            points = replace(self, frame=self.frame.assign(**{group.attribute: group.value}))
        return points._with_covariates(job, options.get("covariate", ()))._with_ground(job)._at_depths(job, options)

    def with_columns(self, labels: list[str], layers: Layers, of_group: bool = False) -> gpd.GeoDataFrame:
        """Add a column per layer. With several periods, each point comes once per period."""
        points = self.frame.assign(**{_ROW: self.rows}) if of_group else self.frame
        columns: dict[str, Any] = {"period": np.repeat(labels, len(points))} if len(labels) > 1 or of_group else {}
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

    def in_order(self, results: Sequence[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
        """Join the groups' results, by period and then in the user's order. No point is lost."""
        found = pd.concat([own.copy(deep=False) for own in results], ignore_index=True)
        rest = self.frame.assign(**{_ROW: self.rows})[~np.isin(self.rows, found[_ROW])]
        rest = rest.rename(columns={name: f"{name}_input" for name in rest if f"{name}_input" in found})
        found = pd.concat([found, rest], ignore_index=True) if len(rest) else found
        if found["period"].nunique() == 1:
            found = found.drop(columns="period")
        order = [name for name in ("period", _ROW) if name in found]
        return found.sort_values(order, kind="stable", ignore_index=True).drop(columns=_ROW)
