"""What all of gwcube's Zarr stores have in common: a kind, a format version, and no missing chunk."""

import itertools
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zarr.codecs import BloscCodec, Crc32cCodec

from gwcube.errors import InputError
from gwcube.storage.buckets import StoreError
from gwcube.storage.paths import Location, files_under
from gwcube.storage.remote_zarr import UrlStore

# Every chunk is written, even an empty one, and carries a checksum: so damage never reads as a gap.
CODECS = (BloscCodec(cname="lz4", clevel=3, shuffle="shuffle"), Crc32cCodec())


@contextmanager
def consolidating() -> Iterator[None]:
    """Zarr warns that consolidated metadata is not yet in its specification, but xarray warns without it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        yield


def zarr_store(path: Location) -> Any:
    """As zarr and xarray take it."""
    return path if isinstance(path, Path) else UrlStore(path)


def root_metadata(path: Location) -> dict[str, Any]:
    """A store's root metadata; empty if there is none."""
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


def check_store(path: Location, kind: str, newest: int, repair: str) -> dict[str, Any]:
    """Refuse a store of another kind, of a newer format, or with a part missing. Returns its attributes."""
    metadata = root_metadata(path)
    attrs = metadata.get("attributes", {})
    if attrs.get("gwcube_kind") != kind:
        found = "has no readable zarr.json, so it is damaged or" if path.is_dir() and not metadata else "is"
        raise InputError(f"{path} {found} not a gwcube {kind}. {repair}")
    check_format(path, attrs, newest)
    members = (metadata.get("consolidated_metadata") or {}).get("metadata")
    if members is None:
        raise InputError(f"{path} is damaged: its list of contents is gone. {repair}")
    present = files_under(path)
    for name, member in members.items():
        parts = ["zarr.json"]
        if member["node_type"] == "array":
            chunks = member["chunk_grid"]["configuration"]["chunk_shape"]
            counts = (range(-(-size // max(chunk, 1))) for size, chunk in zip(member["shape"], chunks, strict=True))
            parts += ["/".join(["c", *map(str, index)]) for index in itertools.product(*counts)]
        for part in parts:
            if f"{name}/{part}" not in present:
                raise InputError(f"{path} is damaged: {name}/{part} is missing. {repair}")
    return dict(attrs)
