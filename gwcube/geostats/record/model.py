"""The model's settings: what a model file stores of it."""

from dataclasses import dataclass, field
from typing import Literal

from gwcube.errors import InputError
from gwcube.geostats.record.drift import Slope
from gwcube.geostats.record.in_time import TimeModel
from gwcube.geostats.record.regression import Regression
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.variogram import Variogram


@dataclass(frozen=True)
class RecordModel:
    """The fitted parameters. Weights, spread and tails follow from the data that it is used on.

    Attributes:
        variogram: the variogram of the wells' values in a period, on the scale of the transform and less the
            regression.
        others: the model of each other analyte; None for one that has too few values.
        neighbors: how many of the nearest wells each target uses; None for as many as can be afforded.
        smooth: whether the wells' local parts are left out.
        gains: the share by which the other analytes cut the error, at a well that has them and at one that has not.
        drifts: the slopes of heads on the ground and on pumping, if those were given.
    """

    transform: Transform
    variogram: Variogram
    in_time: TimeModel
    regression: Regression = field(default_factory=Regression)
    others: "tuple[RecordModel | None, ...]" = ()
    neighbors: int | None = None
    radius: float | None = None
    smooth: bool = False
    nondetect: str = "model"
    signed: bool = True
    gains: tuple[float, float] | None = None
    drifts: dict[str, Slope] = field(default_factory=dict, hash=False)
    kind: Literal["record"] = "record"

    def __post_init__(self) -> None:
        if min(self.variogram.nugget, *vars(self.in_time).values()) <= 0 or not self.variogram.structures:
            raise InputError("The model's variances and ranges must all be above zero. Fit it again.")
