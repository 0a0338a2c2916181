"""Writing a tree of plain arrays as the Zarr store that xarray would write.

A cube has three small arrays per analyte, and making an array takes xarray about ten times as long as it takes here,
and zarr about six times. Neither can take over a chunk that an earlier store has already, which is linked or copied
here, so that an append writes only what has changed. An array goes chunk by chunk, and is never in memory whole.
The chunks of maps are written here too, since zarr hands each through two more threads, which slows many small ones.
"""

import base64
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numcodecs import VLenUTF8, blosc
from numpy.typing import NDArray

from gwcube.storage.editions import Edition
from gwcube.storage.paths import Location
from gwcube.storage.urls import REQUESTS_AT_ONCE, Url, side_by_side
from gwcube.storage.zarr_stores import CODECS, checksum, chunk_file, chunk_indices, chunk_shape, members_of

_BLOSC: dict[str, Any] = dict(CODECS[0]["configuration"])
_NAN = base64.b64encode(np.array(np.nan, "<f8").tobytes()).decode()
_TIMES = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_GROUP = {"zarr_format": 3, "node_type": "group"}
_INLINE = {"kind": "inline", "must_understand": False}


class Earlier(NamedTuple):
    """An earlier store, and for some arrays the number of first rows that are as they were there."""

    edition: Edition
    unchanged: Mapping[str, int]


def _array_metadata(variable: xr.Variable, chunks: tuple[int, ...]) -> dict[str, Any]:
    kind, attrs = variable.dtype.kind, dict(variable.attrs)
    layout: dict[str, Any] = {"name": "bytes", "configuration": {"endian": "little"}}
    described: dict[str, Any] = {"data_type": variable.dtype.name, "fill_value": 0}
    if kind == "f":
        described["fill_value"], attrs["_FillValue"] = "NaN", _NAN
    elif kind == "M":
        described["data_type"], attrs = "int64", attrs | _TIMES
    elif kind == "O":
        described, layout = {"data_type": "string", "fill_value": ""}, {"name": "vlen-utf8", "configuration": {}}
    elif variable.dtype.itemsize == 1:
        layout = {"name": "bytes"}
    compression = {"typesize": 1 if kind == "O" else variable.dtype.itemsize, **_BLOSC, "blocksize": 0}
    return {
        "shape": list(variable.shape),
        **described,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": [layout, {"name": "blosc", "configuration": compression}, CODECS[1]],
        "attributes": attrs,
        **({"dimension_names": list(variable.dims)} if variable.dims else {}),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def _encoded(values: NDArray[Any], member: Mapping[str, Any]) -> bytes:
    if values.dtype.kind == "M":
        values = values.astype("datetime64[s]").view(np.int64)
    fill = np.nan if member["fill_value"] == "NaN" else member["fill_value"]
    whole = np.full(chunk_shape(member), fill, values.dtype.newbyteorder("<"))
    whole[tuple(map(slice, values.shape))] = values
    raw = VLenUTF8().encode(whole) if values.dtype.kind == "O" else whole.reshape(-1)
    content = blosc.compress(raw, _BLOSC["cname"].encode(), _BLOSC["clevel"], blosc.SHUFFLE)
    return bytes(content + checksum(content))


def _put(file: Location, content: bytes) -> None:
    if isinstance(file, Url):
        file.write(content)
    else:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)


def _put_whole(file: Location, content: bytes) -> None:
    """Write a file so that it appears whole or not at all. A writer that is killed leaves a `.partial` one."""
    if isinstance(file, Url):
        file.write(content)
    else:
        _put(draft := file.with_name(f"{uuid.uuid4().hex}.partial"), content)
        draft.replace(file)


def write_chunk(
    store: Location, name: str, member: Mapping[str, Any], index: tuple[int, ...], values: NDArray[Any]
) -> None:
    """Write one chunk of an array that has the `CODECS`, whole or not at all. `member` is that array's metadata."""
    _put_whole(store / chunk_file(name, index), _encoded(values, member))


