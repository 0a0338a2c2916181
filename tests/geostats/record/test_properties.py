from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwcube.geostats.data import Observations
from gwcube.geostats.record import in_space, in_time
from tests.geostats.record.records import PLACES, bands, fit, predict, record
from tests.helpers import close

few = settings(max_examples=6)
records = st.builds(record, st.integers(0, 1000), st.integers(4, 20), st.integers(4, 6), st.booleans())


def on_scale(data, values):
    return np.log(values) if data.from_zero else values


@few
@given(records, st.integers(0, 1000))
def test_a_small_change_of_all_values_and_positions_makes_a_small_change(data, seed):
    random, step = np.random.default_rng(seed), 1e-6
    values = data.values * (1 + step * (1 if data.from_zero else 0.01) * random.normal(size=data.values.shape))
    x, y = (own + 1000 * step * random.normal(size=own.size) for own in (data.x, data.y))
    before, after = (on_scale(data, bands(own)) for own in (data, replace(data, x=x, y=y, values=values)))
    assert np.abs(after - before).max() < 1000 * step


def test_the_area_above_a_limit_grows_gradually_with_one_wells_value():
    random = np.random.default_rng(0)
    (x, y), values = random.uniform(0, 1000, (2, 30)), 10 * random.lognormal(0, 0.5, 30)
    cells, areas = random.uniform(0, 1000, (3000, 2)), []
    for value in np.geomspace(20, 2000, 40):
        values[7] = value
        areas.append(predict(Observations.from_arrays(x, y, values.copy()), cells).above(50).mean())
    steps = np.diff(areas) / areas[-1]
    assert steps.min() > -0.005 and steps.max() < 0.15


def test_each_added_well_moves_the_map_far_from_it_only_a_little():
    data = record(wells=40, periods=4, from_zero=False)
    maps = [bands(data.take(wells=slice(count)))[1] for count in range(17, 24)]
    assert np.median(np.abs(np.diff(maps, axis=0)), axis=(1, 2)).max() < 0.05 * np.nanstd(data.values)


@few
@given(st.integers(0, 1000), st.integers(0, 5), st.booleans())
def test_hiding_a_steady_wells_visit_barely_moves_the_map(seed, period, from_zero):
    random = np.random.default_rng(seed)
    (x, y), levels = random.uniform(0, 1000, (2, 15)), random.normal(0, 1, 15)
    levels[0] += 5  # the well that is hidden stands far above all others
    values = levels + random.normal(0, 0.01, (6, 15))
    data = replace(Observations.from_arrays(x, y, np.exp(values) if from_zero else values), from_zero=from_zero)
    hidden = (np.arange(6) == period)[:, None] & (np.arange(15) == 0)
    places = np.vstack([PLACES, data.places.points])
    before, after = (on_scale(data, bands(own, places)[1]) for own in (data, data.only(~hidden)))
    assert np.abs(after - before).max() < 0.06


@few
@given(records, st.floats(0, 2 * np.pi), st.floats(-3, 3), st.floats(-3, 3))
def test_units_rotation_and_row_order_do_not_matter(data, angle, log_length, log_value):
    rotation = 10**log_length * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    (x, y), datum = (data.places.points @ rotation + 5000 * 10**log_length).T.copy(), 0 if data.from_zero else -90
    moved = replace(data, x=x, y=y, values=(data.values + datum) * 10**log_value).take(wells=slice(None, None, -1))
    there = bands(moved, PLACES @ rotation + 5000 * 10**log_length) / 10**log_value - datum
    close(on_scale(data, there), on_scale(data, bands(data)), 1e-4)


