"""Plumes along the flow, against synthetic ones whose truth is known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gwcube as gw
from tests.helpers import close, refused
from tests.plumes import SOURCE, WELLS, eastward, site_table

EAST = {"flow": 90}
PLACES = pd.DataFrame(np.random.default_rng(3).uniform(0, (300, 200), (300, 2)), columns=["x", "y"])
GRID = {"bounds": (0, 0, 300, 200), "resolution": 10}


def cube_of(table):
    return gw.make_cube(table, crs="local:m")


@pytest.fixture(scope="module")
def cube():
    return cube_of(site_table())


def mapped(cube, at=PLACES, **options):
    return gw.predict(cube, "benzene", at, **{"time": 2021, "layers": "median", **options})


def error(found):
    return np.abs(np.log1p(found["median"]) - np.log1p(eastward(found["x"], found["y"]))).mean()


def test_the_map_comes_nearer_the_truth_and_finds_the_source_and_a_wrong_flow_does_little_harm(cube):
    plain, along, across = mapped(cube), mapped(cube, flow="head"), mapped(cube, flow=0)
    assert error(along) < 0.9 * error(plain) and error(across) < 1.1 * error(plain)
    assert along.attrs["flow_direction"] == pytest.approx(90, abs=2) and along.attrs["plume_weight"] > 0.7
    (source,) = along.attrs["plume_sources"]
    assert np.hypot(source["x"] - SOURCE[0], source["y"] - SOURCE[1]) < min(2 * source["error"], 40)
    assert "Its source seems to be at" in along.attrs["reasons"][-1]


@pytest.mark.parametrize("options", [{}, {"event": True}, {"neighbors": 6}])
def test_the_wells_are_still_met(cube, options):
    detected = WELLS[eastward(WELLS["x"], WELLS["y"]) > 2]
    close(
        mapped(cube, detected, **EAST, **options)["median"], cube["benzene"].sel(well=list(detected["well"]))[1], 1e-6
    )
    assert not np.allclose(mapped(cube, **EAST, **options)["median"], mapped(cube, **options)["median"], 0.1)


def test_a_diffuse_analyte_gets_no_shape():
    table = site_table()
    table["nitrate (mg/L)"] = 30 * np.exp(0.4 * np.sin(table["x"] / 70) + 0.4 * np.cos(table["y"] / 40))
    plain, along = (gw.predict(cube_of(table), "nitrate", PLACES, **flow) for flow in ({}, EAST))
    close(along["median"], plain["median"])
    assert along.attrs["plume_weight"] == 0 and "do not bear out" in along.attrs["reasons"][-1]


def test_two_plumes_get_two_sources():
    wells = pd.DataFrame(np.random.default_rng(1).uniform(0, (300, 200), (60, 2)), columns=["x", "y"])
    table = site_table(wells.assign(well=wells.index), lambda x, y: eastward(x, 2 * y) + eastward(x - 60, 2 * y - 200))
    found = sorted(source["y"] for source in mapped(cube_of(table), **EAST).attrs["plume_sources"])
    assert found == pytest.approx([50, 150], abs=10)


def test_a_period_in_which_all_wells_are_clean_has_no_plume():
    table = site_table(years=(2019, 2020, 2021, 2022, 2023))
    table.loc[table["date"] > "2022", "benzene (ug/L)"] = "<0.5"
    assert mapped(cube_of(table), time=2023, **EAST)["median"].max() < 1.5


def test_a_known_release_places_the_source(cube, tmp_path):
    gpd.GeoDataFrame(geometry=[shapely.Point(SOURCE).buffer(2)], crs="EPSG:4326").to_file(tmp_path / "tanks.geojson")
    free = mapped(cube, **EAST).attrs["plume_sources"][0]
    for source in (pd.DataFrame([SOURCE], columns=["x", "y"]), tmp_path / "tanks.geojson"):
        (known,) = mapped(cube, source=source, **EAST).attrs["plume_sources"]
        assert known["error"] < free["error"] and (known["x"], known["y"]) == pytest.approx(SOURCE, abs=5)


@settings(max_examples=5)
@given(st.floats(0, 359), st.integers(0, len(WELLS) - 1))
def test_turning_the_site_changes_nothing_and_a_nudge_little(cube, degrees, well):
    def turned(table):
        places = (table["x"] + 1j * table["y"]) * np.exp(-1j * np.radians(degrees))
        return table.assign(x=np.real(places), y=np.imag(places))

    table = site_table()
    table.loc[table["well"] == WELLS["well"][well], "x"] += 0.001
    found = mapped(cube_of(turned(table)), turned(PLACES), flow=(90 + degrees) % 360)
    close(np.log(found["median"] / mapped(cube, **EAST)["median"]), 0, 0.01)


def test_chunks_a_saved_model_a_change_and_realizations_all_have_the_same_shape(cube, tmp_path):
    gw.fit(cube, "benzene", flow="head").save(tmp_path / "model.json")
    whole = gw.make_maps(cube, "benzene", flow="head", layers="median,estimate", **GRID).compute()
    close(
        gw.make_maps(cube, "benzene", model=tmp_path / "model.json", chunk=7, **GRID)["median"], whole["median"], 1e-4
    )
    change = gw.change(cube, "benzene", 2020, 2021, flow="head", **GRID)["change"]
    close(change[0], whole["estimate"][1] - whole["estimate"][0], 0.01)
    drawn = gw.simulate(cube, "benzene", time=2021, flow="head", realizations=200, **GRID)["value"].median(
        "realization"
    )
    plain = gw.make_maps(cube, "benzene", time=2021, **GRID)["median"]
    off = [float(np.abs(np.log(drawn[0] / other)).mean()) for other in (whole["median"][1], plain[0])]
    assert off[0] < 0.5 * off[1]


def test_validation_finds_the_shape_anew_without_each_well(cube):
    table = site_table()
    hottest = WELLS["well"][eastward(WELLS["x"], WELLS["y"]).argmax()]
    table.loc[table["well"] == hottest, "benzene (ug/L)"] = "1e5"
    model = gw.fit(cube, "benzene", **EAST)
    first, second = (
        gw.validate(own, "benzene", model=model).table.set_index("well").loc[hottest] for own in (cube, cube_of(table))
    )
    close(first["median"], second["median"], 1e-6)


def test_wells_that_were_read_only_in_a_wet_year_do_not_turn_the_flow():
    table = site_table(years=(2019, 2020, 2021))
    table.loc[table["date"] > "2021", "head (m)"] += 3
    table = table[(table["date"] > "2021") | (table["y"] < 120)]
    assert mapped(cube_of(table), flow="head").attrs["flow_direction"] == pytest.approx(90, abs=2)


def test_level_heads_give_no_shape_and_heads_take_none(cube, notices):
    level = cube_of(site_table().assign(**{"head (m)": 10}))
    close(mapped(level, flow="head")["median"], mapped(level)["median"])
    close(gw.predict(cube, "head", PLACES, **EAST)["median"], gw.predict(cube, "head", PLACES)["median"])
    assert "show no direction of flow" in notices() and "head is no concentration" in notices()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"flow": 400}, "from 0 to 360"),
        ({"flow": "nan"}, "from 0 to 360"),
        ({"flow": "north"}, "must be heads, or a bearing"),
        ({"flow": "benzene"}, "benzene is neither"),
        ({"flow": 90, "method": "idw"}, "goes with the default model"),
        ({"flow": 90, "transform": "none"}, "logarithmic scale"),
        ({"flow": 90, "source": PLACES[:2] + 5000}, "lies near the wells"),
    ],
)
def test_what_cannot_shape_a_plume_is_refused(cube, options, reason):
    with refused(reason):
        mapped(cube, **options)


def test_a_bearing_against_the_heads_needs_a_look(cube, notices):
    mapped(cube, flow=100)
    assert "heads fall toward" not in notices()
    mapped(cube, flow=270)
    assert "but the heads fall toward 90" in notices()
