import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from rio_cogeo.cogeo import cog_validate

import gwcube as gw
from gwcube.export import geotiff
from tests.export.inputs import SMALL, TABLE, raster
from tests.helpers import BOUNDS, CRS, MODEL, close, columns, cube_of, krige_twin, wells_table


@pytest.fixture(scope="module")
def cube():
    return cube_of(TABLE)


def test_each_cell_holds_the_value_at_its_center(folder):
    with rasterio.open(folder / "chloride_estimate_2011.tif") as file:
        rows, columns_ = np.indices(file.shape)[:, ::9, ::7].reshape(2, -1)
        expected = krige_twin(
            *columns(TABLE.query("year == 2011"), "x", "y", "value"), *file.xy(rows, columns_), radius=2500
        )
        close(
            [file.read(1)[rows, columns_], raster(folder / "chloride_variance_2011.tif")[rows, columns_]],
            expected,
            1e-6,
        )
        assert (file.crs, tuple(file.bounds), file.dtypes, file.units, file.tags()["AREA_OR_POINT"]) == (
            CRS,
            BOUNDS,
            ("float32",),
            ("mg/L",),
            "Area",
        )
        assert np.isnan(file.nodata) and file.tags()["variogram"] == MODEL
        close(
            [float(file.tags(1)[f"STATISTICS_{key}"]) for key in ("MEAN", "STDDEV")],
            [np.nanmean(file.read(1)), np.nanstd(file.read(1))],
            1e-5,
        )


@pytest.mark.parametrize("resolution", [12, 4])
def test_cogs_validate_and_their_overviews_hold_data(resolution, tmp_path):
    gw.write_maps(
        gw.make_maps(cube_of(wells_table(4)), "z", method="idw", resolution=resolution, bounds=BOUNDS), tmp_path
    )
    for path in (tmp_path / "z").glob("*.tif"):
        assert cog_validate(path, strict=True, quiet=True)[0]
        with rasterio.open(path, overview_level=0) as overview:
            close(overview.read(1).mean(), raster(path).mean(), 1e-2)


def test_writing_in_threads_leaves_the_size_of_gdals_cache_alone(cube, tmp_path):
    before = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    gw.write_maps(gw.make_maps(cube, "Cl", layers="all", **SMALL), tmp_path)
    assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == before > 2**20


@pytest.mark.parametrize("in_memory", [0, 2**22])
def test_a_disk_that_fills_up_never_leaves_half_a_raster_in_silence(tmp_path, monkeypatch, in_memory):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(geotiff, "_IN_MEMORY", in_memory)
    layer = xr.Variable(("time", "y", "x"), np.random.default_rng(0).random((1, 1024, 1024)))
    frame, tags = geotiff.Frame(Affine.scale(2, -2), CRS), {"layer": "estimate", "period": "2020"}
    geotiff.write_cog(layer, 0, frame, tags, tmp_path / "whole.tif")
    whole, before = (tmp_path / "whole.tif").stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (whole - 1000, before[1]))
    try:
        with pytest.raises(OSError, match=r"too large|full disk"):
            geotiff.write_cog(layer, 0, frame, tags, tmp_path / "cut.tif")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
