import pandas as pd
import pytest

import gwcube as gw
from gwcube.cube.selecting import select
from tests.helpers import cube_of


@pytest.mark.parametrize(
    ("period", "labels"),
    [
        ("year", ["2019", "2020"]),
        ("half", ["2019-H2", "2020-H1"]),
        ("quarter", ["2019-Q4", "2020-Q1"]),
        ("month", ["2019-12", "2020-01", "2020-02"]),
        ("all", ["all"]),
    ],
)
def test_periods(period, labels):
    cube = cube_of(
        pd.DataFrame({"date": ["2019-12-31 23:59", "2020-02-01"], "x": 4e5, "y": 5e6, "value": 1}), period=period
    )
    assert gw.info(cube)["periods"] == labels
    assert select(cube, "z", {"time": labels[-1]}).periods == [len(labels) - 1]
