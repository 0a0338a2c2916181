import json

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.geostats.blend.method import Blend
from tests.helpers import ORIGIN, centers, close, cube_of, refused, wells_table
from tests.predictions import PLACES, predicted
from tests.sites import background, censored, chloride, heads, plume, scattered, yearly


@pytest.fixture(autouse=True)
def blend_by_default(monkeypatch):
    monkeypatch.setattr("gwcube.modeling.automatic.Record", Blend)


def test_what_lasts_at_a_well_is_kept_and_its_noise_is_smoothed():
    table = background()
    table.loc[7, "value"] *= 3
    series = yearly(table, 12, noise=0.1)
    found = predicted(chloride(series.drop(index=40 * 5 + 7)), table)["median"].to_numpy()
    truth = np.tile(table["value"], 12)
    assert np.std(np.log(found / truth)) < 0.6 * np.std(np.log(series["value"] / truth))
    close(found[7::40], truth[7::40], 0.15)  # in the year without its sample too


def test_one_outlier_keeps_to_its_own_area():
    table = background()
    table.loc[7, "value"] = 35_000
    maps = gw.make_maps(chloride(table), "chloride", threshold=250, resolution=25).compute()
    x, y = centers(maps)
    far = np.hypot(x - table["x"][7], y - table["y"][7]) > 600
    assert 0.002 < gw.area_above(maps)["share"].item() < 0.05
    assert maps["estimate"].to_numpy().reshape(-1)[far].max() < 45


@pytest.mark.parametrize("earlier", [0, 3])
def test_non_detects_are_no_evidence_of_an_exceedance(earlier):
    clean = plume().assign(value=["<100", "<50", "<20", *["<0.5"] * 42], year=2020)
    cube = chloride(pd.concat([clean, *([censored(yearly(plume(), earlier), 0.5)] if earlier else [])]))
    found = predicted(cube, pd.concat([PLACES, clean]), threshold=5, time=2020)
    assert found["exceedance"].max() < 0.01
    assert found["median"].max() <= 0.5


def test_heads_on_a_line_stay_in_their_range_and_do_not_depend_on_the_datum():
    steps = np.linspace(0, 1400, 25)
    table = scattered(25).assign(x=ORIGIN[0] + steps, y=(ORIGIN[1] + steps).round(1), value=100 - steps / 140)
    table["value"] += np.random.default_rng(0).normal(0, 0.1, 25)
    found, lower = (predicted(heads(table.eval(f"value = value - {drop}")), analyte="head") for drop in (0, 95))
    assert found["median"].between(88, 102).all()
    close(found[["lower", "estimate"]] - 95, lower[["lower", "estimate"]], 1e-3)


def test_a_saved_blend_maps_the_same_in_any_chunks_and_for_any_periods(tmp_path):
    cube, path = chloride(censored(yearly(plume(20), 10, 0.4).sample(frac=0.8, random_state=0), 1)), tmp_path / "m.json"
    gw.fit(cube, "chloride").save(path)
    grid = {"resolution": 40, "threshold": 50, "layers": "all"}
    whole = gw.make_maps(cube, "chloride", **grid).sel(time="2018")
    one = gw.make_maps(cube, "chloride", model=path, time=2018, chunk=17, **grid)
    for name in whole:
        close(one[name], whole[name])
    points = pd.DataFrame(np.transpose(centers(one)), columns=["x", "y"])
    close(predicted(cube, points, time=2018)["median"], one["median"].to_numpy().reshape(-1))
    content = json.loads(path.read_text())
    content["method"]["weights"] = [1, 1, 1]
    path.write_text(json.dumps(content))
    with refused("damaged"):
        gw.Model.load(path)


def test_the_nearest_wells_give_nearly_the_map_of_all(monkeypatch):
    cube = chloride(background(150))
    model = gw.fit(cube, "chloride")
    everything = predicted(cube, model=model)
    for name, tolerance in (("ALL_FOR_VARIANCE", 0.01), ("ALL_FOR_MEAN", 0.02)):
        for module in ("blend.fields", "systems.weighted"):
            monkeypatch.setattr(f"gwcube.geostats.{module}.{name}", 50)
        found = predicted(cube, model=model)
        close(found[["median", "upper"]], everything[["median", "upper"]], tolerance)
        assert not np.array_equal(found["upper"], everything["upper"])


@pytest.mark.parametrize(("most", "neighbors", "used"), [(4000, "all", 60), (50, 48, 48)])
def test_the_recipe_says_how_many_wells_a_cell_uses(monkeypatch, most, neighbors, used):
    for name in ("ALL_FOR_VARIANCE", "ALL_FOR_MEAN"):
        monkeypatch.setattr(f"gwcube.geostats.blend.fields.{name}", most)
    maps = gw.make_maps(chloride(background(60)), "chloride", resolution=2000, layers="count")
    assert json.loads(maps.attrs["recipe"])["neighbors"] == neighbors and (maps["count"] == used).all()


def test_a_value_from_long_ago_is_no_certainty_now():
    old, new = background(20).eval("value = 40 * value"), background(20, seed=5).eval("value = value / 25")
    table = pd.concat([old.assign(year=1990), new.assign(well="N" + new["well"], year=2020)])
    assert predicted(chloride(table), old, time=2020)["exceedance"].median() < 0.5


def test_a_large_network_is_mapped_from_the_wells_nearby_as_from_all(monkeypatch):
    cube = cube_of(wells_table(300))
    options = {"model": gw.fit(cube, "z", neighbors=12), "resolution": 250, "chunk": 5, "layers": "all"}
    whole = gw.make_maps(cube, "z", **options).compute()
    monkeypatch.setattr("gwcube.kernels.nearest.MANY_WELLS", 10)
    monkeypatch.setattr("gwcube.geostats.blend.neighborhood.WELLS_AT_ONCE", 70)
    for name, layer in gw.make_maps(cube, "z", **options).compute().items():
        close(layer, whole[name], 1e-11)
