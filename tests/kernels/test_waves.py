import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gwcube.kernels.lanes import WIDTH
from gwcube.kernels.places import Places
from gwcube.kernels.waves import at_places
from tests.helpers import close


@given(st.integers(0, 1000), st.integers(1, 3), st.sampled_from([1e-3, 1, 1e3]))
def test_cosines_and_sines_are_numpys(seed, lanes, size):
    random = np.random.default_rng(seed)
    (x, y), (east, north, amplitude) = random.normal(0, size, (2, 7)), random.normal(size=(3, lanes * WIDTH))
    angle = 2 * np.pi * (np.outer(x, east) + np.outer(y, north))
    close(
        at_places(Places(x, y), Places(east, north), amplitude),
        np.hstack([amplitude * np.cos(angle), amplitude * np.sin(angle)]),
    )
