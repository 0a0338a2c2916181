"""Both coordinates in one cell, and what the names of coordinates say of their CRS."""

import pytest

import gwcube as gw
from tests.helpers import refused

DEGREES = pytest.approx([474_846, 4_561_002], abs=5)  # 41.2 N, 99.3 W in UTM zone 14


def position(read, heading, cell, **options):
    cube = read(f"well|{heading}|Cl\nA|{cell}|4", **{"wells": None, "crs": None} | options)
    return gw.samples(cube)[["x", "y"]].iloc[0].tolist()


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Coordinates", "41.2, -99.3", {}),
        ("Location", "(-99.3 41.2)", {}),
        ("LatLong", "41,2; -99,3", {}),
        ("where", "41°12'N 99°18'W", {}),
        ("where", "W 99.3, N 41.2", {}),
        ("where", "41.2,-99.3", {"columns": {"x": "where", "y": "where"}}),
        ("UTM", "4561002 474846", {"crs": 32614}),
        ("Easting, Northing", "474846,4561002", {"crs": 32614}),
        ("X_WGS84|Y_WGS84", "-99.3|41.2", {}),
        ("x (EPSG:32614)|y (EPSG:32614)", "474846|4561002", {}),
        ("Latitude|Longitude", "41.2|-99.3", {"columns": {"x": "Longitude", "y": "Latitude"}}),
    ],
)
def test_one_place_written_in_many_ways(read, heading, cell, options):
    assert position(read, heading, cell, **options) == DEGREES


def test_an_open_order_is_settled_by_the_user(read):
    with refused("either coordinate could come first.*'x': 'GPS'.*'y': 'GPS'"):
        position(read, "GPS", "45.5, 9.25")
    assert position(read, "GPS", "45.5, 9.25", columns={"y": "GPS"}) == position(read, "lon/lat", "9.25, 45.5")
    assert position(read, "GPS", "10.5 20.5", columns={"x": "GPS"}, crs="local") == [10.5, 20.5]
