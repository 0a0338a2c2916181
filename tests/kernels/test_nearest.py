import numpy as np
from hypothesis import given
from scipy.spatial.distance import cdist

from gwcube.kernels.nearest import nearest_distance
from gwcube.kernels.places import Places
from tests.helpers import close
from tests.kernels.inputs import layouts


@given(layouts())
def test_nearest_distance(layout):
    wx, wy, _, x, y = layout
    close(nearest_distance(Places(wx, wy), Places(x, y)), cdist(np.c_[x, y], np.c_[wx, wy]).min(axis=1))
