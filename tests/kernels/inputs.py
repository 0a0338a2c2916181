"""Synthetic inputs that several test files share."""

import numpy as np
from hypothesis import strategies as st

from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.places import Places
from gwcube.kernels.system import System
from tests.helpers import MODEL


@st.composite
def layouts(draw):
    """Wells and targets that are scattered, or on lattices where distances tie and positions coincide."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    wells, targets, step = draw(st.integers(1, 70)), draw(st.integers(1, 400)), draw(st.sampled_from([0, 100, 1000]))
    points = np.hstack(
        [random.uniform(0, 5000, (2, wells)), random.uniform(0, draw(st.sampled_from([300, 6000])), (2, targets))]
    )
    x, y = (points / step).round() * step if step else points
    return x[:wells].copy(), y[:wells].copy(), random.normal(size=wells), x[wells:].copy(), y[wells:].copy()


def system_of(wx, wy, values):
    return System(
        Variogram.parse(MODEL).packed(1),
        Places(wx, wy),
        np.full(wx.size, 0.1),
        np.column_stack([np.ones(wx.size), values]),
        1,
    )


RADII = st.sampled_from([np.inf, 500.0, 2000.0])
