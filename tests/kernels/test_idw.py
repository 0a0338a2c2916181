import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gwcube.kernels.idw import weigh_inverse_distance
from tests.helpers import close, idw_twin
from tests.kernels.inputs import RADII, layouts


@given(layouts(), st.sampled_from([1, 2, 2.0, 2.5, 3, 4]), st.sampled_from([3, 1000]), RADII)
def test_inverse_distance_equals_its_twin(layout, power, neighbors, radius):
    wx, wy, values, x, y = layout
    found = weigh_inverse_distance(wx, wy, values[:, None].copy(), x, y, power, neighbors, radius)
    close(found.estimates[0], idw_twin(*layout, float(power), neighbors, radius))


@given(layouts())
def test_turned_and_varying_ellipses_equal_their_twin(layout):
    wx, wy, values, x, y = layout
    direction, ratio = np.random.default_rng(0).uniform([[0], [1]], [[360], [5]], (2, x.size))
    ellipses = np.array([np.sin(np.radians(direction)), np.cos(np.radians(direction)), ratio])
    found = weigh_inverse_distance(wx, wy, values[:, None].copy(), x, y, 2, wx.size, 610.0, ellipses)
    close(found.estimates[0], idw_twin(*layout, 2.0, None, 610, direction, ratio))


def test_far_wells_in_a_series_weigh_as_they_do_one_by_one():
    random = np.random.default_rng(0)
    (wx, wy), values = 5e6 + random.uniform(0, 9000, (2, 700)), random.lognormal(0, 2, 700)
    x, y = (axis.reshape(-1) for axis in np.meshgrid(5e6 + 20.0 * np.arange(300), 5e6 + 15.0 * np.arange(260)))
    wx[0], wy[0] = x[0], y[0]
    found = weigh_inverse_distance(wx, wy, values[:, None], x, y, 2, 700, np.inf).estimates[0]
    np.testing.assert_allclose(found[::53], idw_twin(wx, wy, values, x[::53], y[::53]), rtol=1e-13)
