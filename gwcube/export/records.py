"""The record that lies beside rasters: what they were made from, and which files are gwcube's."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple, NotRequired, TypedDict, cast

from gwcube.mapping.store import MapRecipe
from gwcube.storage.buckets import OddKeyError
from gwcube.storage.credentials import StoreError
from gwcube.storage.paths import Location

USUAL_SHARES = (0.03, 0.97)
ITEMS = "catalog_items"
_DEPTH = 2  # of the folders that are searched
_LARGEST = 2**27  # bytes


class Statistics(TypedDict, total=False):
    """The statistics of a raster's cells that have a value; empty if none has."""

    minimum: float
    maximum: float
    mean: float
    stddev: float
    valid_percent: float


class Band(TypedDict):
    """What a raster's band holds. `usual_range` has about the quantiles at `USUAL_SHARES`."""

    data_type: str
    nodata: float | str
    unit: str
    title: str
    statistics: Statistics
    usual_range: NotRequired[list[float]]


class RasterRecord(Band):
    """One GeoTIFF. `start` is the first day of its period."""

    file: str
    layer: str
    period: str
    start: str


class GridRecord(TypedDict):
    """Where the rasters lie. `bounds` are west, south, east and north."""

    width: int
    height: int
    resolution: float
    bounds: list[float]
    transform: list[float]
    crs: str
    wkt: str


class WrittenMaps(MapRecipe, total=False):
    """What maps were made from, and the `files` of their `folder` that belong to them."""

    area_above: list[dict[str, object]]  # the rows of `gwcube.area_above`
    contour_interval: float
    grid: GridRecord
    rasters: list[RasterRecord]
    files: list[str]
    folder: str
    stem: str  # of the names of its record, store and tables
    parts: list["WrittenMaps"]


def part_ending(recipe: MapRecipe) -> str:
    """Give what the names of one group's or depth's files end with; empty for maps of the whole."""
    return f"_{recipe['part']}" if "part" in recipe else ""


def read_record(path: Location) -> WrittenMaps:
    """Read the record beside some rasters; empty if the file is something else."""
    try:
        size = path.stat().st_size if isinstance(path, Path) else (path.status() or {}).get("size", 0)
        content = json.loads(path.read_bytes()) if size < _LARGEST else {}
        return cast(WrittenMaps, content) if content.get("gwcube_kind") == "recipe" and "rasters" in content else {}
    except StoreError:
        raise
    except (OSError, ValueError, AttributeError):
        return {}


class Found(NamedTuple):
    """A `record`, its `path` from the folder that was searched, and the names that are `present` beside it."""

    record: WrittenMaps
    path: PurePosixPath
    present: set[str]


def folders_under(root: Location, *below: str) -> Iterator[tuple[PurePosixPath, dict[str, Location]]]:
    """Yield a folder and those in it, outside stores and drafts: each one's path from the root, and its entries."""
    try:
        entries: dict[str, Location] = {entry.name: entry for entry in (root / str(PurePosixPath(*below))).iterdir()}
    except (OSError, OddKeyError):  # a file, or a folder that is not ours to read
        return
    yield PurePosixPath(*below), {name: entries[name] for name in sorted(entries) if not name.startswith(".")}
    for name in sorted(entries) if len(below) < _DEPTH else ():
        if not (name.startswith(".") or name.endswith((".zarr", ".tif", ".qml", ".json")) or name == ITEMS):
            yield from folders_under(root, *below, name)


def records_under(root: Location) -> Iterator[Found]:
    """Yield the records of a folder and of the folders in it."""
    for folder, entries in folders_under(root):
        for name, entry in entries.items():
            if name.endswith(".json") and "grid" in (record := read_record(entry)):
                yield Found(record, folder / name, set(entries))
