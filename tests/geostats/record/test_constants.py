"""The model's numbers are pinned, and every constant that docs/model.md states has a part in them."""

import importlib
import pkgutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gwcube.geostats.record
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.record import left_out
from gwcube.geostats.record.area_change import Area, margins_of_sums
from gwcube.geostats.record.estimation import Prior
from gwcube.geostats.record.solving import solved_before
from gwcube.geostats.transport import Release, Transport
from gwcube.kernels.places import Places
from tests.geostats.record.records import PLACES, fit, record
from tests.helpers import close
from tests.plumes import eastward

PINNED = np.loadtxt(Path(__file__).with_name("pinned.txt"))


def with_depth_and_covariate():
    data = record(wells=12, periods=4, from_zero=False)
    z = np.linspace(0, 300, 12)
    covariate = np.broadcast_to(np.sin(data.y / 200)[:, None], (4, 12, 1))
    return replace(data, z=z, values=data.values + np.cos(z / 100), covariate=covariate)


def quantiles(data, targets):
    model = fit(data)
    predicted = model.predictor(data, [len(data.values) - 1], model.share(data)).predict(targets).distribution
    return [model.variogram.sill, *predicted.quantile(0.05)[0], *predicted.mean[0], *predicted.quantile(0.9999)[0]]


def with_ground_and_control():
    """Give heads that follow the ground more steeply than a water table is taken to."""
    data = record(wells=12, periods=4, from_zero=False)
    ground = 110 + 4 * np.sin(data.x)
    control = Observations.from_arrays(*PLACES[:1].T, np.full((4, 1), 97.0))
    values, controls = data.values + 1.2 * (ground - 110), replace(control, ground=np.full(1, 110.0))
    return replace(data, values=values, ground=ground, controls=controls)


def two_plumes():
    """Give a plume from a known release and a weak one beside it, of which neither is sure."""
    wells = record(wells=20)
    hot = sum(peak * eastward(wells.x / 8, (wells.y - north) / 8) for peak, north in ((1, -600), (0.3, 0)))
    values = (1 + hot) * np.exp(np.sin(wells.x) / 2)
    return replace(Observations.from_arrays(wells.x, wells.y, values), transport=Transport(90, (Release(160, 200),)))


def numbers():
    """Give some numbers of small records, one record at a time."""
    solved_before.cache_clear()
    data = record(wells=20, periods=6)
    x, y = np.vstack([PLACES[:2], data.places.points[:1] + 3]).T.copy()
    yield quantiles(data, Targets(x, y))
    yield quantiles(with_depth_and_covariate(), Targets(x, y, covariate=np.zeros((3, 1)), z=np.full(3, 50.0)))
    flags, calm = np.arange(20) == 0, 9 + data.x / 500 + np.sin(data.y)
    yield quantiles(
        Observations.from_arrays(data.x, data.y, np.where(flags, 40, calm), 2 * flags.astype(int)), Targets(x, y)
    )
    east, north = np.r_[data.x[:19], data.x[0] + 8], np.r_[data.y[:19], data.y[0]]  # the last well replaces the first
    replaced = np.array([calm * (1 + np.arange(20) / 9), calm * 3 ** np.sin(data.x), calm, calm / 2])
    replaced[2:, 0], replaced[:2, 19] = np.nan, np.nan
    yield quantiles(Observations.from_arrays(east, north, replaced), Targets(x, y))
    yield quantiles(Observations.from_arrays(data.x, data.y, calm), Targets(x, y))
    falling = calm * np.exp(np.sin(data.x) * np.cos(np.arange(6))[:, None] - np.arange(6)[:, None])
    falling[2:, falling[1].argmax()] = np.nan
    yield quantiles(Observations.from_arrays(data.x, data.y, falling), Targets(x, y))
    yield quantiles(heads := with_ground_and_control(), Targets(x, y, ground=np.array([110.0, 80, np.nan])))
    yield margins_of_sums(fit(heads).share(heads), 0, [3], [Area(Places.from_points(PLACES), np.ones(30))])[0]
    for roughness in (0, 800, 9000):  # for each of the three verdicts
        survey = replace(Observations.from_arrays(data.x, data.y, data.x + roughness * np.sin(data.y)), from_zero=False)
        yield [left_out.covered_distance(fit(survey).share(survey))]
    yield quantiles(two_plumes(), Targets(x, y))


def holds_the_pin(tolerance):
    pinned = iter(PINNED)
    return all(np.isclose(number, next(pinned), tolerance, 0) for own in numbers() for number in own)


def constants():
    """List each number that a module of the model defines under a public name."""
    for module in pkgutil.iter_modules(gwcube.geostats.record.__path__):
        own = importlib.import_module(f"gwcube.geostats.record.{module.name}")
        source = own.__loader__.get_source(own.__name__)
        assigned = {
            name for line in source.splitlines() if line[:1].isupper() for name in line.split(" = ")[0].split(", ")
        }
        for name in sorted(assigned & vars(own).keys() - {"NUDGE", "GROUND", "PUMPING"}):
            for key in value if isinstance(value := vars(own)[name], dict) else [None]:
                yield pytest.param(own, name, key, id=f"{module.name}.{name}{'.' + key if key else ''}")


def test_the_numbers_are_those_pinned():
    close(np.concatenate(list(numbers())), PINNED, 1e-6)


def changed(constant):
    if isinstance(constant, Prior):
        return Prior(0.7 * constant.mean, 0.7 * constant.deviation)
    return constant - 2 if isinstance(constant, int) else 0.7 * constant


@pytest.mark.slow
@pytest.mark.parametrize(("module", "name", "key"), list(constants()))
def test_a_change_of_any_constant_breaks_the_pin(module, name, key, monkeypatch):
    holder, entry = (vars(module), name) if key is None else (vars(module)[name], key)
    monkeypatch.setitem(holder, entry, changed(holder[entry]))
    try:
        assert not holds_the_pin(2e-6)
    finally:
        solved_before.cache_clear()
