"""The ground, controls and pumping, against heads that are known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwcube as gw
from tests.aquifers import SIDE, Pumped, cube_of_heads
from tests.helpers import CRS, ORIGIN, close, cube_of, refused, write_raster

BAND = "median,lower,upper"


def points(x, y, **more):
    return pd.DataFrame({"x": x, "y": y, **more})


def river(y):
    return 60 + y / 1000


def plateau(x, y):
    return river(y) + 40 * np.minimum(np.abs(x - 5000) / 600, 1) - 30 * (np.abs(x - 5000) < 200) * (y > 9000)


def under_plateau(x, y):
    return river(y) + 30 * (1 - np.exp(-np.abs(x - 5000) / 800))


@pytest.fixture(scope="module")
def gorge():
    """Wells on a plateau, and none in the gorge at x = 5000 that drains it."""
    x, y = np.random.default_rng(1).uniform(0, SIDE, (2, 45))
    x, y = x[np.abs(x - 5000) > 700], y[np.abs(x - 5000) > 700]
    return cube_of(
        points(x + ORIGIN[0], y + ORIGIN[1], well=range(x.size), value=under_plateau(x, y)), "head", unit="m"
    )


ALONG = np.linspace(500, 9500, 7)
ON_RIVER = points(ORIGIN[0] + 5000, ORIGIN[1] + ALONG)
RIVER = shapely.LineString([(*(ORIGIN + np.array([5000, y])), river(y)) for y in (0, SIDE)])


def test_a_river_with_z_in_another_crs_holds_the_map_and_is_no_well(gorge, tmp_path):
    gpd.GeoDataFrame(geometry=[RIVER], crs=CRS).to_crs("EPSG:4326").to_file(tmp_path / "river.gpkg")
    plain = gw.predict(gorge, "head", ON_RIVER)
    held = gw.predict(gorge, "head", ON_RIVER, control=tmp_path / "river.gpkg", layers="median,count")
    assert (plain["median"] - river(ALONG)).min() > 15 and (held["median"] - river(ALONG)).abs().max() < 0.5
    near = gw.predict(gorge, "head", ON_RIVER, control=tmp_path / "river.gpkg", radius=600, layers="count")
    assert not near["count"].any()
    assert held.attrs["wells"] == gorge.sizes["well"] and held.attrs["control"] == "river.gpkg"
    scored = gw.validate(gorge, "head", control=tmp_path / "river.gpkg")
    assert len(scored.table) == gorge.sizes["well"]


def test_a_lake_is_level_and_the_wells_are_still_met(gorge):
    lake = gpd.GeoDataFrame({"Value": [65]}, geometry=[shapely.Point(ORIGIN + 5000).buffer(600)], crs=CRS)
    inside = points(ORIGIN[0] + np.array([4700, 5000, 5200]), ORIGIN[1] + 5100)
    assert (gw.predict(gorge, "head", inside, control=lake)["median"] - 65).abs().max() < 0.3
    at_wells = gw.predict(gorge, "head", points(gorge["x"], gorge["y"]), control=lake)
    close(at_wells["median"], gorge["head"][0], 1e-3)


def test_a_spring_is_met_beside_a_well_that_disagrees(gorge):
    beside = points(gorge["x"][:1] + 60, gorge["y"][:1], value=gorge["head"][0, :1] - 4)
    assert abs(gw.predict(gorge, "head", beside, control=beside)["median"] - beside["value"]).max() < 0.1


def test_a_dated_contour_is_met_in_its_year_and_falls_with_the_wells_and_an_undated_one_is_told(notices):
    wells = points(*np.random.default_rng(0).uniform(0, SIDE, (2, 20)), well=range(20))
    cube = cube_of_heads(
        pd.concat(wells.assign(year=2015 + age, head=50 - wells["x"] / 1000 - age) for age in range(3))
    )
    contour = points(5000.0, np.arange(0, SIDE, 500), value=46.0)
    dated = {"control": contour.assign(date="2015-06-01")}
    assert (gw.predict(cube, "head", contour[:1], **dated)["median"] - [46, 45, 44]).abs().max() < 0.05
    close(
        gw.storage_change(gw.change(cube, "head", 2015, 2017, specific_yield=0.1, **dated))["change"], [0, -1, -2], 0.01
    )
    assert "damps the change" not in notices()
    gw.change(cube, "head", 2015, 2017, control=contour)
    assert "damps the change" in notices()


def test_a_control_holds_a_concentration_beyond_its_wells_range_and_in_its_own_domain_only():
    x, y = np.random.default_rng(0).uniform(0, SIDE, (2, 24)) + ORIGIN[:, None]
    cube = cube_of(points(x, y, well=range(24), value=20 + 10 * np.sin(x)), "chloride")
    west = shapely.box(*(ORIGIN - 500), ORIGIN[0] + 5000, ORIGIN[1] + 11_000)
    at, domains = (
        points(ORIGIN[0] + np.array([4990, 5010]), ORIGIN[1] + 5000),
        gpd.GeoDataFrame(geometry=[west], crs=CRS),
    )
    plain = gw.predict(cube, "chloride", at, domains=domains)["median"]
    held = gw.predict(cube, "chloride", at, domains=domains, control=at[:1].assign(value=500))["median"]
    assert held[0] == pytest.approx(500, rel=0.1) and held[1] == pytest.approx(plain[1])


def test_an_unconfined_water_table_stays_under_the_ground_in_every_layer_and_realization(gorge, tmp_path, notices):
    options = {"ground": write_raster(tmp_path / "ground.tif", plateau, 100), "unconfined": True, "resolution": 250}
    maps = gw.make_maps(gorge, "head", layers="estimate,upper,depth_to_water", **options).compute()
    ground = maps["estimate"] + maps["depth_to_water"]
    assert maps["depth_to_water"].min() >= 0 and (maps["upper"] <= ground).all() and (maps["adjusted"] == 8).any()
    assert (gw.simulate(gorge, "head", realizations=5, **options)["value"] <= ground + 1e-4).all()
    gw.write_maps(maps, tmp_path)
    assert "was held at the ground" in notices() and "comes out above" not in notices()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_ground_bounds_some_places_and_leaves_the_chances_of_the_others(gorge, tmp_path):
    ground, places = (
        write_raster(tmp_path / "ground.tif", plateau, 100),
        points(ORIGIN[0] + np.array([5000, 2000]), ORIGIN[1] + 5000),
    )
    asked = {"ground": ground, "threshold": 90, "layers": "exceedance"}
    free, held = (gw.predict(gorge, "head", places, unconfined=bound, **asked)["exceedance"] for bound in (False, True))
    assert held[0] == 0 < free[0] and held[1] == pytest.approx(free[1])


@pytest.mark.parametrize("share", [0.6, 0.0])
def test_the_ground_counts_as_far_as_it_predicts_wells(share):
    x, y = np.random.default_rng(2).uniform(0, SIDE, (2, 160))
    ground = 200 + 15 * np.sin(x / 300) * np.cos(y / 400)
    table = points(
        x, y, well=range(160), ground=ground, head=100 + x / 1000 + share * (ground - 200) + np.sin(x * y) / 5
    )
    cube, (at, truth) = cube_of_heads(table[:60]), (table[60:][["x", "y", "ground"]], table["head"][60:])
    plain, found = gw.predict(cube, "head", at), gw.predict(cube, "head", at, ground="ground")
    assert found.attrs["drift"]["ground"] == pytest.approx(share, abs=0.05)
    assert (found["median"] - truth).abs().mean() < (0.1 if share else 1.01) * (plain["median"] - truth).abs().mean()
    close(found["depth_to_water"], at["ground"] - found["estimate"])
    without_column = gw.predict(cube, "head", at[["x", "y"]], ground="ground", layers=BAND)
    assert truth.between(without_column["lower"], without_column["upper"]).mean() > 0.75


@pytest.fixture(scope="module")
def pumped():
    random = np.random.default_rng(3)
    aquifer = Pumped.drawn(random)
    return aquifer, aquifer.wells(random, 25), aquifer.pumps[["x", "y"]] + [60, 80]


def test_pumping_gives_thiems_cones_their_gradients_and_the_transmissivity(pumped, notices):
    aquifer, wells, near = pumped
    cube, layers = cube_of_heads(wells), {"layers": "median,gradient,direction"}
    found = gw.predict(cube, "head", near + 200, pumping=aquifer.pumps, **layers)
    (x, y), slope = (near + 200).to_numpy().T, found.attrs["drift"]["pumping"]
    east, north = aquifer.downhill(x, y)
    assert (found["median"] - aquifer.head(x, y)).abs().max() < 0.05
    assert 1 / (2 * np.pi * slope) == pytest.approx(aquifer.transmissivity, rel=0.03)
    close(found["gradient"] / np.hypot(east, north), 1, 0.03)
    close(found["direction"], np.degrees(np.arctan2(east, north)) % 360, 0.01)
    gw.make_maps(cube, "head", pumping=aquifer.pumps)
    assert "closed depression" not in notices()
    gw.make_maps(cube, "head")
    assert "closed depression" in notices() and "extraction is positive" not in notices()
    gw.fit(cube, "head", pumping=aquifer.pumps.assign(rate=-aquifer.pumps["rate"]))
    assert "Check that extraction is positive" in notices()


def test_dated_rates_hold_from_their_date_and_a_saved_model_reads_them_again(pumped, tmp_path):
    aquifer, wells, near = pumped
    shares = {2018: 0.0, 2019: 1.0, 2020: 0.4}
    rounds = [
        wells.assign(date=f"{year}-06-01", head=aquifer.head(wells["x"], wells["y"], one))
        for year, one in shares.items()
    ]
    rates = [
        aquifer.pumps.assign(date=f"{year}-05-01", rate=aquifer.pumps["rate"] * shares[year]) for year in (2019, 2020)
    ]
    pd.concat(rates).to_csv(tmp_path / "pumps.csv", index=False)
    cube = cube_of_heads(pd.concat(rounds))
    gw.fit(cube, "head", pumping=tmp_path / "pumps.csv").save(tmp_path / "model.json")
    found = gw.predict(cube, "head", near, model=tmp_path / "model.json")
    truth = np.concatenate([aquifer.head(near["x"], near["y"], one) for one in shares.values()])
    drawdown = np.tile(aquifer.head(near["x"], near["y"], 0), 3) - truth
    assert ((found["median"] - truth).abs() < 0.01 + 0.06 * drawdown).all() and gw.Model.load(
        tmp_path / "model.json"
    ).format == 3


def test_a_mound_around_one_well_needs_a_look(notices):
    x, y = np.mgrid[0:5, 0:5].reshape(2, -1) * 100.0
    table = points(x, y, well=[f"W{index}" for index in range(25)], head=50 - x / 200 + 3 * (np.arange(25) == 12))
    gw.make_maps(cube_of_heads(table), "head", exclude="W12")
    assert "mound" not in notices()
    gw.make_maps(cube_of_heads(table), "head")
    assert "1 mound around one well: 2.5 m high at W12" in notices()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"unconfined": True}, "give `ground` too"),
        ({"control": ON_RIVER.assign(value=60), "method": "idw"}, "goes with the default model"),
        ({"control": ON_RIVER}, "has no column value"),
        ({"control": ON_RIVER.assign(value=[60] * 6 + [None])}, "has no number as its value"),
        ({"control": gpd.GeoDataFrame(geometry=[shapely.force_2d(RIVER)], crs=CRS)}, "`value` or as Z"),
        ({"control": (ON_RIVER + 1e5).assign(value=60)}, "lies near the wells"),
        ({"pumping": pd.concat([ON_RIVER.assign(rate=5)] * 2)}, "has a rate already"),
        ({"pumping": ON_RIVER.assign(rate=0)}, "runs near the wells"),
        ({"pumping": ON_RIVER.assign(rate=-9999)}, "no number as its rate"),
        ({"pumping": ON_RIVER.assign(rate=5, start="2020-01-13", end="2021-01-13")}, "only the column date"),
        ({"pumping": ON_RIVER.assign(rate=5, date="02/01/2013")}, "Write dates like"),
        ({"control": ON_RIVER.assign(value=0), "transform": "log"}, "cannot be transformed"),
        ({"layers": "velocity"}, "needs `conductivity`"),
    ],
)
def test_what_cannot_be_used_is_refused(gorge, options, reason):
    with refused(reason):
        gw.predict(gorge, "head", ON_RIVER, **options)
