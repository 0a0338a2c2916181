"""What a method is fitted to."""

from dataclasses import dataclass

from gwcube.geostats.data import Observations
from gwcube.geostats.options import MethodOptions


@dataclass(frozen=True, eq=False)
class Request:
    """Data, and what the user has said about them.

    Attributes:
        periods: the periods that were asked for. A model is fitted to all.
        options: the options that were given, already checked.
        analyte: the analyte's name, which like `length_unit` is for notices.
        signed: whether values can be negative.
        at_wells: whether it will predict only at the data's own wells, and make no map.
        other_analytes: the names of the data's `others`.
    """

    data: Observations
    periods: list[int]
    options: MethodOptions
    analyte: str
    length_unit: str
    signed: bool
    threshold: float | None = None
    lower_limit: float | None = None
    brackets: tuple[float, ...] = ()
    at_wells: bool = False
    other_analytes: tuple[str, ...] = ()
