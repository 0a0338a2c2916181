import gwcube as gw
from gwcube.cube.layout import with_root
from gwcube.cube.selecting import select
from tests.cube.inputs import TABLE
from tests.helpers import close, cube_of, refused


def test_a_narrowed_cube_narrows_its_samples_too(stored):
    cube = gw.open_cube(stored).sel(well=["W0001", "W0002"], time=slice("2011", None))
    expected = TABLE.query("well in ['W0001', 'W0002'] and year >= 2011")
    assert gw.info(cube)["samples"] == len(expected)
    close(
        select(cube, "Cl", {"time": "all", "aggregate": "max"}).data.values[0], expected.groupby("well")["value"].max()
    )


def test_a_well_that_is_renamed_does_not_lose_its_samples(stored, tmp_path):
    cube = gw.open_cube(stored)
    renamed = cube.to_dataset().assign_coords(well=["MW-1", *cube["well"].to_numpy()[1:]])
    with refused("MW-1 have no samples"):
        gw.write_cube(with_root(cube, renamed), tmp_path / "renamed.zarr")


def test_an_append_does_not_undo_an_edit_of_a_non_detect(tmp_path):
    cube = cube_of(TABLE.assign(censored=True))
    cube["chloride_censored"][:] = 0
    gw.write_cube(cube, tmp_path / "edited.zarr")
    with refused("changed after ingest"):
        gw.make_cube(TABLE.assign(year=2020), tmp_path / "edited.zarr", append=True)
