"""What all of gwcube's Zarr stores have in common: a kind, a format version, and no missing chunk.

Their metadata is read as plain JSON, so that `gwcube info` need not import zarr. zarr itself reads the arrays.
"""

import itertools
import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import google_crc32c

from gwcube.errors import InputError
from gwcube.storage.credentials import StoreError
from gwcube.storage.paths import Location, files_under

# Every chunk is written, even an empty one, and carries a checksum: so damage never reads as a gap.
CODECS: tuple[dict[str, Any], ...] = (
    {"name": "blosc", "configuration": {"cname": "lz4", "clevel": 3, "shuffle": "shuffle"}},
    {"name": "crc32c"},
)
CHECKSUM_BYTES = 4
SUMMARY = "gwcube_summary"  # an attribute that changes with a cube's content. The opened cube does not have it.


@contextmanager
def consolidating() -> Iterator[None]:
    """Silence zarr's warning that consolidated metadata is not in its specification. xarray warns without it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        yield


def zarr_store(path: Location) -> Any:
    """Give a path or a URL as zarr and xarray take it."""
    from gwcube.storage.remote_zarr import UrlStore  # zarr takes a fifth of a second, which `info` does without

    return path if isinstance(path, Path) else UrlStore(path)


def root_metadata(path: Location) -> dict[str, Any]:
    """Read a store's root metadata, which is empty if there is none."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes()))
    except StoreError:
        raise
    except (OSError, ValueError, TypeError):
        return {}


def check_format(path: Location, attrs: dict[str, Any], newest: int) -> None:
    """Refuse a store from a newer gwcube."""
    if not isinstance(found := attrs.get("gwcube_format", newest), int) or found > newest:
        raise InputError(
            f"{path} is in format {found}, from a newer gwcube; this one reads up to format {newest}. Upgrade gwcube."
        )


def members_of(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """Give the metadata of all arrays and groups by their names, from a store's root metadata."""
    return dict((metadata.get("consolidated_metadata") or {}).get("metadata") or {})


def chunk_shape(member: Mapping[str, Any]) -> list[int]:
    return list(member["chunk_grid"]["configuration"]["chunk_shape"])


def chunk_indices(member: Mapping[str, Any]) -> Iterator[tuple[int, ...]]:
    """Give the index of each chunk of an array. A group has none."""
    if member["node_type"] == "array":
        sizes = zip(member["shape"], chunk_shape(member), strict=True)
        yield from itertools.product(*(range(-(-size // max(chunk, 1))) for size, chunk in sizes))


def chunk_file(name: str, index: tuple[int, ...]) -> str:
    return "/".join([name, "c", *map(str, index)])


def chunk_files(metadata: Mapping[str, Any]) -> dict[str, bool]:
    """Name all chunks of a store, each with whether it ends in a checksum."""
    return {
        chunk_file(name, index): member["codecs"][-1]["name"] == "crc32c"
        for name, member in members_of(metadata).items()
        for index in chunk_indices(member)
    }


def checksum(content: bytes) -> bytes:
    """Give the CRC-32C that a chunk with some content ends in."""
    return int(google_crc32c.value(content)).to_bytes(CHECKSUM_BYTES, "little")


def check_chunk(path: Location, file: str, content: bytes, repair: str) -> None:
    """Refuse a chunk that does not match its checksum."""
    if checksum(content[:-CHECKSUM_BYTES]) != content[-CHECKSUM_BYTES:]:
        array = file.rpartition("/c")[0]
        raise InputError(f"{path} is damaged: {array} cannot be read (its checksum does not match). {repair}")


def check_store(path: Location, kind: str, newest: int, repair: str) -> dict[str, Any]:
    """Give a store's root metadata. Refuse a store of another kind, of a newer format, or with a part missing."""
    metadata = root_metadata(path)
    attrs = metadata.get("attributes", {})
    if attrs.get("gwcube_kind") != kind:
        found = "has no readable zarr.json, so it is damaged or" if path.is_dir() and not metadata else "is"
        raise InputError(f"{path} {found} not a gwcube {kind}. {repair}")
    check_format(path, attrs, newest)
    if not (members := members_of(metadata)):
        raise InputError(f"{path} is damaged: its list of contents is gone. {repair}")
    present = files_under(path)
    for file in (*(f"{name}/zarr.json" for name in members), *chunk_files(metadata)):
        if file not in present:
            raise InputError(f"{path} is damaged: {file} is missing. {repair}")
    return metadata
