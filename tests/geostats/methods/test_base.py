"""A method is one class and one line in the registry."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import KDTree

import gwcube as gw
from gwcube.geostats.data import Observations
from gwcube.geostats.distributions import Normal
from gwcube.geostats.layers import ESTIMATE_LAYERS, UNCERTAINTY_LAYERS
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.prediction import Prediction, Predictor
from gwcube.geostats.registry import METHODS
from gwcube.geostats.transforms import Identity
from tests.helpers import centers, close, cube_of
from tests.one_period import GRID, TARGETS, WELLS


@dataclass(frozen=True, eq=False)
class NearestPredictor(Predictor):
    wells: Observations
    variance: float

    def predict(self, targets, variance=True):
        _, well = KDTree(np.c_[self.wells.x, self.wells.y]).query(np.c_[targets.x, targets.y])
        spread = np.full((1, well.size), self.variance)
        return Prediction(Normal(self.wells.values[:, well], spread, Identity()), np.ones(well.size))


@dataclass(frozen=True)
class NearestWell(Method):
    name = "nearest"
    gives = ESTIMATE_LAYERS | UNCERTAINTY_LAYERS

    variance: float = 1.0
    signed: bool = True  # False stops its quantiles at zero

    @classmethod
    def fit(cls, request):
        return Fitted(cls(float(np.nanvar(request.data.values)), request.signed))

    def predictor(self, data, periods, shared):
        return NearestPredictor(self.treated(data.sampled_in(periods)), self.variance)


@pytest.fixture
def cube(monkeypatch):
    monkeypatch.setitem(METHODS, "nearest", NearestWell)
    return cube_of(WELLS)


def of_nearest(x, y, rank=0):
    distance = np.hypot(*(np.subtract.outer(np.asarray(a), WELLS[name].to_numpy()) for a, name in ((x, "x"), (y, "y"))))
    return WELLS["value"].to_numpy()[np.argsort(distance, axis=1)[:, rank]]


def test_a_toy_method_maps_with_every_layer_of_its_distribution(cube, tmp_path):
    gw.write_maps(gw.make_maps(cube, "z", method="nearest", layers="all", threshold=0.5, chunk=7, **GRID), tmp_path)
    maps, deviation = gw.open_maps(tmp_path / "z"), WELLS["value"].std(ddof=0)
    expected = of_nearest(*centers(maps))
    close(maps["estimate"].to_numpy().ravel(), expected)
    close(maps["upper"].to_numpy().ravel(), stats.norm.ppf(0.95, expected, deviation))
    close(maps["exceedance"].to_numpy().ravel(), stats.norm.sf(0.5, expected, deviation))


def test_a_toy_method_predicts_from_its_saved_model(cube, tmp_path):
    gw.fit(cube, "z", method="nearest").save(tmp_path / "model.json")
    found = gw.predict(cube, "z", TARGETS, model=tmp_path / "model.json")
    close(found["estimate"], of_nearest(TARGETS["x"], TARGETS["y"]))
    close(found["variance"], np.full(len(TARGETS), WELLS["value"].var(ddof=0)))


def test_a_toy_method_is_validated_and_refuses_the_options_of_others(cube, command):
    gw.write_cube(cube, "cube.zarr")
    scores = command("validate", "cube.zarr", "z", "--method", "nearest", "--json").json
    close(scores["rmse"], np.sqrt(np.mean((of_nearest(WELLS["x"], WELLS["y"], 1) - WELLS["value"]) ** 2)))
    run = command("validate", "cube.zarr", "z", "--method", "nearest", "--power", "3")
    assert (run.status, run.err) == (2, "Error: --power has no meaning for --method nearest. It goes with idw.\n")
