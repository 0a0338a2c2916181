import numpy as np
import pytest

import gwcube as gw
from tests.helpers import close, cube_of, wells_table
from tests.network.inputs import yearly


def test_entropy_finds_the_decay_and_each_wells_partners():
    found = gw.entropy(cube_of(yearly(4000)), resolution=250).analytes["z"]
    curve, pairs = found.summary["transinformation"], found.pair_table()
    assert (found.summary["classes"], len(pairs)) == (6, 780)
    assert curve["r2"] > curve["r2_between_wells"] > 0.1
    assert curve["Tmin"] == pytest.approx(found.summary["floor"], abs=0.06)
    assert found.summary["correlation"]["K"] == pytest.approx(3 / 4000, rel=0.3)
    first = found.wells.iloc[0]
    own = pairs[pairs["well_a"] == first["well"]]
    assert first["nearest_well"] == own.loc[own["distance"].idxmin(), "well_b"]
    close(first["unique_information"], first["entropy"] - own["transinformation"].max())
    distance = gw.make_maps(cube_of(wells_table(40)), "z", method="idw", layers="distance", resolution=250)[
        "distance"
    ].to_numpy()
    close(found.maps["information"], (curve["T0"] - curve["Tmin"]) * np.exp(-curve["K"] * distance) + curve["Tmin"])
    assert (found.maps["uncovered"].to_numpy() == (distance > curve["L"])).all()
