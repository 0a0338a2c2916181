import numpy as np
import pytest
from scipy import optimize

from gwcube.network.information import decay
from gwcube.network.information.decay import fit_decay, group_analytes, information_range

# T0, Tmin, K and L of Mogheir, de Lima and Singh (2003), Table 4, with nitrate's K corrected.
TABLE_4 = {
    "EC": (1.41, 0.42, 0.0034, 2706),
    "TDS": (1.357, 0.42, 0.0024, 3811),
    "Ca": (1.21, 0.32, 0.0034, 2675),
    "Mg": (1.37, 0.32, 0.005, 1852),
    "Na": (1.36, 0.51, 0.006, 1508),
    "K": (1.0867, 0.3167, 0.0034, 2632),
    "Cl": (1.37, 0.41, 0.0028, 3275),
    "NO3": (1.3686, 0.4186, 0.0051, 1796),
    "SO4": (1.1986, 0.4186, 0.0034, 2636),
    "Alkalinity": (1.51, 0.46, 0.0034, 2723),
    "Hardness": (1.335, 0.455, 0.0034, 2671),
}


def test_the_papers_ranges_and_groups():
    for t0, tmin, k, reach in TABLE_4.values():
        assert information_range(t0, tmin, k) == pytest.approx(reach, abs=1)
    groups = group_analytes({name: row[2:] for name, row in TABLE_4.items()})
    assert sorted(map(sorted, groups)) == [
        ["Alkalinity", "Ca", "EC", "Hardness", "K", "SO4"],
        ["Cl", "TDS"],
        ["Mg", "NO3", "Na"],
    ]


@pytest.mark.parametrize("pairs", [500, 80_000])
def test_the_decay_curve_equals_scipys_fit(pairs):
    def curve(distance, t0, tmin, k):
        return (t0 - tmin) * np.exp(-k * distance) + tmin

    random = np.random.default_rng(0)
    distance = np.r_[np.zeros(30), random.uniform(0, 5000, pairs)]
    shared = curve(distance, 1.4, 0.4, 0.003) + random.normal(0, 0.1, distance.size)
    np.testing.assert_allclose(
        fit_decay(distance[30:], shared[30:], shared[:30])[:3],
        optimize.curve_fit(curve, distance, shared, (1, 0.5, 0.001))[0],
        rtol=1e-4,
    )


@pytest.mark.parametrize(("fall", "has_range"), [(0.004, False), (0.3, True)])
def test_no_range_is_given_where_the_curve_explains_nothing_between_wells(fall, has_range):
    """With many wells, the Mantel test finds even a fall that is far smaller than the pairs' scatter."""
    random = np.random.default_rng(0)
    points = random.uniform(0, 10_000, (250, 2))
    distance, noise = np.hypot(*(points[:, None] - points).T), np.triu(random.normal(0, 0.02, (250, 250)), 1)
    shared = 0.4 + fall * np.exp(-distance / 3000) + noise + noise.T
    np.fill_diagonal(shared, 1.4)
    figures = decay.tested_decay(distance, shared, np.arange(250), 1e-4)[1]
    assert figures["p_decay"] <= 0.05
    assert (figures["L"] is not None, figures["status"].startswith("decays")) == (has_range, has_range)
