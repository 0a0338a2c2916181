import numpy as np
from hypothesis import given

from gwcube.kernels.global_kriging import factor, krige_globally, projection, well_covariances
from gwcube.kernels.places import Places
from tests.helpers import close, krige_twin
from tests.kernels.inputs import layouts, system_of


@given(layouts())
def test_global_kriging_equals_its_twin(layout):
    wx, wy, values, x, y = layout
    system = system_of(wx, wy, values)
    factored, expected = projection(factor(system, well_covariances(system))), krige_twin(*layout)
    found = krige_globally(factored, Places(x, y), np.ones((1, x.size)))
    close([found.estimates[0], 1 - found.reduction], expected)
    close(krige_globally(factored, Places(x, y), np.ones((1, x.size)), variance=False).estimates[0], expected[0])