@pytest.mark.parametrize("from_zero", [True, False])
def test_a_blunder_harms_little_beyond_its_own_well_and_period(from_zero):
    data = record(seed=3, wells=16, periods=8, from_zero=from_zero)
    is_calm = np.nanmax(data.values, axis=0) < (5 if from_zero else 1.03) * np.nanmin(data.values, axis=0)
    well = np.argmax(np.sum(data.present & (data.censored == 0), axis=0) * is_calm)
    wrong = data.values.copy()
    wrong[0, well] *= 1000 if from_zero else 0.1
    places = np.vstack([data.places.points[[well]], PLACES])
    clean, harmed = (on_scale(data, bands(own, places)[1]) for own in (data, replace(data, values=wrong)))
    far = np.hypot(*(places - places[0]).T) > 400
    close(harmed[0, 0], on_scale(data, wrong[0, well]), 0.01)
    assert np.abs(harmed - clean)[1:].max() < 0.3 and np.abs(harmed - clean)[0, far].max() < 0.3


def test_the_band_of_a_dry_or_skipped_well_allows_for_a_drop_that_its_neighbors_show():
    random = np.random.default_rng(0)
    x, y = 50 * np.indices((5, 5)).reshape(2, -1) + random.uniform(-10, 10, (2, 25))
    values = 100 - x / 100 + random.normal(0, 0.02, (12, 25))
    values[6] -= 2 * np.exp(-((x - 100) ** 2 + (y - 100) ** 2) / 70**2)
    bottom, is_hidden = values[0, 12] - 0.1, np.arange(values.size).reshape(values.shape) == 6 * 25 + 12
    dry, skipped = (
        replace(Observations.from_arrays(x, y, np.where(is_hidden, stated, values), flags), from_zero=False)
        for stated, flags in ((bottom, is_hidden), (np.nan, None))
    )
    (low, _, high), (low_if_skipped, _, _) = (bands(own, own.places.points[[12]])[:, 6, 0] for own in (dry, skipped))
    assert low < bottom - 1 and bottom - 0.3 < high < bottom
    assert low_if_skipped < bottom - 1


def test_the_band_of_a_well_that_is_dry_far_below_its_usual_level_starts_at_its_bottom():
    data = record(from_zero=False)
    values, censored = data.values.copy(), data.censored.copy()
    values[1, 0], censored[1, 0] = 90, 1
    low, _, high = bands(replace(data, values=values, censored=censored), data.places.points[:1])[:, 1, 0]
    assert 0 < 90 - high < (high - low) / 4


def test_the_fit_finds_the_variances_of_a_known_walk():
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 1000, (2, 60))
    steps = random.normal(0, 0.3, (40, 1)) + random.normal(0, 0.1, (40, 60))
    values = random.normal(0, 2, 60) + np.cumsum(steps, axis=0) + 0.2 * random.standard_t(5, (40, 60))
    found = fit(replace(Observations.from_arrays(x, y, values), from_zero=False)).in_time
    assert 0.03 < found.noise < 0.05 and 0.005 < found.own_drift < 0.015
    assert 0.05 < found.network_drift < 0.15 and max(found.like_drift, found.wide_drift, found.wide_round) < 0.005


def test_the_band_of_a_forecast_allows_for_the_trend_going_on():
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 1000, (2, 12))
    truth = 100 - x / 100 - 0.3 * np.arange(17)[:, None]
    data = replace(Observations.from_arrays(x, y, truth[:12] + random.normal(0, 0.03, (12, 12))), from_zero=False)
    lower, median, _ = bands(data.extended(17), data.places.points)[:, -1]
    assert np.abs(median - truth[11]).max() < 0.2
    assert (lower < truth[-1]).all() and (lower > truth[-1] - 2).all()


def test_blocks_give_nearly_the_map_of_one_system(monkeypatch):
    data = record(wells=90, periods=5)
    whole = np.log(bands(data))
    for module, name in ((in_time, "_BLOCK_WELLS"), (in_space, "_BLOCK_WELLS"), (in_space, "_SWEPT_WELLS")):
        monkeypatch.setattr(module, name, 45)
    assert 0 < np.abs(np.log(bands(data)) - whole).mean() < 0.1
