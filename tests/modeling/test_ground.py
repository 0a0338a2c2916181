import numpy as np
import pytest

import gwcube as gw
from tests.helpers import BOUNDS, MODEL, ORIGIN, close, cube_of, places, refused, wells_table, write_raster

HEADS = wells_table().assign(value=lambda table: table["value"] + 100)


@pytest.fixture
def ground(tmp_path):
    """In feet: 110 m, but for a valley at 90 m in the west."""
    write_raster(tmp_path / "ground.tif", lambda x, y: np.where(x < 2000, 90, 110) / 0.3048, unit="ft")
    return tmp_path / "ground.tif"


def test_depth_to_water_is_the_ground_less_the_head_and_water_above_it_is_told(ground, tmp_path, notices):
    cube = cube_of(HEADS, "head", unit="m")
    maps = gw.make_maps(cube, "head", variogram=MODEL, ground=ground, bounds=BOUNDS, resolution=1000)
    in_valley = maps["x"] < ORIGIN[0] + 2000
    close(maps["depth_to_water"], -maps["estimate"] + 110 - 20 * in_valley, 1e-5)
    assert (maps["above_ground"] == in_valley).all()
    gw.write_maps(maps, tmp_path)
    assert "in 16 cells of 80, the water table comes out above the ground" in notices()
    assert "converted from ft to m" in notices()
    points = gw.predict(cube, "head", places(), variogram=MODEL, ground=ground)
    assert list(points["above_ground"] == 1) == list(points["x"] < ORIGIN[0] + 2000)


def test_ground_that_seems_to_be_in_feet_is_doubted_and_a_concentration_is_refused(ground, notices):
    gw.predict(cube_of(HEADS, "head", unit="m"), "head", places(), variogram=MODEL, ground=ground, ground_unit="m")
    assert "If in feet" in notices()
    with refused("which chloride is not"):
        gw.predict(cube_of(HEADS, "chloride"), "chloride", places(), variogram=MODEL, ground=ground)
