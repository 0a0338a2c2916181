"""Storing a cube. A write is all or nothing."""

import json
import random
import time
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, Unpack

import xarray as xr

from gwcube.cube import layout
from gwcube.cube.building import Built
from gwcube.cube.format import FORMAT, reading_cube, with_summary
from gwcube.cube.losses import guard_samples, tell_of_what_else_goes
from gwcube.cube.narrowing import narrowed
from gwcube.cube.options import OverwriteOptions
from gwcube.cube.store import as_it_is, lazy_cube
from gwcube.cube.stored import latest_times
from gwcube.errors import InputError
from gwcube.notices import Passing, tell
from gwcube.options.groups import takes_options
from gwcube.storage.drafts import NewStore, writing_store
from gwcube.storage.local_drafts import recover_folder
from gwcube.storage.paths import Location, PathLike, location
from gwcube.storage.versions import VERSIONS, Current, OvertakenError
from gwcube.storage.zarr_stores import (
    CODECS,
    SUMMARY,
    check_format,
    consolidating,
    root_metadata,
    zarr_store,
)

_ATTEMPTS, _PAUSE = 20, 0.2  # and seconds
_ARRAY_CHUNK = 2**17  # values

Outcome = TypeVar("Outcome")


def _store_at(path: Location) -> Location:
    return Current.read(path).store


def holds_cube(path: Location) -> bool:
    """Say whether a place that has passed `check_replaceable` is not empty."""
    return (path / "zarr.json").is_file() or Current.read(path).version is not None


def check_replaceable(path: Location) -> None:
    """Refuse to write a cube over anything but a cube or an empty folder."""
    if isinstance(path, Path):
        recover_folder(path)
    leftovers = () if isinstance(path, Path) else (VERSIONS,)  # of a first writer that was killed, or is at work
    if not path.is_file() and (not path.is_dir() or all(entry.name in leftovers for entry in path.iterdir())):
        return
    while not (metadata := root_metadata(store := _store_at(path))) and store != _store_at(path):
        pass  # a writer has just replaced it
    check_format(path, metadata.get("attributes", {}), FORMAT)
    if metadata.get("attributes", {}).get("gwcube_kind") != "cube":
        raise InputError(
            f"{path} exists and is not a gwcube cube, so it is left alone. Choose another name as `output`."
        )


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Choose a chunk shape. Values get a few periods of all wells, so a new period leaves earlier chunks alone."""
    if len(shape) == 2:
        wells = max(1, min(shape[1], _ARRAY_CHUNK))
        return max(1, min(shape[0], _ARRAY_CHUNK // wells)), wells
    return tuple(max(1, min(size, layout.TABLE_CHUNK)) for size in shape)


def _write_any(cube: xr.DataTree, store: Location) -> None:
    """Write a cube through xarray, since it may hold whatever the user has added."""
    encoding: dict[str, dict[Hashable, dict[str, Any]]] = {}
    for node in cube.subtree:
        variables = node.to_dataset(inherit=False).variables
        encoding[node.path] = {
            name: {"compressors": CODECS, "chunks": _chunks(array.shape)} for name, array in variables.items()
        }
        for name in {"time", "sampled_at"} & variables.keys():
            encoding[node.path][name] |= {"units": "seconds since 1970-01-01", "dtype": "int64"}
    cube = cube.copy(deep=False)
    cube.attrs = {**cube.attrs, SUMMARY: json.dumps({"written": uuid.uuid4().hex})}  # it tells copies apart
    with consolidating():
        cube.to_zarr(zarr_store(store), encoding=encoding, zarr_format=3, consolidated=True, write_empty_chunks=True)


def _write_built(built: Built, store: Location) -> None:
    from gwcube.storage.plain_zarr import Earlier, write_arrays, write_root

    old = built.extends
    earlier = Earlier(old.edition, built.unchanged) if old and old.edition else None
    metadata = write_arrays(built.cube, store, _chunks, earlier)
    summary = {
        "info": built.info,
        "counts": {name: own._asdict() for name, own in built.counts.items()},
        "latest": latest_times(built.cube, old.latest if old else ()),
    }
    write_root(store, with_summary(store, metadata, summary))


@dataclass(frozen=True)
class CubeWriter:
    """The one way to store a cube. `writing_cube` gives one."""

    path: Location
    new_store: NewStore

    def write(self, new: xr.DataTree | Built, overwrite: bool = False, appended_to: xr.DataTree | None = None) -> None:
        """Store what an ingest has built, or any cube with the samples that count.

        A built one holds whatever its files have to give, or else all of the stored cube that it was `appended_to`.
        """
        check_replaceable(self.path)
        cube = new.cube if isinstance(new, Built) else narrowed(new)
        if appended_to is not None:
            tell_of_what_else_goes(self.path, appended_to, cube, just_read=False)
        elif not overwrite and holds_cube(self.path):
            earlier = reading_cube(self.path, lazy_cube)
            guard_samples(self.path, earlier, cube, isinstance(new, Built))
            tell_of_what_else_goes(self.path, earlier, cube, isinstance(new, Built))
        with self.new_store() as draft:
            _write_built(new, draft) if isinstance(new, Built) else _write_any(cube, draft)


@contextmanager
def writing_cube(path: PathLike) -> Iterator[CubeWriter]:
    """Become the only writer of a cube. At a URL, `write` fails if another has come between: see `in_turn`."""
    path = location(path).resolve()
    check_replaceable(path)
    with writing_store(path) as new_store:
        yield CubeWriter(path, new_store)


def in_turn(work: Callable[[], Outcome]) -> Outcome:
    """Do some work that writes a cube, and again from its reading on whenever another writer has come between."""
    for attempt in range(1, _ATTEMPTS):
        try:
            return work()
        except OvertakenError:
            tell(Passing("Another gwcube has written the cube meanwhile, so it is read again."))
            time.sleep(random.uniform(0, _PAUSE * attempt))
    return work()


@takes_options()
def write_cube(cube: xr.DataTree, path: PathLike, **options: Unpack[OverwriteOptions]) -> None:
    """Store a cube, with the samples of the wells, periods and values that it has. A failure leaves the earlier one.

    Args:
        cube: a cube, which may have been narrowed with `sel`.
        path: the path or URL of the Zarr store to write.

    Example:
        >>> import gwcube as gw
        >>> gw.write_cube(gw.synthetic_cube().sel(time=slice("2022", None)), "recent.zarr")
        >>> gw.info("recent.zarr")["periods"]
        ['2022', '2023']
    """
    whole = as_it_is(cube)
    if not isinstance(whole, xr.DataTree):
        raise InputError(
            "A plain Dataset lacks the cube's samples. Write what gwcube.open_cube gives, or a selection of it."
        )

    def write() -> None:
        with writing_cube(path) as writer:
            writer.write(whole, options["overwrite"])

    in_turn(write)
