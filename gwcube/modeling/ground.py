"""The land surface above the heads: from a raster, or from an attribute of the wells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gwcube.catalog.entries import fold
from gwcube.catalog.labels import split_unit
from gwcube.catalog.loading import load_catalog
from gwcube.cube.depth import known, stated_unit
from gwcube.cube.layout import Cube, analyte_variables
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection
from gwcube.cube.where import attribute_named
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.layers import Layers
from gwcube.kernels.arrays import Floats
from gwcube.modeling.levels import meters_in, require_head
from gwcube.notices import muted, tell, warn
from gwcube.spatial.crs import FOOT
from gwcube.spatial.rasters import Raster, is_raster

GROUND_LAYERS = ("depth_to_water", "above_ground")
_ALIKE = 0.25  # the share by which heads may differ from the ground in feet, to hint at that unit
_NEAREST = 6  # wells, from which one that lacks its ground gets it


def _column_named(cube: Cube, selection: Selection, name: str) -> "tuple[pd.Series[float], str]":
    """Find an attribute, with or without the unit in its name, and that unit. One survey may store it as an analyte."""
    wells, catalog = selection.attributes, load_catalog()
    bare = [column for column in wells if fold(split_unit(column, catalog)[0]) == fold(name)]
    analytes = [analyte for analyte in analyte_variables(cube) if fold(analyte) == fold(name)]
    if analytes and not bare and name not in wells:
        with muted():
            own = select(cube, analytes[0], with_unplaced=True)
        return pd.Series(np.nanmedian(own.data.values, axis=0), own.wells, name=own.analyte), own.record.unit
    attribute = bare[0] if len(bare) == 1 and name not in wells else attribute_named(wells, name, "ground")
    return pd.to_numeric(wells[attribute], errors="coerce"), stated_unit(attribute)


@dataclass(frozen=True, eq=False)
class GroundSurface:
    """The land surface, in the unit of the heads.

    Attributes:
        source: a raster, or a column: the ground at each well by its id, under the column's name.
        factor: what turns a column into the unit of the heads.
        is_ceiling: whether the water table must not rise above it.
    """

    source: "Raster | pd.Series[float]"
    factor: float = 1.0
    is_ceiling: bool = False

    @classmethod
    def open(cls, cube: Cube, selection: Selection, source: Any, unit: str | None, is_ceiling: bool) -> "GroundSurface":
        """Open a raster or find a column, and check it against the heads."""
        require_head(selection, "ground")
        if is_raster(source):
            raster = Raster.open(source, selection.crs, "ground")
            factor = _factor(unit or raster.unit, selection.record.unit, raster.name)
            surface = cls(replace(raster, factor=factor), is_ceiling=is_ceiling)
        else:
            column, stated = _column_named(cube, selection, source)
            surface = cls(column, _factor(unit or stated, selection.record.unit, str(column.name)), is_ceiling)
            if is_ceiling:
                warn(f"The ground is known only where {surface.name} is given, so `unconfined` holds nowhere else.")
        surface._check_against_wells(selection)
        return surface

    @property
    def name(self) -> str:
        return str(self.source.name)

    @property
    def fingerprint(self) -> tuple[str, float, bool]:
        return self.source.fingerprint if isinstance(self.source, Raster) else self.name, self.factor, self.is_ceiling

    def _as_stated(self, selection: Selection) -> Floats:
        """Give the ground at the wells; NaN where it is not known."""
        if isinstance(self.source, Raster):
            return self._without_steps(self.source, selection.data)
        return self.factor * known(self.source.reindex(selection.wells).to_numpy(float))

    @staticmethod
    def _without_steps(raster: Raster, places: Observations | Targets) -> Floats:
        between_cells = raster.smooth(places.x, places.y)
        return np.where(np.isnan(between_cells), raster.at(places.x, places.y), between_cells)

    def _check_against_wells(self, selection: Selection) -> None:
        ground, heads = self._as_stated(selection), np.nanmedian(selection.data.values, axis=0)
        if not (is_known := np.isfinite(ground)).any():
            repair = " Check its CRS and its extent." if isinstance(self.source, Raster) else ""
            raise OptionError(f"`ground`: {self.name} has no value at any well.{repair}", "ground")
        if lacking := int(np.sum(~is_known)):
            tell(f"{self.name} has no value at {counted(lacking, 'well')}, whose ground is taken from their neighbors.")
        ground, heads = ground[is_known], heads[is_known]
        if above := int(np.sum(heads > ground)):
            held = " `unconfined` holds the map under them." if self.is_ceiling else ""
            warn(
                f"At {above} of {counted(heads.size, 'well')}, the measured head is above the ground of {self.name}. "
                f"Unless they are artesian, check that both have the same datum, and `ground_unit`.{held}"
            )
        elif abs(np.median(heads) - FOOT * np.median(ground)) < _ALIKE * FOOT * np.median(ground):
            warn(
                f"The ground of {self.name} is about three times as high as the heads. If in feet, give `ground_unit`."
            )

    def under(self, selection: Selection) -> Observations:
        """Give a selection's data the ground at its wells and controls."""
        data, ground = selection.data, self._as_stated(selection)
        wells, is_known = np.column_stack([data.x, data.y]), np.isfinite(ground)

        def completed(places: Observations, stated: Floats) -> Observations:
            ranks, lacking = np.arange(min(_NEAREST, is_known.sum())) + 1, np.isnan(stated)
            distance, nearest = KDTree(wells[is_known]).query(np.column_stack([places.x, places.y])[lacking], ranks)
            weights, stated = (distance + 1e-9 * data.extent) ** -2, stated.copy()
            stated[lacking] = np.sum(weights * ground[is_known][nearest], axis=1) / weights.sum(axis=1)
            return replace(places, ground=stated)

        controls = data.controls and completed(data.controls, np.asarray(self.at(data.controls.targets()).ground))
        return replace(completed(data, ground), controls=controls)

    def at(self, places: Targets) -> Targets:
        """Give places their ground. Without a raster, they keep any that they bring."""
        if isinstance(self.source, Raster):
            ground, top = self._without_steps(self.source, places), self.source.at(places.x, places.y)
        else:
            ground = top = np.full(places.x.size, np.nan) if places.ground is None else places.ground
        return replace(places, ground=ground, ceiling=top if self.is_ceiling else None)

    def layers(self, targets: Targets, layers: Layers) -> Layers:
        """Give the layers that compare heads with the ground. The depth is negative where the water is above it."""
        if isinstance(self.source, Raster):
            ground = self.source.at(targets.x, targets.y)
        else:
            own = np.asarray(targets.ground)
            ground = np.where(np.isnan(own), layers.get("ground", np.nan), own)
        depth = ground - layers["estimate"]
        return {"depth_to_water": depth, "above_ground": np.where(np.isnan(depth), np.nan, depth < 0)}


def _factor(unit: str, of_heads: str, name: str) -> float:
    if not unit:
        tell(f"{name} states no unit, and was taken to be in that of the heads. If not, give `ground_unit`.")
        return 1.0
    if not of_heads:
        tell(f"The heads have no unit, and were taken to be in that of {name}, {unit}.")
        return 1.0
    ours, theirs = meters_in(of_heads), meters_in(unit)
    if ours is None or theirs is None:
        raise OptionError(
            f"The ground is in {unit}, which cannot become {of_heads}. Give `ground_unit`.", "ground_unit"
        )
    if ours != theirs:
        tell(f"The ground's elevations were converted from {unit} to {of_heads}.")
    return theirs / ours


def tell_of_water_above_ground(analyte: str, count: int, total: int, what: str) -> None:
    """Say in how many cells or predictions the water table lies above the ground."""
    if count:
        warn(
            f"{analyte}: in {counted(count, what)} of {total:,}, the water table comes out above the ground; the layer "
            "`above_ground` shows where. Unless the aquifer is confined, it is too high there: give `unconfined` with "
            "a raster as `ground`, or the stages of rivers as `control`."
        )
