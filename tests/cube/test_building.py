import numpy as np
import pandas as pd
import xarray as xr

import gwcube as gw
from gwcube.cube.selecting import select
from tests.cube.inputs import TABLE
from tests.helpers import CRS, close, wells_table


def test_plain_xarray_reads_the_cube(stored):
    cube = xr.open_zarr(stored)
    assert (cube.attrs["featureType"], cube["chloride"].dims, cube["chloride"].attrs["units"]) == (
        "timeSeries",
        ("time", "well"),
        "mg/L",
    )
    close(cube["chloride"], TABLE.pivot(index="year", columns="well", values="value"))
    assert list(cube["time"].dt.year) == [2010, 2011, 2012]


def test_names_cannot_steer_a_path_or_clash(tmp_path):
    names = ["../../up", "a/b", "a\\b", "time", "X", "chloride_count", "chloride", "zarr.json"]
    gw.make_cube(
        pd.concat(TABLE.assign(analyte=name, value=index) for index, name in enumerate(names)),
        tmp_path / "deep/cube.zarr",
        crs=CRS,
    )
    cube = gw.open_cube(tmp_path / "deep/cube.zarr")
    assert [np.nanmax(select(cube, name).data.values) for name in names] == list(range(len(names)))
    assert [path.name for path in (*tmp_path.iterdir(), *(tmp_path / "deep").iterdir())] == ["deep", "cube.zarr"]


def test_one_survey_over_new_year_is_told_from_a_year_of_many_readings(notices):
    days = pd.date_range("2021-12-10", "2022-01-01").astype(str)
    wells = wells_table(len(days))
    daily = wells.merge(pd.DataFrame({"date": days}), "cross")
    gw.make_cube(daily[(daily["date"] < "2022") | (daily["well"] == wells["well"][0])], crs=CRS, analyte="z")
    assert "one survey" not in notices()
    gw.make_cube(wells.assign(date=days), crs=CRS, analyte="z")
    assert "one survey" in notices()
