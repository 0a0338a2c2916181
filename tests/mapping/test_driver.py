import gc

import dask
import numpy as np
import pytest

import gwcube as gw
from tests.helpers import (
    BOUNDS,
    CRS,
    MODEL,
    centers,
    close,
    columns,
    cube_of,
    krige_twin,
    series_table,
)
from tests.one_period import GRID, WELLS


@pytest.fixture(scope="module")
def cube():
    return cube_of(WELLS)


def test_maps_are_lazy_and_know_their_place(cube):
    def forbidden(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=forbidden):
        maps = gw.make_maps(cube, "z", variogram=MODEL, **GRID)
    assert maps["estimate"].dims == ("time", "y", "x")
    assert (maps.rio.crs, maps["estimate"].rio.crs, maps.rio.bounds()) == (CRS, CRS, BOUNDS)
    assert (maps["x"][0], maps["y"][0]) == (BOUNDS[0] + 250, BOUNDS[3] - 250)


def test_periods_with_the_same_wells_share_a_task_and_keep_their_own_values():
    table = series_table(kept=1)
    maps = gw.make_maps(cube_of(table), "z", variogram=MODEL, neighbors=8, **GRID)
    assert sum(key[0].startswith("predict") for key in maps["estimate"].data.dask if isinstance(key, tuple)) == 1
    for index, (_, year) in enumerate(table.groupby("year")):
        close(
            maps["estimate"][index].to_numpy().reshape(-1),
            krige_twin(*columns(year, "x", "y", "value"), *centers(maps), 8)[0],
        )


def bytes_left_in_cycles(work):
    """Of the arrays that only the garbage collector would free."""
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work()
        gc.collect()
        return sum(held.nbytes for held in gc.get_referents(*gc.garbage) if isinstance(held, np.ndarray))
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


@pytest.mark.parametrize("method", ["blend", "ordinary", "idw"])
def test_a_finished_chunk_frees_its_arrays(cube, method):
    maps = gw.make_maps(cube, "z", method=method, bounds=BOUNDS, resolution=(BOUNDS[2] - BOUNDS[0]) / 400, chunk=512)
    maps.compute()  # compiling leaves garbage of its own
    assert bytes_left_in_cycles(maps.compute) < maps["estimate"].size
