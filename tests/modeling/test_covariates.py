import numpy as np
import pandas as pd

import gwcube as gw
from tests.helpers import MODEL, ORIGIN, close, needs_gstat, places, wells_table, write_raster
from tests.peers import gstat


def test_a_kriged_covariate_helps_and_its_error_counts(synthetic, aquifer):
    x, y = np.random.default_rng(0).uniform((501_000, 2000), (511_000, 9000), (300, 2)).T
    wells = list(aquifer.wells["well"][::3])
    sparse = gw.make_cube(
        aquifer.samples.query(f"date.dt.year == 2020 and (unit == 'uS/cm' or well in {wells})"),
        wells=aquifer.wells,
    )
    options = {"transform": "none", "variogram": "exponential"}
    alone, helped = (
        gw.predict(sparse, "nitrate", pd.DataFrame({"x": x, "y": y}), **options, **more)
        for more in ({}, {"covariate": "EC"})
    )
    known = gw.predict(
        sparse,
        "nitrate",
        pd.DataFrame({"x": x, "y": y, "EC": aquifer.truth("specific_conductance", x, y, 2020)}),
        covariate="EC",
        **options,
    )
    errors = [np.std(found["estimate"] - aquifer.truth("nitrate", x, y, 2020)) for found in (known, helped, alone)]
    assert errors == sorted(errors)
    assert helped["variance"].mean() > 1.5 * known["variance"].mean()


@needs_gstat
def test_several_covariates_equal_gstat_and_are_saved(tmp_path):
    def slope(x, y):
        return np.sin(x // 50 / 40) + y // 50 / 100

    wells, points = (own.assign(other=np.cos(own["y"])) for own in (wells_table(), places()))
    write_raster(tmp_path / "slope.tif", slope)
    cube = gw.make_cube(wells.rename(columns={"value": "z"}), crs="EPSG:32633", analyte=["z", "other"])
    gw.fit(cube, "z", variogram=MODEL, covariate=[tmp_path / "slope.tif", "other"]).save(tmp_path / "model.json")
    found = gw.predict(cube, "z", points, model=tmp_path / "model.json")
    wells, points = (own.assign(slope=slope(own["x"] - ORIGIN[0], own["y"] - ORIGIN[1])) for own in (wells, points))
    script = """coordinates(wells) <- ~x+y; coordinates(at) <- ~x+y
        result <- krige(value~slope+other, wells, at, vgm(0.9, "Exp", 1500, 0.1))@data"""
    close(found[["estimate", "variance"]], gstat(script, wells=wells, at=points), 1e-6)
