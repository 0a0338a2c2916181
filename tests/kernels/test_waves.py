import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gwcube.kernels.lanes import WIDTH
from gwcube.kernels.places import Places
from gwcube.kernels.waves import sum_at, sum_on_grid
from tests.helpers import close

CASES = st.integers(0, 1000), st.integers(1, 3), st.sampled_from([1e-3, 1, 1e3]), st.booleans()


def waves_of(random, lanes, has_depth):
    """Three realizations, with two fields each."""
    east, north, down = random.normal(size=(3, 3, lanes * WIDTH))
    return Places(east, north, down if has_depth else down[:, :0]), random.normal(size=(3, 2 * lanes * WIDTH, 2))


def numpys_sum(places, frequencies, coefficients):
    turns = sum(along[:, None] * own[:, None] for along, own in zip(places, frequencies, strict=True) if along.size)
    return np.concatenate([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=2) @ coefficients


@given(*CASES)
def test_sums_at_places_are_numpys(seed, lanes, size, has_depth):
    random = np.random.default_rng(seed)
    places, waves = Places(*random.normal(0, size, (2 + has_depth, 150))), waves_of(random, lanes, has_depth)
    close(sum_at(places, *waves), numpys_sum(places, *waves))


@given(*CASES, st.integers(1, 6))
def test_sums_on_a_grid_are_numpys(seed, lanes, size, has_depth, columns):
    random = np.random.default_rng(seed)
    ends, y, z = (random.normal(0, size, count) for count in (2, 4, int(has_depth)))
    axes = Places(np.linspace(*ends, columns), y, z)
    (frequencies, coefficients), cells = waves_of(random, lanes, has_depth), random.permutation(4 * columns)[:12]
    places = Places(axes.x[cells % columns], axes.y[cells // columns], np.repeat(axes.z, cells.size))
    expected = numpys_sum(places, frequencies, coefficients)[..., 0]
    close(sum_on_grid(axes, cells, frequencies, coefficients[..., 0]), expected)
