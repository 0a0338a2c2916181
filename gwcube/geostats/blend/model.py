"""The settings of a blend: what a model file stores of it."""

from dataclasses import dataclass
from typing import Literal

from gwcube.errors import InputError
from gwcube.geostats.distributions import SCORES
from gwcube.geostats.fitting.jointly import JointModel
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.geostats.well_levels import Walk

MEMBERS = ("levels", "ranks", "neighbors")


@dataclass(frozen=True)
class BlendModel:
    """Three members, whose quantiles are averaged.

    - `levels` kriges every well of the record, each at its level in the period.
    - `ranks` kriges their normal scores, and relies far more on the period's own values.
    - `neighbors` takes the mean and spread of the nearest wells' normal scores.

    Attributes:
        variogram: the variogram of the wells' lasting levels, on the scale of the transform.
        rank_variogram: the variogram of the normal scores within a period.
        weights: the weights of the three members.
        tails: for each kriged member, the quantiles of its errors over their local size.
        neighbors: how many of the nearest wells each target uses; None for as many as can be afforded.
        joint: how other analytes inform it, if any do.
    """

    variogram: Variogram
    rank_variogram: Variogram
    transform: Transform
    walk: Walk
    weights: tuple[float, float, float]
    tails: tuple[tuple[float, ...], tuple[float, ...]]
    neighbors: int | None = None
    nondetect: str = "model"
    signed: bool = True
    joint: JointModel | None = None
    kind: Literal["blend"] = "blend"

    def __post_init__(self) -> None:
        rising = all(len(tail) == SCORES.size and list(tail) == sorted(tail) for tail in self.tails)
        if not rising or min(self.weights) < 0 or abs(sum(self.weights) - 1) > 1e-6:
            raise InputError("A blend's weights must sum to 1, and its tails must be whole and rising. Fit it again.")
