from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gwcube.geostats.data import Targets
from gwcube.geostats.record import estimation
from gwcube.geostats.record.change import ChangeCovariance
from gwcube.geostats.record.completion import change_deviations
from gwcube.geostats.record.in_time import Smoothed, TimeBlock, TimeModel
from gwcube.geostats.record.readings import Readings
from tests.geostats.record.records import PLACES, fit, predict, record
from tests.geostats.record.twin import SCORES, InTime, Twin
from tests.helpers import close


@pytest.fixture(params=[True, False], ids=["concentrations", "heads"], scope="module")
def twin(request):
    data = record(from_zero=request.param)
    return Twin(data, fit(data))


def test_all_quantiles_equal_the_twins_at_wells_beside_them_and_between(twin):
    places = np.vstack([PLACES, twin.points, twin.points + 5])
    found = predict(twin.data, places, twin.model)
    assert twin.never.any() and (twin.data.censored[:, ~twin.never] == 1).any()
    close([found.quantile(level) for level in stats.norm.cdf(SCORES)], twin.quantiles(places), 1e-5)


def test_the_error_of_a_change_equals_the_twins(twin):
    places = np.vstack([PLACES, twin.points + 5])
    found = ChangeCovariance.between(twin.model.share(twin.data), 1, 5).variance(Targets(*np.array(places.T)))
    close(np.sqrt(found), twin.change_error(places, 1, 5), 1e-5)


def test_the_error_of_a_trend_in_sums_over_wells_equals_the_twins(twin):
    contrast, mixing = np.array([0, -2, -1, 0, 1, 2, 0.0]), np.random.default_rng(0).normal(size=(22, 3))
    readings = Readings.from_observations(twin.data, twin.model.transform)
    found = change_deviations(twin.data.places, readings, twin.model.in_time, contrast[None], mixing)
    summing = np.kron(contrast, mixing.T)
    close(found[0] ** 2, np.diag(summing @ twin.time.covariance @ summing.T), 1e-5)


def test_the_fit_in_time_climbs_the_dense_likelihood(twin):
    data, model = twin.data, twin.model.in_time
    block = TimeBlock.from_readings(data.places, Readings.from_observations(data, twin.model.transform), model)
    logarithms = {name: np.log(value) for name, value in vars(model).items()}
    found = Smoothed(block, model).evidence(list(map(TimeModel.from_logarithms, estimation.nudged(logarithms))))
    dense = InTime(twin.points, twin.low, twin.high, twin.guess, model)
    for (name, value), slope in zip(vars(model).items(), found.gradient, strict=True):
        lower, higher = (dense.log_likelihood(replace(model, **{name: value * np.exp(step)})) for step in (-1e-3, 1e-3))
        close(slope, (higher - lower) / 2e-3, 2e-3)


def test_what_the_wells_errors_have_in_common_equals_the_twins(twin):
    periods, wells = twin.data.values.shape
    within_periods = np.einsum("titj->tij", twin.time.covariance.reshape(periods, wells, periods, wells))
    others = ~twin.never & ~np.eye(wells, dtype=bool)
    found = twin.model.share(twin.data).table.common_variance
    close(np.sort(found), np.sort(within_periods.mean(axis=-1, where=others)), 1e-6)  # it sorts the wells
