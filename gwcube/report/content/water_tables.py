"""Finding the water table that belongs on an analyte's maps: that of the same wells, in the same domains."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from gwcube.cube.layout import Cube, cube_wells, well_bounds
from gwcube.cube.where import matching_wells, mixed_aquifers
from gwcube.errors import InputError
from gwcube.geostats.data import Mask
from gwcube.mapping.driver import make_maps
from gwcube.mapping.parts import of_group, slice_in_words
from gwcube.mapping.store import MapRecipe, recipe_of, shown_layer
from gwcube.modeling.groups import Group
from gwcube.notices import muted, tell
from gwcube.report.content.history import heads_in
from gwcube.report.content.scene import Scene
from gwcube.report.content.water_table import CELLS_PER_SIDE, WaterTable, domains_of


@dataclass(eq=False)
class WaterTables:
    """The water tables of a cube. Maps that call for the same one share it.

    Attributes:
        head_maps: the maps of heads that there are already, each of one group and depth.
        near: a moment, if only the period nearest to it is needed.
        interval: the user's step between contours.
    """

    cube: Cube
    head_maps: Sequence[xr.Dataset]
    near: np.datetime64 | None = None
    interval: float | None = None
    _by_fingerprint: dict[str, WaterTable] = field(default_factory=dict, init=False)
    _new_maps: dict[Any, xr.Dataset] = field(default_factory=dict, init=False)

    def for_scene(self, scene: Scene) -> WaterTable | None:
        """Give the water table for some maps. If the cube has heads and there is none, a notice says why."""
        if (name := heads_in(self.cube)) is None:
            return None
        try:
            with muted():
                if (maps := self._matching_maps(scene.recipe)) is None:
                    maps = self._map_heads(name, scene.recipe)
                if (key := recipe_of(maps)["fingerprint"]) not in self._by_fingerprint:
                    self._by_fingerprint[key] = WaterTable.from_maps(self.cube, maps, self.near, self.interval)
        except InputError as error:
            tell(f"{scene.title}: no water table is drawn. {error}")
            return None
        return self._by_fingerprint[key]

    def _wells_of(self, recipe: MapRecipe) -> Mask:
        wells = cube_wells(self.cube)
        wells = wells.assign(well=wells.index, x=wells.geometry.x, y=wells.geometry.y)
        return matching_wells(wells, recipe["where"])

    def _matching_maps(self, recipe: MapRecipe) -> xr.Dataset | None:
        """Find maps of heads at the same wells, or at those of them that the user has chosen for the heads.

        They must keep the same domains apart. For a depth, they must be at that depth, or flat and of one aquifer.
        """
        wells, domains, depth = self._wells_of(recipe), domains_of(recipe), slice_in_words(recipe)
        for maps in filter(shown_layer, self.head_maps):
            heads = recipe_of(maps)
            head_wells, head_depth = self._wells_of(heads), slice_in_words(heads)
            suits_depth = head_depth == depth or not (head_depth or mixed_aquifers(cube_wells(self.cube)[head_wells]))
            if (domains and domains_of(heads) != domains) or (depth and not suits_depth):
                continue
            if (head_wells == wells).all() or ("group" not in heads and wells[head_wells].all()):
                return maps
        return None

    def _map_heads(self, name: str, recipe: MapRecipe) -> xr.Dataset:
        """Make coarse default maps of the heads at a recipe's wells, without those that the maps of heads leave out."""
        if depth := slice_in_words(recipe):
            raise InputError(f"There is no map of {name} at {depth}, and a flat one would blend the depths.")
        wells = self._wells_of(recipe)
        overlapping = [heads for heads in map(recipe_of, self.head_maps) if (self._wells_of(heads) & wells).any()]
        if len({heads.get("group") for heads in overlapping} - {None}) > 1:
            by = next(heads["by"] for heads in overlapping if "by" in heads)
            raise InputError(f"The heads are mapped by {by}, and its wells are of several. Give it the same `by`.")
        conditions = [text for heads in overlapping[:1] for text in heads["where"] if text not in recipe["where"]]
        where = [*conditions, *recipe["where"]]
        exclude = [well for heads in overlapping[:1] for well in heads.get("exclude", ())]
        domains = domains_of(recipe) or next(map(domains_of, overlapping), None)
        product = recipe.get("free_product")
        if (key := (tuple(where), domains, product)) not in self._new_maps:
            polygons = domains and gpd.GeoDataFrame(geometry=shapely.from_wkt(domains.shapes), crs=domains.crs)
            resolution = np.ptp(np.reshape(well_bounds(self.cube), (2, 2)), axis=0).max() / CELLS_PER_SIDE or None
            maps = make_maps(
                self.cube,
                name,
                where=where,
                exclude=exclude,
                domains=polygons,
                product=product,
                layers="median",
                resolution=resolution,
            )
            self._new_maps[key] = of_group(maps, Group(recipe.get("by", ""), recipe.get("group", "")))
        return self._new_maps[key]
