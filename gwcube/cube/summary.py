"""The summary of a cube: its wells, periods and analytes in figures."""

from typing import NotRequired, TypedDict


class AnalyteInfo(TypedDict):
    """An analyte's unit, its fraction and vertical datum if stated, and its counts. `fill` adds `filled`."""

    unit: str
    fraction: str
    samples: int
    censored: int
    nondetects: int
    wells: int
    minimum: float | None
    maximum: float | None
    datum: NotRequired[str]
    formula: NotRequired[str]
    standard: NotRequired[str]
    filled: NotRequired[int]


class CubeInfo(TypedDict):
    """The summary of a cube. `bounds` are west, south, east and north of the wells.

    `well_label` is the attribute that holds the wells' readable names, if any does. `wells_without_position` is there
    if there are such wells. If all are such, `bounds` is empty.
    `replaced` counts the results
    that were superseded, corrected or withdrawn, if there are any.
    """

    wells: int
    samples: int
    rejected: int
    merged: int
    replaced: NotRequired[int]
    crs: str
    length_unit: str
    bounds: list[float]
    period: str
    periods: list[str]
    aggregate: str
    analytes: dict[str, AnalyteInfo]
    well_attributes: list[str]
    well_label: str | None
    format: int
    wells_without_position: NotRequired[list[str]]
