from dataclasses import replace

import numpy as np
import pandas as pd

import gwcube as gw
from gwcube.cube.selecting import select
from gwcube.geostats.systems.well_scales import well_scales
from tests.helpers import cube_of, followers, wells_table


def records(noise, drift, seed=0, years=16):
    """Make wells whose own noise and drift have the given sizes."""
    random, table = np.random.default_rng(seed), wells_table(len(noise), seed)
    walks = np.cumsum(drift * random.normal(size=(years, len(table))), axis=0)
    values = table["value"].to_numpy() + walks + noise * random.normal(size=walks.shape)
    return pd.concat(table.assign(year=2000 + step, value=values[step]) for step in range(years))


def scales_of(cube):
    method = gw.fit(cube, "z", method="spacetime", transform="none").method
    return method, well_scales(method.condition(select(cube, "z").data))


def test_noisy_wells_and_drifting_wells_are_told_apart():
    kind = np.arange(36) % 3  # quiet, noisy, drifting
    method, scales = scales_of(cube_of(records(np.where(kind == 1, 0.5, 0.05), np.where(kind == 2, 0.4, 0.02))))
    noise, drift = ([np.median(scale[kind == one]) for one in range(3)] for scale in (scales.noise, scales.drift))
    assert method.adaptive
    assert noise[1] > 4 * noise[0]
    assert drift[2] > 4 * drift[0]
    assert drift[2] > 2 * drift[1]


def test_bands_hold_at_quiet_and_at_noisy_wells():
    noisy = np.arange(40) % 4 == 0
    cube = cube_of(records(np.where(noisy, 0.6, 0.06), 0.02))
    table = gw.validate(cube, "z", scheme="sample", method="spacetime", transform="none").table
    groups = table.groupby(table["well"].str[1:].astype(int) % 4 == 0)
    assert groups["in_band"].mean().between(0.8, 0.97).all()
    assert groups["variance"].mean()[True] > 20 * groups["variance"].mean()[False]


def test_wells_that_are_alike_are_not_scaled():
    assert not scales_of(cube_of(records(np.full(30, 0.2), 0.05)))[0].adaptive


def test_what_a_covariate_explains_is_not_a_wells_own_noise():
    cube = cube_of(followers())
    model = gw.fit(cube, "nitrate", method="spacetime", covariate="chloride", transform="none")
    scaled = replace(model, method=replace(model.method, adaptive=True))
    variance = gw.validate(cube, "nitrate", scheme="sample", model=scaled).table["variance"]
    assert 0.15 < np.sqrt(variance.mean()) < 0.45
