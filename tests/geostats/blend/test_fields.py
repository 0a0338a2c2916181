import numpy as np

from gwcube import Variogram
from gwcube.geostats.blend.fields import Field
from gwcube.kernels.places import Places
from tests.helpers import MODEL, close, columns, krige_twin
from tests.one_period import TARGETS, WELLS

X, Y, VALUES = columns(WELLS, "x", "y", "value")
FIELD = Field.from_wells(Variogram.parse(MODEL).scaled(3), Places(X, Y), VALUES, np.zeros(X.size), None)


def test_a_field_is_ordinary_kriging():
    x, y = columns(TARGETS, "x", "y")
    close(FIELD.solve().at(Places(x, y)), krige_twin(X, Y, VALUES, x, y, sill=2.7, nugget=0.3))


def test_a_well_that_is_left_out_is_kriged_from_the_others():
    others = np.arange(X.size) != 5
    expected = krige_twin(X[others], Y[others], VALUES[others], X[5:6], Y[5:6], sill=2.7, nugget=0.3)
    close(FIELD.left_out(np.array([5])), expected)
