import pytest

import gwcube as gw
from gwcube.cube.selecting import select
from tests.cube.inputs import TABLE
from tests.helpers import CRS, close, cube_of, refused


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ("aquifer=upper", 3),
        ("Aquifer == 'LOWER'", 5),
        ("aquifer!=upper and depth<=40", 2),
        (["depth>10", "aquifer=upper,lower"], 6),
        ("depth=0 or well in (W0006, W0007)", 3),
    ],
)
def test_where_selects_wells_by_their_attributes(where, count):
    cube = gw.make_cube(TABLE.assign(depth=10 * TABLE["well"].str[1:].astype(int)), crs=CRS)
    assert select(cube, "chloride", {"where": where}).wells.size == count


def test_two_aquifers_do_not_blend_unawares(stored, notices):
    upper = gw.make_maps(stored, "Cl", method="idw", where="aquifer=upper", resolution=500)
    assert "blend" not in notices()
    close(
        upper["estimate"],
        gw.make_maps(cube_of(TABLE.query("aquifer == 'upper'")), "Cl", method="idw", resolution=500)["estimate"],
    )
    gw.make_maps(stored, "Cl", method="idw")
    assert "2 aquifers (upper, lower), which blend" in notices()
    with refused("Did you mean 'upper'"):
        gw.fit(stored, "Cl", where="aquifer=uper")
