import numpy as np
import pandas as pd

import gwcube as gw
from tests.helpers import (
    close,
    cube_of,
)
from tests.one_period import WELLS


def test_describe_flags_an_outlier_and_gives_slopes_per_year():
    dates = pd.date_range("2020-01-15", periods=12, freq="3MS")
    rising, steady = 10 + np.arange(12.0), np.r_[5, 6, 5, 4, 5, 50, 5, 6, 4, 5, 6, 4]
    table = pd.concat(
        WELLS.iloc[[well] * 12].assign(date=dates, value=values) for well, values in enumerate((rising, steady))
    )
    found = gw.describe(cube_of(table, period="quarter"), "z")
    assert list(found.wells["trend"]) == ["rising", "no trend"]
    close(found.wells["slope"], [4, 0], 1e-2)
    assert list(found.values.query("outlier")["value"]) == [50]
    close([found.summary[key] for key in ("n", "mean", "variance")], [24, table["value"].mean(), table["value"].var()])
