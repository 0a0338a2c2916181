"""The default model through the public functions."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from tests.helpers import ORIGIN, centers, close, refused
from tests.predictions import LAYERS, PLACES, predicted
from tests.sites import background, censored, chloride, heads, plume, scattered, water_table, yearly

GRID = {"bounds": (*ORIGIN, *(ORIGIN + 2000)), "resolution": 100}


def dropped_source(decline):
    """Five wells at 2,000 mg/L are dropped after three years, while the ring around them keeps falling."""
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    x, y = 1000 + np.r_[100 * np.exp(2j * angles[:5]), 600 * np.exp(1j * angles)].view(float).reshape(-1, 2).T
    wells = scattered(15).assign(x=ORIGIN[0] + x, y=ORIGIN[1] + y, value=[2000] * 5 + [40] * 10)
    table = yearly(wells, 10, 0.2)
    is_ring = table["well"] >= "W05"
    table["value"] *= np.exp(-(table["year"] - 2010) * np.where(is_ring, 0.5, decline))
    return wells, table[is_ring | (table["year"] < 2013)]


def test_a_dropped_source_does_not_become_clean_on_the_word_of_clean_wells(notices):
    wells, table = dropped_source(decline=0)
    found = predicted(chloride(table), pd.concat([wells[:5], wells[["x", "y"]][:5].mean().to_frame().T]), threshold=250)
    last, read = (found[found["period"] == year] for year in ("2019", "2012"))
    assert (last["median"] > 700).all() and (last["exceedance"] > 0.8).all()
    assert (last["upper"] / last["lower"])[:5].min() > 1.5 * (read["upper"] / read["lower"])[:5].max()
    assert "carries them" not in notices()


def test_a_well_that_the_map_carries_under_the_limit_is_named(notices):
    table = yearly(background(12), 8, 0.02).eval("value = value * exp(-0.3 * (year - 2010))")
    predicted(chloride(table.query("well != 'W03' or year < 2013")), threshold=10)
    assert "1 well exceeded the limit when last sampled, and the map carries them to under it: W03" in notices()


def test_a_change_is_that_of_the_maps_and_its_error_holds_no_noise_of_new_readings():
    table = yearly(water_table(60), 11, 0)
    table["value"] += np.random.default_rng(0).normal(0, 1.5, len(table)) - 0.2 * (table["year"] - 2010)
    cube = heads(table)
    found, maps = gw.change(cube, "head", 2010, 2020, **GRID).compute(), gw.make_maps(cube, "head", **GRID)["estimate"]
    close(found["change"][0], maps[-1] - maps[0])
    assert 0.2 < found["change_error"].median() < 0.8  # two new readings would differ by 2.1
    assert (abs(found["change"] + 2) < 1.645 * found["change_error"]).mean() > 0.85


def test_filled_values_are_what_the_map_has_at_those_wells():
    table = yearly(plume(15), 6, 0.2)
    cube = chloride(table.drop(index=[17, 50]))
    filled = gw.fill(cube, "chloride")["chloride"].to_numpy().reshape(-1)[[17, 50]]
    close(filled, predicted(cube, table[:15])["estimate"][[17, 50]], 0.05)


def test_a_period_without_samples_is_mapped_when_the_model_is_named_and_grows_less_sure(notices):
    cube = heads(yearly(water_table(15), 5, 0.001))
    with refused("no samples"):
        gw.predict(cube, "head", PLACES, time=2030)
    found = gw.predict(cube, "head", PLACES[:1], method="record", time="2016/2030", layers="all")
    assert (np.diff(found["variance"]) > 0).all() and np.ptp(found["median"]) < 1e-4 and not found["coverage"].any()
    assert "rest on other periods" in notices()


def test_an_event_is_mapped_from_its_own_samples_alone_and_exactly_through_them(tmp_path):
    table = yearly(water_table(20), 4, 0.002)
    own, places = table[table["year"] == 2012], pd.concat([table[:20], PLACES])
    gw.fit(heads(table), "head", event=True).save(tmp_path / "model.json")
    found = predicted(heads(table), places, "head", 250, model=tmp_path / "model.json", time=2012)
    close(found[LAYERS], predicted(heads(own), places, "head", 250)[LAYERS])
    close(found["median"][:20], own["value"])
    assert gw.validate(heads(table), "head", event=True).summary["scored"] == 80
    with refused("`event` maps each period alone"):
        gw.change(heads(table), "head", 2010, 2012, event=True)


def test_a_smooth_map_has_no_peak_at_a_well_and_is_closer_to_the_regional_truth():
    truth = background(80)
    table = truth.assign(value=truth["value"] * np.random.default_rng(2).lognormal(0, 0.5, 80))
    usual, smooth = (np.log(predicted(chloride(table), table, smooth=given)["median"]) for given in (False, True))
    beside = np.log(predicted(chloride(table), table.eval("x = x + 30"), smooth=True)["median"])
    assert np.abs(smooth - beside).max() < 0.03
    assert np.std(smooth - np.log(truth["value"])) < 0.4 * np.std(usual - np.log(truth["value"]))


def test_a_non_detect_with_a_limit_above_the_threshold_gives_no_coverage_and_no_verdict():
    table = background(40).eval("value = value / 5").astype({"value": object})
    east = table["x"] > ORIGIN[0] + 1000
    table.loc[east, "value"] = "<50"
    for method in ("auto", "ordinary"):
        found, west = (
            gw.predict(chloride(own), "chloride", table[["x", "y"]], threshold=10, method=method)
            for own in (table, table[~east])
        )
        assert found["coverage"][~east].all() and not found["coverage"][table["x"] > ORIGIN[0] + 1500].any()
        close(found.attrs["skill"], west.attrs["skill"], 0.1)


def test_the_layer_of_wells_shows_measured_carried_and_mapped_values(tmp_path):
    table = yearly(plume(12), 4, 0.1)
    maps = gw.make_maps(chloride(censored(table, 1).drop(index=24 + table["value"][:12].idxmax())), "chloride", **GRID)
    gw.write_maps(maps.sel(time=slice("2011", None)), tmp_path)
    found, true = gpd.read_file(tmp_path / "chloride/chloride_wells.gpkg"), table["value"][12:].to_numpy()
    assert found[["well", "period"]].to_numpy().tolist() == table[["well", "year"]][12:].astype(str).to_numpy().tolist()
    assert (found["censored"] == (true < 1)).all() and (~found["sampled"]).sum() == 1
    close(found["value"][found["sampled"]], np.maximum(true, 1)[found["sampled"]])
    close(found["value"][~found["sampled"]], true[~found["sampled"]], 0.3)
    close(found["mapped"][~found["censored"]], found["value"][~found["censored"]], 1e-6)


def test_validation_scores_skipped_visits_and_changes_beside_simple_rules():
    table = yearly(water_table(20), 6, 0)
    random = np.random.default_rng(0)
    table["value"] += np.repeat(random.normal(0, 1, 6), 20) + random.normal(0, 0.1, 120)
    summary = gw.validate(heads(table), "head").summary
    values = table["value"].to_numpy().reshape(6, 20)
    lines = np.vstack([values[1], (values[:-2] + values[2:]) / 2, values[-2]])
    assert (summary["verdict_for"], summary["skipped_visits"]["n"], summary["changes"]["n"]) == ("new wells", 120, 100)
    close(summary["skipped_visits"]["by_hand"], np.abs(lines - values).mean())
    assert summary["skipped_visits"]["ratio"] < 0.2 and 0.7 < summary["changes"]["ratio"] < 1
    assert gw.validate(heads(water_table()), "head").summary["changes"] is None


def test_surveys_that_share_no_well_show_no_change_and_say_so(notices):
    first, second = background(15), background(15, seed=5)
    table = pd.concat([first.assign(year=2010), second.assign(well="N" + second["well"], year=2012)])
    found = predicted(chloride(table))
    close(*(found["median"][found["period"] == year] for year in ("2010", "2012")), 0.01)
    assert "no well was sampled twice" in notices()


def test_one_outlier_keeps_to_its_own_surroundings():
    table = background()
    table.loc[7, "value"] = 35_000
    maps = gw.make_maps(chloride(table), "chloride", threshold=250, resolution=25).compute()
    x, y = centers(maps)
    assert 0.001 < gw.area_above(maps)["share"].item() < 0.05
    assert maps["estimate"].to_numpy().reshape(-1)[np.hypot(x - table["x"][7], y - table["y"][7]) > 600].max() < 45


def test_a_saved_model_maps_the_same_in_any_chunks_and_for_any_periods(tmp_path):
    cube, path = chloride(censored(yearly(plume(20), 10, 0.4).sample(frac=0.8, random_state=0), 1)), tmp_path / "m.json"
    gw.fit(cube, "chloride").save(path)
    grid = {"threshold": 50, "layers": "all", **GRID}
    whole = gw.make_maps(cube, "chloride", **grid).sel(time="2018").compute()
    for name, layer in gw.make_maps(cube, "chloride", model=path, time=2018, chunk=7, **grid).compute().items():
        close(layer, whole[name])
    content = json.loads(path.read_text())
    content["method"]["in_time"]["noise"] = -1
    path.write_text(json.dumps(content))
    with refused("damaged"):
        gw.Model.load(path)


@pytest.mark.parametrize(("name", "used"), [("ALL_FOR_VARIANCE", 150), ("ALL_FOR_MEAN", 48)])
def test_the_nearest_wells_give_nearly_the_map_of_all(monkeypatch, name, used):
    cube = chloride(background(150))
    model = gw.fit(cube, "chloride")
    everything = predicted(cube, model=model)
    for own in {name, "ALL_FOR_VARIANCE"}:
        monkeypatch.setattr(f"gwcube.geostats.systems.weighted.{own}", 50)
    found = gw.predict(chloride(background(150).eval("x = x + 1e-6")), "chloride", PLACES, model=model, layers="all")
    close(found[["median", "upper"]], everything[["median", "upper"]], 0.02)
    assert (found["count"] == used).all() and not np.allclose(found["upper"], everything["upper"], 1e-5)


@pytest.mark.parametrize("years", [(2016, 2017), (2017,), (2010, 2011, 2012), (2013,)])
def test_a_plume_that_comes_or_goes_is_no_set_of_blunders(years):
    table = yearly(plume(30), 8, 0.1)
    table = censored(table.assign(value=table["value"].where(table["year"].isin(years), 0)), 1)
    whole, alone = (
        gw.area_above(gw.make_maps(chloride(table), "chloride", threshold=50, time=years[0], event=event, **GRID))
        for event in (False, True)
    )
    close(whole["area"] / alone["area"], 1, 0.12)


def test_a_first_exceedance_stands_if_the_well_then_falls_silent():
    table = yearly(background(15), 8, 0.1)
    table.loc[15 * 4 + 3, "value"] = 900
    assert predicted(chloride(table.query("well != 'W03' or year < 2015")), table[3:4])["median"].iloc[-1] > 600


def test_a_well_and_its_replacement_are_each_met_in_their_own_years():
    table = yearly(background(15), 8, 0.05)
    own, later = table["well"] == "W03", table["year"] > 2013
    table.loc[own & ~later, "value"], table.loc[own & later, ["well", "value"]] = 1000, ("W03R", 2)
    close(np.log(predicted(chloride(table), table[3:4])["median"]), np.log([1000] * 4 + [2] * 4), 0.1)


def test_a_dry_well_far_above_the_water_does_not_lift_it():
    table = yearly(water_table(15), 8, 0).eval("value = value - 0.5 * (year - 2010)")
    written = table.astype({"value": object})
    written.loc[(table["well"] == "W03") & (table["year"] > 2012), "value"] = f"<{table['value'][3] - 1:.2f}"
    found = predicted(heads(written), table[3:4], "head")["median"].to_numpy()
    close(found - table["value"][3::15], 0, 0.1)


def test_results_that_are_all_above_a_limit_leave_open_how_far():
    assert predicted(chloride(plume(12).assign(value=">50")), threshold=100)["exceedance"].min() > 0.3


def test_realizations_change_as_little_as_a_new_well_would():
    table = yearly(water_table(40), 6, 0)
    table["value"] += np.cumsum(np.random.default_rng(0).normal(0, 0.01, (6, 40)), axis=0).reshape(-1)
    values = gw.simulate(heads(table), "head", realizations=30, **GRID)["value"].to_numpy()
    assert 0.01 < np.std(values[:, 1] - values[:, 0]) < np.std(values[:, 5] - values[:, 0]) < 0.05
    assert values[:, 0].std(axis=0).mean() > 0.1


def test_the_scale_and_the_variogram_of_a_summary_can_be_given_back():
    cube = chloride(background())
    summary = gw.fit(cube, "chloride").summary()
    assert gw.fit(cube, "chloride", variogram=summary["variogram"], transform=summary["transform"]).name == "ordinary"
    assert (
        gw.fit(cube, "chloride", method="ordinary", transform=summary["transform"]).method.transform.kind == "arcsinh"
    )


def test_in_a_period_without_samples_the_whole_water_table_may_have_moved():
    table = yearly(water_table(40), 12, 0)
    table["value"] += np.repeat(np.cumsum(np.tile([1, 1, -1, -1], 3)), 40)  # all wells move by 1 m a year
    drawn = gw.simulate(heads(table), "head", method="record", time=2022, realizations=200, **GRID)["value"].to_numpy()
    of_mean, of_cell = drawn.mean(axis=(-1, -2)).std(), drawn.std(axis=0).mean()
    assert 0.7 < of_mean < 1.6 and of_mean > 0.9 * of_cell


def with_record(values, noise=0.3):
    """Make a clean network whose first well has the given last values; None is a visit that was skipped."""
    table = yearly(background(25), 12, noise).astype({"value": object})
    table.loc[table.index[table["well"] == "W00"][-len(values) :], "value"] = values
    return chloride(table.dropna()), table[:1]


@pytest.mark.parametrize("then", [None, "<50000"])
def test_a_well_that_was_rising_keeps_its_last_value_when_nothing_refutes_it(then):
    found = predicted(*with_record([70, 200, 500, then, then]))["median"].to_numpy()
    assert 350 < found[-1] < 700


def test_a_later_non_detect_refutes_a_last_value():
    assert predicted(*with_record([500, "<40", None]))["median"].iloc[-1] < 50


def test_a_gap_before_an_unusual_last_reading_is_not_declared_clean():
    found = predicted(*with_record([None, None, None, 5000]))
    assert found["upper"][10] > 500 and found["upper"][3] < 30 * found["median"][3]


def test_one_later_sample_elsewhere_does_not_make_a_blunder_real():
    table = yearly(background(25), 9)[: 8 * 25 + 1]
    table.loc[8 * 25 - 1, "value"] *= 100
    beside = table[24:25].assign(x=table["x"][24] + 150)
    close(predicted(chloride(table), beside)["median"][7], predicted(chloride(table[:-1]), beside)["median"][7], 0.2)


def test_a_skipped_well_does_not_give_way_to_another_of_its_nest():
    table = yearly(background(25))
    hot = table[table["well"] == "W00"][:-1].assign(well="shallow", value=lambda own: 1000 * own["value"])
    found = predicted(chloride(pd.concat([table, hot])), table[:1])["median"].to_numpy()
    close(found[-1], found[-2], 0.5)
