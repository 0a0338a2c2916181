"""What a cube holds. An ingest stores the answer, so that `info` needs neither the samples nor the libraries."""

import os
from typing import TYPE_CHECKING, NotRequired, TypedDict, cast

from gwcube.cube.format import reading_cube, stored_summary
from gwcube.storage.editions import Edition

if TYPE_CHECKING:
    from gwcube.cube.store import CubeLike


class AnalyteInfo(TypedDict):
    """An analyte's unit, its fraction if one is stated, and its counts. `filled` is there after `fill`."""

    unit: str
    fraction: str
    samples: int
    censored: int
    nondetects: int
    wells: int
    minimum: float | None
    maximum: float | None
    filled: NotRequired[int]


class CubeInfo(TypedDict):
    """What a cube holds. `bounds` are west, south, east and north of the wells.

    `well_label` is the attribute that holds the wells' readable names, if any does.
    """

    wells: int
    samples: int
    rejected: int
    merged: int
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


def _stored_info(edition: Edition) -> CubeInfo | None:
    edition.check_held()
    summary = stored_summary(edition)
    return cast(CubeInfo, summary["info"]) if summary else None


def info(cube: "CubeLike") -> CubeInfo:
    """Counts of wells, samples and rejected results, the CRS, the periods, and each analyte's unit and counts."""
    if isinstance(cube, str | os.PathLike) and (stored := reading_cube(cube, _stored_info)):
        return stored
    from gwcube.cube.contents import contents
    from gwcube.cube.store import as_cube

    return contents(as_cube(cube))
