import numpy as np
import pandas as pd
import rasterio
import xarray as xr

import gwcube as gw
from tests.helpers import BOUNDS, MODEL, close, cube_of, places, refused, series_table, snapshot

CUBE = cube_of(series_table(periods=2))
OPTIONS = {"variogram": MODEL, "resolution": 500, "bounds": BOUNDS}


def test_the_store_and_the_rasters_hold_the_fields_and_replace_only_their_own(tmp_path):
    found = gw.simulate(CUBE, "z", realizations=3, **OPTIONS)
    store, *_ = gw.write_realizations(found, tmp_path, formats="geotiff")
    stored = xr.open_zarr(store, consolidated=False)["value"]
    assert (store, stored.dims) == (tmp_path / "z/z_realizations.zarr", ("realization", "time", "y", "x"))
    close(stored, found["value"])
    with rasterio.open(tmp_path / "z/z_realization_0002_2011.tif") as file:
        close(file.read(1), found["value"][2, 1])
        assert tuple(file.bounds) == BOUNDS

    before = snapshot(store)
    gw.write_maps(gw.make_maps(CUBE, "z", **OPTIONS), tmp_path)
    assert snapshot(store) == before
    gw.write_realizations(gw.simulate(CUBE, "z", realizations=1, **OPTIONS), tmp_path, formats="geotiff")
    assert len(list(tmp_path.glob("z/z_realization_*.tif"))) == 2
    assert (tmp_path / "z/z_median_2011.tif").exists()


def test_a_folder_of_the_users_is_left_alone(tmp_path):
    (tmp_path / "z/z_realizations.zarr").mkdir(parents=True)
    with refused("not made by gwcube"):
        gw.write_realizations(gw.simulate(CUBE, "z", **OPTIONS), tmp_path)


def test_the_command_writes_a_grid_or_points(command):
    gw.write_cube(CUBE, "c.zarr")
    places(5).to_csv("cells.csv", index=False)
    common = ("simulate", "c.zarr", "z", "--variogram", MODEL, "--realizations", 3, "--seed", 7)
    told = command(*common, "-o", "out", "--resolution", 500, "--bounds", *BOUNDS, "--json").json
    expected = gw.simulate(CUBE, "z", realizations=3, seed=7, **OPTIONS)["value"]
    close(xr.open_zarr(told["store"], consolidated=False)["value"], expected)

    assert command(*common, "--at", "cells.csv", "-o", "p.csv").status == 0
    expected = gw.simulate_points(CUBE, "z", places(5), variogram=MODEL, realizations=3, seed=7)
    close(pd.read_csv("p.csv")["realization_2"], np.asarray(expected["realization_2"]), 1e-6)
    refusal = command(*common, "--at", "cells.csv", "-o", "p.csv", "--resolution", 5)
    assert (refusal.status, "--resolution is for a grid" in refusal.err) == (2, True)
