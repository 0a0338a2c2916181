"""Polygons for the districts that only wells name."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def nearest_areas(places: gpd.GeoSeries, names: "pd.Series[str]", outline: shapely.Geometry | None) -> gpd.GeoDataFrame:
    """Give each `name` the area that is nearer to one of its places than to any other: its Thiessen polygons.

    Without an `outline`, they end half a usual spacing outside the places' hull.
    """
    wells = gpd.GeoDataFrame({"name": names}, geometry=places).drop_duplicates("geometry")
    points = shapely.multipoints(np.asarray(wells.geometry))
    if outline is None:
        outline = points.convex_hull.buffer(
            max(np.sqrt(points.convex_hull.area / len(wells)), points.convex_hull.length / 200) / 2
        )
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=outline, ordered=True))
    districts = wells.set_geometry(cells, crs=places.crs).dissolve("name", as_index=False)
    districts = districts.set_geometry(districts.intersection(outline))
    return districts[districts.area > 0]
