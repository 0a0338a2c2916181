import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gwcube.network.sampling.frontier import frontier, growing_programs, within_budget
from gwcube.network.sampling.programs import Scatter, Terms

TERMS = Terms((500, 100, 40, 10), max_samples=4)


def frontiers_of(seed, cells=3):
    random = np.random.default_rng(seed)
    scatters = (Scatter(*random.lognormal(2, 0.7, 2), slope=0.02) for _ in range(cells))
    return [frontier(TERMS, scatter, *random.uniform(-500, 500, (2, 5))) for scatter in scatters]


def totals(program):
    return sum(one.cost for one in program), sum(one.variance for one in program)


def test_a_frontier_has_the_least_squares_variance_of_its_wells():
    x, y = np.random.default_rng(0).uniform(-500, 500, (2, 7))
    with_plane = [one for one in frontier(TERMS, Scatter(10, 20, slope=0.1), x, y) if one.wells.size > 2]
    assert with_plane
    for one in with_plane:
        terms = np.column_stack([np.ones(x.size), x, y])[one.wells]
        assert np.isclose(one.variance, (100 + 400 / one.samples) * np.linalg.inv(terms.T @ terms)[0, 0])


@given(st.integers(0, 1000), st.floats(2000, 12_000))
def test_a_budget_is_kept_and_no_program_of_all_does_better(seed, budget):
    frontiers = frontiers_of(seed)
    every = np.array([totals(program) for program in itertools.product(*frontiers)])
    cost, variance = totals(within_budget(frontiers, np.ones(3), budget))
    assert cost <= budget and np.isclose(variance, every[every[:, 0] <= budget, 1].min())
    for cost, variance in map(totals, growing_programs(frontiers, np.ones(3))):
        assert variance <= every[every[:, 0] <= cost, 1].min() * (1 + 1e-9)
