import numpy as np
import pytest

from gwcube.kernels.lanes import WIDTH
from gwcube.kernels.plumes import plume_concentrations


def numpys_plume(shape, x, y):
    source_x, source_y, bearing, width, dispersivity, length, height = shape
    turned = ((y - source_y) + 1j * (x - source_x)) * np.exp(-1j * bearing)
    ahead, behind = turned.real.clip(min=0), turned.real.clip(max=0)
    variance = width**2 + 2 * dispersivity * ahead
    spreading = np.exp(-(turned.imag**2 + behind**2) / (2 * variance)) * width / np.sqrt(variance)
    return np.exp(height * (1 - (ahead / length) ** 1.5)) * spreading


@pytest.mark.parametrize("places", [0, 1, WIDTH - 1, WIDTH, WIDTH + 1, 200])
def test_plumes_equal_their_twin(places):
    random = np.random.default_rng(places)
    shapes = random.uniform((0, 0, -np.pi, 5, 0.1, 50, 1), (100, 100, np.pi, 30, 5, 300, 12), (20, 7))
    x, y = random.uniform(0, 100, (2, places))
    twin = [numpys_plume(shape, x, y) for shape in shapes]
    np.testing.assert_allclose(plume_concentrations(shapes, x, y), twin, rtol=1e-11, atol=1e-70)
