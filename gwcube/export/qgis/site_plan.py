"""A project's site plans, copied beside its maps so that the folder stands alone."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio.transform import from_bounds

from gwcube.export.qgis.layers import Layer, raster_layer
from gwcube.export.qgis.studies import SITE_PLAN
from gwcube.export.tables import write_layers
from gwcube.spatial.overlays import Overlay
from gwcube.storage.drafts import new_file, remove

_IMAGES = f"{SITE_PLAN}_[0-9].tif"


def write_site_plan(overlays: Sequence[Overlay], crs: CRS, root: Path) -> list[Path]:
    """Write the lines and texts as one GeoPackage, and each image as a GeoTIFF, in place of earlier ones."""
    lines = [shapely.LineString(line) for overlay in overlays for line in overlay.lines]
    texts = [{"text": text, "geometry": shapely.Point(x, y)} for one in overlays for x, y, text in one.texts]
    layers = {"lines": gpd.GeoDataFrame(geometry=lines, crs=crs)} if lines else {}
    layers |= {"texts": gpd.GeoDataFrame(texts, crs=crs)} if texts else {}
    written = [root / f"{SITE_PLAN}.gpkg"] if layers else []
    if layers:
        write_layers(layers, written[0])
    for number, (image, bounds) in enumerate((one.image, one.bounds) for one in overlays if one.image is not None):
        height, width, bands = image.shape
        profile = {
            "crs": crs,
            "transform": from_bounds(*bounds, width, height),
            "dtype": "uint8",
            "compress": "deflate",
        }
        written.append(root / f"{SITE_PLAN}_{number}.tif")
        with (
            new_file(written[-1]) as draft,
            rasterio.open(draft, "w", "GTiff", width, height, bands, **profile) as file,
        ):
            file.write(np.moveaxis(image, 2, 0))
    for path in {root / f"{SITE_PLAN}.gpkg", *root.glob(_IMAGES)} - set(written):
        remove(path)
    return written


def site_plan_images(root: Path) -> list[Layer]:
    """Give a layer for each image. It multiplies the map under it, so that white paper hides nothing."""
    bands = {"redBand": "1", "greenBand": "2", "blueBand": "3", "alphaBand": "4"}
    SubElement(pipe := Element("pipe"), "rasterrenderer", bands, type="multibandcolor", opacity="0.7")
    (multiply := Element("blendMode")).text = "6"
    layers = []
    for path in sorted(root.glob(_IMAGES)):
        with rasterio.open(path) as file:
            layers.append(
                raster_layer("site plan", path.name, file.crs.to_wkt(), pipe, None)._replace(parts=[pipe, multiply])
            )
    return layers
