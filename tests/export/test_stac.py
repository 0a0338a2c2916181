from xml.etree import ElementTree

import pyproj
import pystac
import pytest
import shapely
from rasterio.warp import transform_bounds

import gwcube as gw
from tests.export.inputs import TABLE
from tests.helpers import CRS, ORIGIN, close, cube_of, wells_table


@pytest.fixture(scope="module")
def cube():
    return cube_of(TABLE)


def test_the_stac_catalog_lists_every_raster_and_styles_are_fixed_across_periods(folder):
    items = list(pystac.Catalog.from_file(folder.parent / "catalog.json").get_items(recursive=True))
    assert sorted(asset.get_absolute_href() for item in items for asset in item.assets.values()) == sorted(
        map(str, folder.glob("*.tif"))
    )
    assert (items[0].properties["proj:code"], items[0].properties["end_datetime"]) == (CRS, "2010-12-31T23:59:59Z")
    assert items[0].assets["estimate"].extra_fields["bands"][0]["unit"] == "mg/L"
    assert 13 < items[0].bbox[0] < 14 < 45 < items[0].bbox[1] < 46
    styles = [(folder / f"chloride_estimate_{year}.qml").read_bytes() for year in (2010, 2011)]
    assert styles[0] == styles[1]
    style = ElementTree.fromstring(styles[0])
    *_, before, last = style.findall(".//item")
    assert float(before.get("value")) < gw.open_maps(folder)["estimate"].max() <= float(last.get("value"))
    assert (last.get("label"), style.find(".//rampLegendSettings").get("useContinuousLegend")) == ("140 mg/L", "0")


@pytest.mark.parametrize(("crs", "longitude", "latitude"), [("EPSG:32760", 180, -16.8), ("EPSG:3031", 0, -90)])
def test_a_footprint_across_180_degrees_or_around_a_pole_is_valid(tmp_path, crs, longitude, latitude):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    table = wells_table(12).eval(f"x = x - {ORIGIN[0] + 5000 - x}\ny = y - {ORIGIN[1] + 5000 - y}")
    bounds = (x - 5000, y - 5000, x + 5000, y + 5000)
    gw.write_maps(gw.make_maps(cube_of(table, crs=crs), "z", method="idw", resolution=1000, bounds=bounds), tmp_path)
    (item,) = pystac.read_file(tmp_path / "catalog.json").get_items(recursive=True)
    footprint = shapely.geometry.shape(item.geometry)
    wells = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(table["x"], table["y"])
    close(item.bbox, transform_bounds(crs, "EPSG:4326", *bounds), 1e-4)
    assert footprint.is_valid
    assert shapely.contains_xy(footprint, *wells).all()
    assert not shapely.contains_xy(footprint, 0, -16.8)
