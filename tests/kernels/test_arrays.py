import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcube.kernels.arrays import median_of_known, quantiles_of_known
from tests.helpers import close


@pytest.mark.filterwarnings("ignore:All-NaN slice")
@given(st.integers(0, 1000), st.integers(1, 30), st.floats(0, 1), st.integers(0, 1))
def test_quantiles_without_the_gaps_are_numpys(seed, count, share_of_gaps, axis):
    random = np.random.default_rng(seed)
    values = np.where(random.random((count, 5)) < share_of_gaps, np.nan, random.normal(size=(count, 5)))
    shares = [0.5, 0.05, 0.95]
    close(quantiles_of_known(values, shares, axis), np.nanquantile(values, shares, axis, method="weibull"))
    close(median_of_known(values, axis), np.nanmedian(values, axis))
