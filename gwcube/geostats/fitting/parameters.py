"""The parameters of a variogram that an optimizer varies: their names, limits, priors and starting values."""

from typing import NamedTuple

import numpy as np

from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats

# As shares of the data's variance.
_NUGGET_LIMITS, _SILL_LIMITS = (1e-6, 50), (1e-4, 1e3)
_USUAL_NUGGET = 0.2
_SMALL_NUGGET, _LARGE_SILL = 0.05, 1.5  # beyond these, the priors begin to count
# As shares of the network's diagonal.
_LIKELY_REACH, _STARTING_REACHES = 1 / 3, (0.03, 0.3)
# The standard deviations of the priors, on the log scale.
_NUGGET_WIDTH, _ANISOTROPY_WIDTH = 2.5, 0.7
_SILL_WIDTH, _TRANSFORMED_SILL_WIDTH = 1.5, 0.5  # a back-transformed mean grows fast with the sill
_REACH_WIDTH, _NESTED_REACH_WIDTH = 1.2, 2.5
# Steps on the log scale, from a fitted structure to the start of another shape.
_SHORTER = -2.0  # each nested structure's reach, beside the one before
_NESTED_SILLS, _NESTED_REACHES = np.array([-0.3, -1.2]), np.array([0.5, _SHORTER])
_SILL_TO_NUGGET, _RIVAL_SILL, _RIVAL_REACH = -3.0, -0.1, -0.4  # a smoother curve leaves more to the nugget


class VariogramParameters(NamedTuple):
    """The logarithms of a variogram's parameters.

    Attributes:
        nugget: the nugget over the data's variance.
        sills: each structure's partial sill over the data's variance.
        reaches: each structure's practical range over the network's diagonal.
        anisotropy: the anisotropy as `Shape.variogram` takes it; empty if there is none.
    """

    nugget: float
    sills: Floats
    reaches: Floats
    anisotropy: Floats

    @classmethod
    def from_vector(cls, vector: Floats, shape: Shape) -> "VariogramParameters":
        count = len(shape.families)
        nugget, sills, reaches, anisotropy = np.split(vector, [1, 1 + count, 1 + 2 * count])
        return cls(nugget[0], sills, reaches, anisotropy)

    @property
    def vector(self) -> Floats:
        return np.r_[self.nugget, self.sills, self.reaches, self.anisotropy]

    def variogram(self, shape: Shape, variance: float, extent: float) -> Variogram:
        """Build the model, for data of some variance and extent."""
        nugget, sills = variance * np.exp(self.nugget), variance * np.exp(self.sills)
        return shape.variogram(nugget, sills, np.r_[self.reaches, self.anisotropy], extent)


PURE_NUGGET = VariogramParameters(0.0, np.empty(0), np.empty(0), np.empty(0))


def _isotropic(shape: Shape) -> Floats:
    """Give the anisotropy parameters of a shape that starts out isotropic."""
    return np.zeros(2 if shape.anisotropic else 0)


def limits(shape: Shape) -> list[tuple[float, float]]:
    """Give the least and greatest of each entry of the vector."""
    variances = [_NUGGET_LIMITS] + [_SILL_LIMITS] * len(shape.families)
    return [(np.log(low), np.log(high)) for low, high in variances] + shape.bounds()


def usual_starts(shape: Shape) -> list[VariogramParameters]:
    """Give one start with a short range, and one with a long."""
    count = len(shape.families)
    sills = np.full(count, np.log((1 - _USUAL_NUGGET) / max(count, 1)))
    return [
        VariogramParameters(
            np.log(_USUAL_NUGGET), sills, np.log(reach) + _SHORTER * np.arange(count), _isotropic(shape)
        )
        for reach in _STARTING_REACHES
    ]


def start_near(fitted: VariogramParameters, fitted_shape: Shape, shape: Shape) -> VariogramParameters | None:
    """Give a start for `shape` from a fit with the same structures, or with one; None if that says nothing."""
    if shape.families == fitted_shape.families:
        return fitted._replace(anisotropy=_isotropic(shape))
    if len(fitted_shape.families) != 1 or len(shape.families) not in (1, 2):
        return None
    anisotropy = fitted.anisotropy if fitted_shape.anisotropic == shape.anisotropic else _isotropic(shape)
    if len(shape.families) == 2:
        return VariogramParameters(
            fitted.nugget, fitted.sills + _NESTED_SILLS, fitted.reaches + _NESTED_REACHES, anisotropy
        )
    nugget = np.logaddexp(fitted.nugget, fitted.sills[0] + _SILL_TO_NUGGET)
    return VariogramParameters(nugget, fitted.sills + _RIVAL_SILL, fitted.reaches + _RIVAL_REACH, anisotropy)


def penalty(parameters: VariogramParameters, shape: Shape, transformed: bool) -> tuple[float, Floats]:
    """Give minus twice the log of weak priors, and its gradient. They matter only where the wells say little.

    They favor isotropy and a range of a third of the network, and penalize a nugget near zero
    and a sill far above the data's variance. A line without a sill is free.
    """
    count = len(shape.families)
    has_sill = np.array([family != "linear" for family in shape.families], bool)
    offsets = VariogramParameters(
        nugget=min(parameters.nugget - np.log(_SMALL_NUGGET), 0),
        sills=np.maximum(parameters.sills - np.log(_LARGE_SILL), 0) * has_sill,
        reaches=(parameters.reaches - np.log(_LIKELY_REACH)) * has_sill,
        anisotropy=parameters.anisotropy,
    ).vector
    widths = VariogramParameters(
        nugget=_NUGGET_WIDTH,
        sills=np.full(count, _TRANSFORMED_SILL_WIDTH if transformed else _SILL_WIDTH),
        reaches=np.full(count, _REACH_WIDTH if count == 1 else _NESTED_REACH_WIDTH),
        anisotropy=np.full(parameters.anisotropy.size, _ANISOTROPY_WIDTH),
    ).vector
    return float(np.sum((offsets / widths) ** 2)), 2 * offsets / widths**2
