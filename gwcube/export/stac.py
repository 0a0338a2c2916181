"""A STAC catalog of every raster that gwcube has written under a folder."""

import json
from collections import defaultdict
from contextlib import nullcontext
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pystac
import shapely
from pyproj import CRS
from pystac.extensions.projection import ProjectionExtension
from shapely.affinity import translate

from gwcube.export.records import ITEMS, GridRecord, WrittenMaps, records_under
from gwcube.export.spans import span_of
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn
from gwcube.options.groups import only
from gwcube.spatial.crs import WGS84, read_crs, transform
from gwcube.storage.drafts import new_file, new_folder
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import Location, shown_path
from gwcube.storage.urls import Url, side_by_side

# Version 2 keeps bands in the common `bands` field. pystac's own class still writes version 1.
_RASTER = "https://stac-extensions.github.io/raster/v2.0.0/schema.json"
_PROPERTIES = ("analyte", "method", "transform", "variogram", "gwcube_version")


class _Footprint(NamedTuple):
    """A grid on the globe. Across the antimeridian, the box's west is greater than its east."""

    geometry: dict[str, Any] | None = None
    box: list[float] | None = None


def _outline(longitude: Floats, latitude: Floats) -> shapely.Polygon:
    """Make a polygon of a ring, with longitudes that run on past 180. A ring around a pole is closed over it."""
    longitude = np.unwrap(longitude, period=360)
    ring = list(zip(longitude, latitude, strict=True))
    if abs(longitude[-1] - longitude[0]) > 180:
        pole = np.copysign(90, latitude.mean())
        ring += [(longitude[-1], pole), (longitude[0], pole)]
    return shapely.Polygon(ring)


def _footprint(grid: GridRecord, crs: CRS) -> _Footprint:
    if crs.is_engineering:
        return _Footprint()
    box = shapely.box(*grid["bounds"])
    longitude, latitude = transform(crs, WGS84, *shapely.get_coordinates(box.segmentize(box.length / 64)).T)
    if not np.isfinite(longitude + latitude).all():
        return _Footprint()
    outline = shapely.make_valid(_outline(longitude, latitude))
    world = shapely.box(-180, -90, 180, 90)
    west, south, east, north = outline.bounds
    west, east = (-180, 180) if east - west >= 360 - 1e-6 else ((west + 180) % 360 - 180, 180 - (180 - east) % 360)
    # GeoJSON wants a shape cut at the antimeridian, with its rings counterclockwise.
    parts = shapely.get_parts([translate(outline, shift).intersection(world) for shift in (-360, 0, 360)])
    shape = shapely.orient_polygons(shapely.union_all(parts[shapely.area(parts) > 0], grid_size=1e-9))
    return _Footprint(shapely.geometry.mapping(shape), [west, south, east, north])


def _items(recipe: WrittenMaps, path: PurePosixPath, present: set[str]) -> list[pystac.Item]:
    """Make an item per period. `path` leads from the root to the record, and `present` has the names beside it."""
    grid, crs = recipe["grid"], read_crs(recipe["grid"]["wkt"])
    footprint, by_period = _footprint(grid, crs), defaultdict(list)
    for raster in recipe["rasters"]:
        if raster["file"] in present:
            by_period[raster["period"]].append(raster)
    items = []
    for period, rasters in by_period.items():
        start, end = span_of(recipe, period, rasters[0]["start"])
        properties = {"title": f"{recipe['analyte']}, {period}"} | {
            f"gwcube:{key}": value for key, value in only(recipe, _PROPERTIES).items() if value
        }
        name = "_".join(dict.fromkeys([*path.parts[:-1], path.stem, period]))
        item = pystac.Item(name, footprint.geometry, footprint.box, start, properties, start, end, [_RASTER])
        code = grid["crs"] if grid["crs"].partition(":")[2].isalnum() else None
        ProjectionExtension.ext(item, add_if_missing=True).apply(
            code=code,
            wkt2=None if code else grid["wkt"],
            bbox=grid["bounds"],
            shape=[grid["height"], grid["width"]],
            transform=grid["transform"],
        )
        for raster in rasters:
            band = {"name": raster["layer"], "raster:sampling": "area"} | {
                key: raster[key] for key in ("data_type", "nodata", "unit", "statistics") if raster[key]
            }
            href = f"../{path.parent / raster['file']}"
            item.add_asset(
                raster["layer"],
                pystac.Asset(
                    href,
                    raster["title"],
                    media_type=pystac.MediaType.COG,
                    roles=["data"],
                    extra_fields={"bands": [band]},
                ),
            )
        items.append(item)
    return items


def _foreign(path: Location, items: Location) -> Location | None:
    """Give the catalog or its folder of items, if gwcube did not make it."""
    if path.exists():
        return None if b'"id": "gwcube"' in path.read_bytes()[:300] else path
    if not items.exists():
        return None
    is_ours = items.is_dir() and all(item.is_file() and b'"gwcube:' in item.read_bytes() for item in items.iterdir())
    return None if is_ours else items


def _store(path: Location, catalog: bytes, items: dict[str, bytes]) -> None:
    if isinstance(path, Url):  # the catalog comes first, since it marks the items as gwcube's
        path.write(catalog)
        prefix = path.parent / ITEMS
        side_by_side(lambda name: (prefix / name).write(items[name]), items)
        side_by_side(lambda name: (prefix / name).unlink(), prefix.files().keys() - items.keys())
        return
    with new_folder(path.parent / ITEMS) as draft:
        draft.mkdir()
        for name, content in items.items():
            (draft / name).write_bytes(content)
        with new_file(path) as file:
            file.write_bytes(catalog)


def write_catalog(root: Location) -> Location | None:
    """Write `catalog.json`, unless the folder has one that gwcube did not make."""
    root = root.resolve()
    path = root / "catalog.json"
    with nullcontext() if isinstance(path, Url) else sole_writer(path):
        if foreign := _foreign(path, root / ITEMS):
            tell(f"{shown_path(foreign)} was not made by gwcube, so no STAC catalog was written.")
            if foreign == path and (root / ITEMS).exists():
                warn(f"{ITEMS} may list rasters that are gone. Move {path.name} away, and gwcube renews both.")
            return None
        kind = pystac.CatalogType.SELF_CONTAINED
        catalog = pystac.Catalog("gwcube", "Groundwater rasters made by gwcube", href=str(path), catalog_type=kind)
        layout = pystac.layout.CustomLayoutStrategy(item_func=lambda item, parent: f"{parent}/{ITEMS}/{item.id}.json")
        for item in (item for found in records_under(root) for item in _items(*found)):
            catalog.add_item(item, strategy=layout)
        items = {
            f"{item.id}.json": json.dumps(item.to_dict(include_self_link=False)).encode()
            for item in catalog.get_items()
        }
        _store(path, json.dumps(catalog.to_dict(include_self_link=False), indent=1).encode(), items)
    return path


def renew_catalog(root: Location) -> None:
    """Bring `catalog.json` up to date, if gwcube has made one there."""
    if (path := root / "catalog.json").is_file() and not _foreign(path, root / ITEMS):
        write_catalog(root)
