"""One QGIS project of all that gwcube has written under a folder."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import cast
from xml.etree import ElementTree

import numpy as np

from gwcube.errors import InputError
from gwcube.export.qgis import maps
from gwcube.export.qgis.document import document
from gwcube.export.qgis.layers import Group, Layer
from gwcube.export.qgis.site_plan import site_plan_images
from gwcube.export.qgis.studies import Study, drawings_in, studies_in
from gwcube.export.records import Found, records_under
from gwcube.notices import Passing, tell
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import Location, PathLike, location, shown_path, users_copy

PROJECT, _DOCUMENT = "maps.qgz", "maps.qgs"
_OURS = b"Written by gwcube"  # as the archive's comment, which is gone once QGIS has saved the project


def _is_ours(path: Location) -> bool:
    return path.is_file() and path.read_bytes().endswith(_OURS)


def _as_maps(found: Found) -> Found:
    """Keep only the rasters of a study's record, such as that of entropy. Its other keys have meanings of their own."""
    record = found.record
    if "model" in record or record.get("of_user"):
        return found
    return found._replace(record={"analyte": found.path.stem, "grid": record["grid"], "rasters": record["rasters"]})


def _rank(found: Found) -> tuple[bool, bool, float]:
    """Order maps so that the first is the one of which most exceeds its limit."""
    record = found.record
    is_by_product, is_level = "product" in record or "model" not in record, "level" in record
    shares = [one["statistics"].get("mean", 0) for one in record["rasters"] if one["layer"] == "exceedance"]
    return is_by_product, is_level, -max(shares, default=-1)


def _goes_with(heads: Found, shown: Found) -> bool:
    """Say whether a water table is of the aquifer and the period that the project opens on."""
    own, other = heads.record, shown.record
    is_same_aquifer = own.get("group") in (None, other.get("group"))
    return "level" not in other and is_same_aquifer and own["periods"][-1:] == other.get("periods", [])[-1:]


def _contents(root: Location) -> tuple[list[Group | Layer], Sequence[float]]:
    """Arrange the layers from the top down, and give the bounds to open on. One analyte is shown at a time."""
    found = sorted(map(_as_maps, records_under(root)), key=_rank)
    studies, site_plan = list[Study](), list[Layer]()
    if isinstance(root, Path):
        studies = studies_in(root)
        site_plan = [*drawings_in(root), *site_plan_images(root)]
    members: list[Group | Layer] = [
        *(one.layer._replace(is_shown=not found) for one in studies),  # they would hide a map
        *(layer._replace(is_shown=_goes_with(one, found[0])) for one in found for layer in maps.water_table(one)),
        *[layer for one in found for layer in maps.boundary(one)][:1],
        *site_plan,
        *(maps.group_of(one)._replace(is_shown=one is found[0], is_open=one is found[0]) for one in found),
    ]
    extents = [found[0].record["grid"]["bounds"]] if found else [one.bounds.tolist() for one in studies]
    corners = np.array(extents or [[0.0] * 4])
    low, high = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
    margin = 0.03 * max(high - low) or 1
    return members, [*(low - margin), *(high + margin)]


def _title_in(path: Location) -> str:
    if not _is_ours(path):
        return ""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        return ElementTree.fromstring(archive.read(_DOCUMENT)).get("projectname", "")


def write_project(root: Location, title: str = "", needs_layers: bool = False) -> Location:
    """Write the project. One that the user has saved in its place is kept under another name."""
    path, (members, bounds) = root / PROJECT, _contents(root)
    if needs_layers and not members:
        raise InputError(
            f"{shown_path(root)} holds no maps or layers of gwcube's. Name the folder that was given as `output`."
        )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr(
            zipfile.ZipInfo(_DOCUMENT), document(title or _title_in(path), members, bounds), zipfile.ZIP_DEFLATED
        )
        file.comment = _OURS
    if isinstance(path, Path) and path.is_file() and not _is_ours(path):
        with new_file(copy := users_copy(path)) as draft:
            draft.write_bytes(path.read_bytes())
        tell(Passing(f"{PROJECT} has been saved by QGIS, so it is kept as {copy.name}."))
    with new_file(path) as draft:
        draft.write_bytes(archive.getvalue())
    return path


def has_project(root: Location) -> bool:
    """Say whether a folder has a project that is still as gwcube wrote it."""
    return _is_ours(root / PROJECT)


def renew_project(root: Location) -> None:
    """Bring such a project up to date."""
    if has_project(root):
        write_project(root)
    elif (root / PROJECT).is_file():
        tell(Passing(f"{PROJECT} has been saved by QGIS, and so lacks what is new. `gwcube qgis-project` renews it."))


def write_qgis_project(folder: PathLike) -> Path:
    """Write `maps.qgz`: all maps, wells, contours, plumes, districts and plans under a folder, as a QGIS project.

    It needs no QGIS. Its paths are relative, so the folder can be moved or sent.

    Args:
        folder: one that was given as `output`.

    Returns:
        The project's path.

    Example:
        >>> import gwcube as gw
        >>> written = gw.write_maps(gw.make_maps(gw.synthetic_cube(), "nitrate", time=2023, resolution=500), "maps")
        >>> gw.write_qgis_project("maps").name
        'maps.qgz'
    """
    return cast(Path, write_project(location(folder), needs_layers=True))
