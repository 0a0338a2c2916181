import numpy as np
import pandas as pd

import gwcube as gw
from gwcube.report.figures.piper import places_of
from tests.cube.derived.inputs import cube_from
from tests.helpers import close, refused

HEADER = "well,date," + ",".join(f"{ion} (meq/L)" for ion in ("Ca", "Mg", "Na", "HCO3", "SO4", "Cl"))
WATERS = {
    "A": "4,1,1,4,1,1,400,600",
    "B": "4,1,1,4,1,4,400,600",  # its anions are 20% over the mean
    "C": "4,1,1,4,1,1,4000,600",
    "D": "0.1,0.1,0.1,0.2,0.1,0.1,25,40",  # too dilute for the share to mean much
}


def waters():
    return cube_from(
        " / ".join([f"{HEADER},TDS (mg/L),EC (uS/cm)", *(f"{well},2020-05-01,{row}" for well, row in WATERS.items())])
    )


def test_check_names_the_samples_whose_ions_or_solids_are_off():
    found = gw.check(waters()).table.query("kind == 'ions'")
    assert list(zip(found["well"], found["analyte"], strict=True)) == [
        ("B", "ion_balance"),
        ("C", "solids_over_conductance"),
    ]
    close(found["value"], [-20, 4000 / 600], 1e-6)
    assert "ions" not in set(gw.check(waters(), exclude=["B", "C"]).table["kind"])


def test_pure_waters_lie_in_the_corners_of_a_piper_diagram():
    names = ["calcium", "magnesium", "alkalis", "carbonates", "sulfate", "chloride"]
    salts = pd.DataFrame(
        [[1, 0, 0, 1, 0, 0], [0, 0, 1, 0, 0, 1], [1, 0, 0, 0, 1, 0], [0, 0, 1, 1, 0, 0]], columns=names
    )
    cations, anions, diamond = places_of(salts)
    left, right, top, bottom = diamond
    assert (diamond[:, 0].argmin(), diamond[:, 0].argmax(), diamond[:, 1].argmax(), diamond[:, 1].argmin()) == (
        0,
        1,
        2,
        3,
    )
    close([left[1], top[0]], [right[1], bottom[0]])
    close((diamond - cations)[:, 1], np.sqrt(3) * (diamond - cations)[:, 0])  # each lies on the rays of its triangles
    close((diamond - anions)[:, 1], -np.sqrt(3) * (diamond - anions)[:, 0])


def test_plot_draws_each_sample_three_times(command):
    assert len(gw.plot(waters(), kind="piper", wells="A,B").axes[0].collections[1].get_offsets()) == 3
    gw.write_cube(waters(), "cube.zarr")
    assert command("plot", "cube.zarr", "TDS", "--kind", "piper", "-o", "piper.svg").status == 0
    with refused("needs the major ions"):
        gw.plot(gw.synthetic_cube(), kind="piper")
