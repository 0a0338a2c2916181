from scipy.stats import qmc

from gwcube.kernels.sobol import sobol_points


def test_the_points_are_scipys():
    assert (sobol_points(14) == qmc.Sobol(7, scramble=False).random_base2(14)).all()