def _take_over(source: Location, file: Location) -> None:
    if isinstance(source, Url) and isinstance(file, Url):
        source.copy_to(file)
        return
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, file)
    except OSError:  # some file systems have no links
        shutil.copyfile(source, file)


def _reusable_rows(name: str, member: Mapping[str, Any], earlier: Earlier, old: Mapping[str, Any] | None) -> float:
    """Give the number of rows within which an array's chunks are the same in both stores."""
    rows = earlier.unchanged.get(name, 0)
    alike = ("chunk_grid", "codecs", "data_type")
    if not rows or not old or any(old[key] != member[key] for key in alike) or old["shape"][1:] != member["shape"][1:]:
        return 0
    return np.inf if rows == old["shape"][0] == member["shape"][0] else rows


def _variables(tree: xr.DataTree) -> Iterator[tuple[str, xr.Variable]]:
    """Give all variables by their names in the store. Each lists the coordinates that go with it, as CF asks."""
    for node in tree.subtree:
        own, prefix = node.to_dataset(inherit=False), "" if node.is_root else f"{node.name}/"
        beside = {str(name): set(own.variables[name].dims) for name in own.coords if name not in own.dims}
        for name, variable in own.variables.items():
            listed = " ".join(sorted(other for other, dims in beside.items() if dims <= set(variable.dims)))
            if listed and name not in own.coords:
                variable = variable.copy(deep=False)
                variable.attrs["coordinates"] = listed
            yield f"{prefix}{name}", variable


def write_arrays(
    tree: xr.DataTree, store: Location, chunks: Callable[[tuple[int, ...]], tuple[int, ...]], earlier: Earlier | None
) -> dict[str, Any]:
    """Write all but the root metadata, which is returned for `write_root`."""
    members = {name: {"attributes": dict(node.attrs), **_GROUP} for name, node in tree.children.items()}
    old_members = members_of(earlier.edition.metadata) if earlier else {}
    tasks: list[Callable[[], None]] = []

    def write_part(name: str, variable: xr.Variable, index: tuple[int, ...]) -> None:
        sizes = zip(index, chunk_shape(members[name]), strict=True)
        part = variable[tuple(slice(at * size, (at + 1) * size) for at, size in sizes)]
        _put(store / chunk_file(name, index), _encoded(part.values, members[name]))

    for name, variable in _variables(tree):
        member = members[name] = _array_metadata(variable, chunks(variable.shape))
        rows = _reusable_rows(name, member, earlier, old_members.get(name)) if earlier else 0
        for index in chunk_indices(member):
            if earlier and rows and (index[0] + 1) * chunk_shape(member)[0] <= rows:
                file = chunk_file(name, index)
                tasks.append(partial(_take_over, earlier.edition.store / file, store / file))
            else:
                tasks.append(partial(write_part, name, variable, index))
    tasks += [
        partial(_put, store / name / "zarr.json", json.dumps(member).encode()) for name, member in members.items()
    ]
    side_by_side(lambda task: task(), tasks, REQUESTS_AT_ONCE if isinstance(store, Url) else 2)
    groups = {name: members[name] | {"consolidated_metadata": _INLINE | {"metadata": {}}} for name in tree.children}
    return root_with(members | groups, tree.attrs)


def root_with(members: Mapping[str, Any], attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Make a store's root metadata, with that of all its members."""
    listed = dict(sorted(members.items(), key=lambda item: (item[0].count("/"), item[0].casefold())))
    return {"attributes": dict(attrs), **_GROUP, "consolidated_metadata": _INLINE | {"metadata": listed}}


def write_root(store: Location, metadata: Mapping[str, Any]) -> None:
    """Write the root metadata, without which a store does not open. It appears whole or not at all."""
    _put_whole(store / "zarr.json", json.dumps(metadata).encode())
