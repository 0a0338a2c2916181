import numpy as np
import pytest
import shapely

from gwcube.spatial.footprint import footprint


def test_the_footprint_follows_a_bent_network_and_leaves_its_bay_out():
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 3000))
    on_land = (x < 30) | (y < 30)
    found = footprint(x[on_land], y[on_land], 0.1)
    assert found.area == pytest.approx(100**2 - 70**2, rel=0.15)
    assert shapely.contains_xy(found, x[on_land], y[on_land]).all()
    assert not shapely.contains_xy(found, 50, 50)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_wells_on_a_line_have_an_area_around_them(count):
    steps = 100.0 * np.arange(count)
    found = footprint(steps, steps, 1.0)
    assert shapely.contains_xy(found, steps + 5, steps).all()
    assert not shapely.contains_xy(found, 600, 0)


def test_sentinels_around_a_cluster_span_their_area_and_a_wrong_coordinate_spans_none():
    cluster, angles = np.random.default_rng(0).normal(0, 20, (2, 70)), np.arange(6) * np.pi / 3
    x, y = np.hstack([cluster, [400 * np.cos(angles), 400 * np.sin(angles)], [[4e6], [-4e6]]])
    assert footprint(x, y, 5000).area == pytest.approx(6 * 400**2 * np.sqrt(3) / 4, rel=0.2)
