"""A project's site plans, copied beside its maps so that the folder stands alone."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio.transform import from_bounds

from gwcube.export.qgis.layers import Layer
from gwcube.export.qgis.studies import SITE_PLAN
from gwcube.export.tables import write_layers
from gwcube.spatial.overlays import Overlay
from gwcube.storage.drafts import new_file

_IMAGES = f"{SITE_PLAN}_[0-9]*.tif"


def _write_image(image: np.ndarray, bounds: Sequence[float], crs: CRS, path: Path) -> None:
    height, width, bands = image.shape
    profile = {"crs": crs, "transform": from_bounds(*bounds, width, height), "dtype": "uint8", "compress": "deflate"}
    with new_file(path) as draft, rasterio.open(draft, "w", "GTiff", width, height, bands, **profile) as file:
        file.write(np.moveaxis(image, 2, 0))


def site_plan_writers(overlays: Sequence[Overlay], crs: CRS) -> dict[str, Callable[[Path], None]]:
    """Give what writes each file, by its name: one GeoPackage of all lines and texts, and a GeoTIFF for each image."""
    lines = [shapely.LineString(line) for overlay in overlays for line in overlay.lines]
    texts = [{"text": text, "geometry": shapely.Point(x, y)} for one in overlays for x, y, text in one.texts]
    layers = {"lines": gpd.GeoDataFrame(geometry=lines, crs=crs)} if lines else {}
    layers |= {"texts": gpd.GeoDataFrame(texts, crs=crs)} if texts else {}
    writers: dict[str, Callable[[Path], None]] = {f"{SITE_PLAN}.gpkg": partial(write_layers, layers)} if layers else {}
    for number, overlay in enumerate(overlays):
        if overlay.image is not None:
            writers[f"{SITE_PLAN}_{number}.tif"] = partial(_write_image, overlay.image, overlay.bounds, crs)
    return writers


def site_plan_images(root: Path) -> list[Layer]:
    """Give a layer for each image. It multiplies the map under it, so that white paper hides nothing."""
    bands = {"redBand": "1", "greenBand": "2", "blueBand": "3", "alphaBand": "4"}
    SubElement(pipe := Element("pipe"), "rasterrenderer", bands, type="multibandcolor", opacity="0.7")
    (multiply := Element("blendMode")).text = "6"
    layers = []
    for path in sorted(root.glob(_IMAGES)):
        with suppress(OSError), rasterio.open(path) as file:  # a file of the user's may have such a name
            if file.crs and file.count == len(bands):
                layers.append(Layer("site plan", path.name, file.crs.to_wkt(), [pipe, multiply]))
    return layers
