"""The cube on disk. A write is all or nothing."""

import random
import shutil
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.layout import FORMAT, Cube, analyte_variables, cube_sources, cube_wells, with_root
from gwcube.cube.merging import corrected_files, holds_all_samples, lost_results
from gwcube.cube.narrowing import cube_samples, narrowed
from gwcube.cube.options import OverwriteOptions
from gwcube.errors import InputError, counted, listing, setting
from gwcube.notices import Passing, tell
from gwcube.options.groups import takes_options
from gwcube.storage.buckets import StoreError
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import Location, PathLike, existing_location, local, location, shown_path
from gwcube.storage.replacement import new_folder, recover
from gwcube.storage.urls import Url
from gwcube.storage.versions import VERSIONS, Current, OvertakenError, new_version
from gwcube.storage.zarr_stores import CODECS, check_format, check_store, consolidating, root_metadata, zarr_store

CubeLike = Cube | PathLike
_REPAIR = "Restore it from a backup, or make it with `gwcube ingest`."
_ATTEMPTS, _PAUSE = 20, 0.2  # and seconds

Outcome = TypeVar("Outcome")


def open_cube(path: PathLike) -> xr.DataTree:
    """Read a cube into memory, and check that it is whole.

    The root has the dimensions (time, well), with a variable per analyte beside its `_censored` and
    `_count`. `cube.sel(well=..., time=...)` narrows what later functions see.
    """
    place = location(path)
    if isinstance(place, Path):
        recover(place.resolve())
    existing_location(place)
    while True:
        edition = _edition(place)
        try:
            cube = _read(edition.store if isinstance(edition, Current) else place)
        except InputError:
            if _edition(place) == edition:
                raise
        else:
            if _edition(place) == edition:  # otherwise a writer swapped it under us
                return cube


def _edition(path: Location) -> Current | int:
    """Changes when a writer replaces the cube."""
    return Current.of(path) if isinstance(path, Url) else path.stat().st_ino


def _store_at(path: Location) -> Location:
    return Current.of(path).store if isinstance(path, Url) else path


def holds_cube(path: Location) -> bool:
    """Whether a place that is `check_replaceable` is not empty."""
    return (path / "zarr.json").is_file() or (isinstance(path, Url) and Current.of(path).version is not None)


def _read(path: Location) -> xr.DataTree:
    check_store(path, "cube", FORMAT, _REPAIR)
    groups, name = {}, "its metadata"
    try:
        for group, dataset in xr.open_groups(zarr_store(path), engine="zarr", chunks=None).items():
            for key, variable in dataset.variables.items():
                name = f"{group.strip('/')}/{key}".strip("/")
                variable.load()
            texts = {key: array.astype(object) for key, array in dataset.variables.items() if array.dtype.kind in "TU"}
            groups[group] = dataset.assign(texts).set_coords(list(dataset.coords)).drop_encoding()
    except StoreError:
        raise
    except (ValueError, RuntimeError, KeyError) as error:
        raise InputError(
            f"{path} is damaged: {name} cannot be read ({str(error).partition('.')[0]}). {_REPAIR}"
        ) from None
    return xr.DataTree.from_dict(groups)


def as_cube(cube: CubeLike) -> Cube:
    """A cube, opened if it is a path, with the dimensions (time, well) whatever was selected from it."""
    if not isinstance(cube, xr.DataTree | xr.Dataset):
        return open_cube(cube)
    if cube.attrs.get("gwcube_kind") != "cube":
        raise InputError(
            "This is not a gwcube cube. Make one with gwcube.make_cube, or open one with gwcube.open_cube."
        )
    root = cube.to_dataset() if isinstance(cube, xr.DataTree) else cube
    if all(array.dims == ("time", "well") for array in root.data_vars.values()):
        return cube
    of_wells = ["x", "y", *(str(name) for name, array in root.coords.items() if "well_attribute" in array.attrs)]
    for dimension, along in (("time", ["period"]), ("well", of_wells)):
        if dimension not in root.dims:  # as after cube.sel(time="2020-01-01")
            root = root.expand_dims(dimension)
            root = root.assign_coords(
                {name: (dimension, np.atleast_1d(root[name]), root[name].attrs) for name in along}
            )
    root = root.transpose("time", "well", ...)
    return with_root(cube, root) if isinstance(cube, xr.DataTree) else root


def check_replaceable(path: Location) -> None:
    """Refuse to write a cube over anything but a cube or an empty folder."""
    if isinstance(path, Path):
        recover(path)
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


def _to_zarr(cube: xr.DataTree, path: Location) -> None:
    encoding: dict[str, dict[Hashable, dict[str, Any]]] = {}
    for node in cube.subtree:
        variables = node.to_dataset(inherit=False).variables
        encoding[node.path] = {
            name: {"compressors": CODECS, "chunks": _chunks(array.shape)} for name, array in variables.items()
        }
        for name in {"time", "sampled_at"} & variables.keys():
            encoding[node.path][name] |= {"units": "seconds since 1970-01-01", "dtype": "int64"}
    with consolidating():
        cube.to_zarr(zarr_store(path), encoding=encoding, zarr_format=3, consolidated=True, write_empty_chunks=True)


