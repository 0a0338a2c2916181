import pandas as pd
import pytest
import rasterio

import gwcube as gw
from tests.helpers import CRS, close, refused

RESULTS = pd.DataFrame({"well": list("ABCD"), "Cl (mg/L)": [12, 30, 45, 18]})
X, Y = [400_100, 400_470, 400_840, 401_000], [5_000_200, 5_000_330, 5_000_720, 5_000_100]
LONGITUDE, LATITUDE = [13.71, 13.72, 13.73, 13.74], [45.11, 45.13, 45.12, 45.14]


def positions(columns, **options):
    return gw.samples(gw.make_cube(RESULTS.assign(**columns), **options)).query("analyte == 'chloride'")[["x", "y"]].T


@pytest.mark.parametrize(
    ("east", "north"), [("X-Koordinate", "Y-Koordinate"), ("point.easting", "point.northing"), ("coordX", "coordY")]
)
def test_projected_names_are_matched_by_their_words(east, north):
    close(positions({north: Y, east: X}, crs=CRS), [X, Y])


@pytest.mark.parametrize(
    "columns",
    [
        {"lat_gis": LATITUDE, "long_gis": LONGITUDE, "lat_error": 3.5, "long_error": 2.5},
        {"Latitude": LATITUDE, "Longtitude": LONGITUDE},
        {"X": "N/A", "Y": "N/A", "Coord_Lat": LATITUDE, "Coord_Long": LONGITUDE},
        {"geometry": [f"POINT ({east} {north})" for east, north in zip(LONGITUDE, LATITUDE, strict=True)]},
    ],
)
def test_degrees_are_found_in_any_form(columns):
    close(positions(columns), positions({"longitude": LONGITUDE, "latitude": LATITUDE}))


@pytest.mark.parametrize("named", [{}, {"y": "utm_y"}, {"x": "utm_x"}])
def test_yttrium_is_no_coordinate_and_naming_one_coordinate_keeps_the_other(named):
    cube = gw.make_cube(RESULTS.assign(utm_x=X, Y=[1.1, 1.2, 1.3, 1.4], utm_y=Y), crs=CRS, columns=named)
    close(gw.samples(cube).query("analyte == 'yttrium'")[["x", "y"]].T, [X, Y])


def test_a_pair_with_fewer_positions_than_another_is_refused():
    columns = {"x_utm": X, "y_utm": Y, "lon": [13.7, 13.7, 13.8, 13.8], "lat": 45.1}
    with refused("'lon' and 'lat' .2 positions.*'x_utm' and 'y_utm' .4 positions"):
        positions(columns)
    close(positions(columns, crs=CRS), [X, Y])


def test_a_wells_file_is_joined_on_the_column_that_matches_best():
    wells = pd.DataFrame({"SiteID": [2, 2, 1, 1], "Number": [4, 3, 2, 1], "WellID": [1, 2, 3, 4], "x": X, "y": Y})
    results = RESULTS.drop(columns="well").assign(WellID=[1, 2, 3, 4])
    close(gw.samples(gw.make_cube(results, wells=wells, crs=CRS))[["x", "y"]].T, [X, Y])


def test_a_site_grid_keeps_a_stated_unit_and_other_files_are_brought_to_it(tmp_path):
    table = pd.DataFrame({"well": ["A", "B"], "x (ft)": [0, 100], "y (ft)": [0, 50], "Cl": [1, 2]})
    gw.make_cube(table, tmp_path / "c.zarr", crs="local")
    more = pd.DataFrame({"well": ["C"], "x": 60.96, "y": 0, "Cl": 3, "CoordUnits": "metres"})
    found = gw.info(gw.make_cube(more, tmp_path / "c.zarr", crs="local", append=True))
    assert (found["crs"], found["length_unit"], found["bounds"]) == ("local", "ft", pytest.approx([0, 0, 200, 50]))
    maps = gw.make_maps(tmp_path / "c.zarr", "Cl", method="idw", threshold=2, resolution=10)
    areas = gw.areas(maps)
    assert areas["area_m2"].sum() == pytest.approx(areas["area"].sum() * 0.3048**2)
    gw.write_maps(maps, tmp_path / "maps")
    with rasterio.open(next(tmp_path.rglob("*.tif"))) as raster:
        assert "foot" in raster.crs.to_wkt()


def test_minutes_and_seconds_in_columns_of_their_own():
    columns = {"Lat Deg": 45, "Lat Min": 30, "Lat Sec": 36, "Long Deg": -15, "Long Min": 6, "Long Sec": 0, "Cl": 1.5}
    point = gw.samples(gw.make_cube(pd.DataFrame([columns]))).to_crs(4326).geometry[0]
    assert (point.x, point.y) == pytest.approx((-15.1, 45.51))
