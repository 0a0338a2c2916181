"""Saying what a cube holds. An ingest stores the answer, so that this needs neither samples nor large libraries."""

import os
from typing import TYPE_CHECKING, cast

from gwcube.cube.format import reading_cube, stored_summary
from gwcube.cube.summary import CubeInfo
from gwcube.storage.editions import Edition

if TYPE_CHECKING:
    from gwcube.cube.store import CubeLike


def _stored_info(edition: Edition) -> CubeInfo | None:
    edition.check_held()
    summary = stored_summary(edition)
    return cast(CubeInfo, summary["info"]) if summary else None


def info(cube: "CubeLike") -> CubeInfo:
    """Say what a cube holds.

    Args:
        cube: a cube, or its path.

    Returns:
        The counts of wells, samples and rejected results, the CRS, the periods, and each analyte's unit and counts.

    Example:
        >>> import gwcube as gw
        >>> gw.info(gw.synthetic_cube())["analytes"]["head"]["unit"]
        'm'
    """
    if isinstance(cube, str | os.PathLike) and (stored := reading_cube(cube, _stored_info)):
        return stored
    from gwcube.cube.contents import contents
    from gwcube.cube.store import as_it_is

    return contents(as_it_is(cube))