def _replace_folder(cube: xr.DataTree, path: Path) -> None:
    members = (root_metadata(path).get("consolidated_metadata") or {}).get("metadata", {})
    with new_folder(path) as draft:
        _to_zarr(cube, draft)
        for entry in path.iterdir() if members else ():  # what the user keeps in the cube's folder stays
            if entry.name not in members and not (draft / entry.name).exists():
                (shutil.copytree if entry.is_dir() else shutil.copy2)(entry, draft / entry.name)


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) == 2:
        return max(shape[0], 1), max(1, min(shape[1], 2**21 // max(shape[0], 1)))
    return tuple(max(1, min(size, 2**21)) for size in shape)


class LostSamplesError(InputError):
    """Writing a cube would cost samples of the one that is stored."""


def _superseded_files(old: xr.DataTree, new: xr.DataTree, before: pd.DataFrame, after: pd.DataFrame) -> set[str]:
    """The old cube's files that were just read again, as they were or in a corrected edition."""
    digests, read_now = cube_sources(old), set(cube_sources(new).values())
    superseded = corrected_files(before, after) | {name for name, digest in digests.items() if digest in read_now}
    places, new_places = cube_wells(old).geometry, cube_wells(new).geometry
    for name in set(before["file"].unique()) - superseded:
        then, now = before[before["file"] == name], after[after["file"] == name]
        if holds_all_samples(now, then):  # only values were mended, as after a wrong unit
            wells = list(then["well"].unique())
            if list(places[wells]) == list(new_places[wells]):  # another site may number its wells alike
                superseded.add(name)
        elif not digests.get(name) and holds_all_samples(then, now):  # a cube without digests cannot know better
            superseded.add(name)
    return superseded


def _guard_samples(path: Location, old: xr.DataTree, new: xr.DataTree, just_read: bool) -> None:
    """Refuse to lose samples, unless their own file was just read again."""
    before, after = cube_samples(old), cube_samples(new)
    lost = lost_results(before, after)
    if lost.empty:
        return
    foreign = lost[~lost["file"].isin(_superseded_files(old, new, before, after))] if just_read else lost
    if len(foreign):
        repair = "Give `append` to add to it" if just_read else "Choose another name"
        raise LostSamplesError(
            f"{shown_path(path)} holds {counted(len(foreign), 'sample')} (from {listing(foreign['file'].unique(), 3)}) "
            f"that would be lost. {repair}, or give `overwrite` to replace it."
        )
    gone = f"{len(lost):,} of its samples are gone, or have changed"
    tell(Passing(f"The earlier cube at {shown_path(path)} was replaced; {gone}."))


def _tell_of_what_else_goes(path: Location, old: xr.DataTree, new: xr.DataTree, just_read: bool) -> None:
    """What a replaced cube had beside its samples."""
    earlier = f"The earlier cube at {shown_path(path)}"
    for key in ("period", "aggregate") if just_read else ():
        if (then := old.attrs[key]) != (now := new.attrs[key]):
            tell(Passing(f"{earlier} had {setting(key, then)}; the new one has {setting(key, now)}."))
    for analyte, variable in analyte_variables(old).items():
        if f"{variable}_filled" in old.variables and f"{variable}_filled" not in new.variables:
            tell(f"The filled values of {analyte} in {shown_path(path)} were dropped. Run `gwcube fill` again.")


@dataclass(frozen=True)
class CubeWriter:
    """The one way to store a cube. It holds the lock on a folder; of a URL, it knows what counted `before` it."""

    path: Location
    before: Current | None = None

    def write(
        self, cube: xr.DataTree, overwrite: bool = False, just_read: bool = False, earlier: xr.DataTree | None = None
    ) -> None:
        """Store a cube with the samples that count.

        Args:
            just_read: whether all its files were read just now, so that it holds whatever they have to give.
            earlier: the stored cube, if it was opened under this lock.
        """
        check_replaceable(self.path)
        cube = narrowed(cube)
        if not overwrite and holds_cube(self.path):
            earlier = open_cube(self.path) if earlier is None else earlier
            _guard_samples(self.path, earlier, cube, just_read)
            _tell_of_what_else_goes(self.path, earlier, cube, just_read)
        if self.before is None:
            _replace_folder(cube, local(self.path))
        else:
            with new_version(self.before) as draft:
                _to_zarr(cube, draft)


@contextmanager
def writing_cube(path: PathLike) -> Iterator[CubeWriter]:
    """Become the only writer of a cube. At a URL, `write` fails if another has come between; see `in_turn`."""
    path = location(path).resolve()
    check_replaceable(path)
    if isinstance(path, Url):
        yield CubeWriter(path, Current.of(path))
    else:
        with sole_writer(path):
            yield CubeWriter(path)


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
    """Store a cube, with the samples of the wells, periods and values that it has. A failure leaves the earlier one."""
    whole = as_cube(cube)
    if not isinstance(whole, xr.DataTree):
        raise InputError(
            "A plain Dataset lacks the cube's samples. Write what gwcube.open_cube gives, or a selection of it."
        )

    def write() -> None:
        with writing_cube(path) as writer:
            writer.write(whole, options["overwrite"])

    in_turn(write)
