import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwcube.geostats.systems.in_space import cell_support
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels import global_kriging
from gwcube.kernels.global_kriging import factor, grid_projection, krige_globally, well_covariances
from gwcube.kernels.places import FLAT, Places
from gwcube.kernels.system import System
from tests.helpers import close, krige_twin
from tests.kernels.inputs import system_of

MODELS = (
    "exponential(psill=0.9, range=900)",
    "spherical(psill=0.9, range=2500)",
    "gaussian(psill=0.9, range=600)",
    "matern(psill=0.5, range=300, kappa=1.5, angle=30, ratio=0.4) + exponential(psill=0.4, range=4000)",
    "matern(psill=0.9, range=800, kappa=0.8)",
    "linear(slope=0.0002)",
)


def cells(start, step, columns, rows):
    return np.tile(start + step * np.arange(columns), rows), np.repeat(start - step * np.arange(rows), columns)


def ready(system):
    return grid_projection(factor(system, well_covariances(system)))


@pytest.mark.parametrize("variance", [True, False])
def test_a_grid_equals_its_twin_though_no_cell_meets_all_wells(monkeypatch, variance):
    random = np.random.default_rng(0)
    wx, wy, values = *random.uniform(0, 5000, (2, 250)), random.normal(size=250)
    x, y = cells(2000.0, 9, 90, 80)
    monkeypatch.delattr(global_kriging, "_project")
    system = system_of(wx, wy, values)
    with_constant = system._replace(columns=np.column_stack([system.columns, np.full(250, 3.0)]))
    found = krige_globally(ready(with_constant), Places(x, y), np.ones((1, x.size)), variance=variance)
    estimate, expected_variance = krige_twin(wx, wy, values, x[::311], y[::311])
    close(found.estimates[0, ::311], estimate, 1e-12)
    close(1 - found.reduction[::311], expected_variance if variance else np.nan * estimate, 1e-12)


@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.sampled_from(MODELS),
    st.sampled_from([0.1, 1e-3, 1e-8]),
    st.sampled_from([2, 15, 60]),
    st.booleans(),
    st.booleans(),
)
def test_a_grid_equals_its_cells_kriged_alone(seed, model, nugget, step, with_depth, of_blocks):
    random = np.random.default_rng(seed)
    wx, wy = random.uniform(0, 5000, (2, 220))
    x, y = cells(random.uniform(1000, 4000), step, *random.integers(40, 90, 2))
    wx[:2], wy[:2] = x[500] + np.array([0, 0.001]), y[500]
    inside = np.hypot(x - x.mean(), y - y.mean()) < 0.55 * np.ptp(x)
    x, y, origin = x[inside], y[inside], 5e6
    wells = Places(wx + origin, wy + origin, random.uniform(0, 900, 220) if with_depth else FLAT)
    targets = Places(x + origin, y + origin, np.full(x.size, 400.0) if with_depth else FLAT)
    columns = np.column_stack([np.ones(220), wx / 5000, np.sin(wx / 900), np.cos(wy / 700)])
    solved = ready(System(Variogram.parse(model).packed(7000), wells, np.full(220, nugget), columns, 2))
    trend, some = np.array([np.ones(x.size), x / 5000]), random.choice(x.size, 200)
    support = cell_support((step, step) if of_blocks and step > 2 else None)
    grid, alone = (krige_globally(solved, targets.take(at), trend[:, at], support) for at in (slice(None), some))
    close(grid.estimates[:, some], alone.estimates, 1e-10)
    close(grid.reduction[some], alone.reduction, 1e-10)
