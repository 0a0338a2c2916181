import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score

from gwcube.network.information.series import ClassifiedSeries
from tests.helpers import close


@given(st.integers(0, 1000), st.integers(2, 8))
def test_transinformation_equals_scikit_learn_whatever_the_chunks(seed, count):
    random = np.random.default_rng(seed)
    values = np.where(random.random((5, 30)) < 0.2, np.nan, random.normal(size=(5, 30)) + random.normal(size=30))
    series = ClassifiedSeries.classified(values, count, 3)
    found = series.all_pairs(chunk=2)
    for a, b in ((0, 1), (4, 1), (2, 3)):
        both = np.isfinite(values[a] + values[b])
        classes = [
            np.digitize(row[both], np.histogram_bin_edges(row[np.isfinite(row)], count)[1:-1]) for row in values[[a, b]]
        ]
        close(found["transinformation"][a, b], mutual_info_score(*classes))
        close(found["entropy_b"][a, b], mutual_info_score(classes[1], classes[1]))
        close(found["correlation"][a, b], np.corrcoef(values[a, both], values[b, both])[0, 1])
