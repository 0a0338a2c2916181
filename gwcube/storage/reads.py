"""Noting what a piece of work reads, so that a project knows when to do it again.

Whatever opens a user's file or selects from a cube notes it here. The recording keeps a digest of each.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from gwcube.storage.paths import PathLike, existing, shown_path
from gwcube.storage.urls import Url

Reads = dict[str, dict[str, str]]  # by kind and name, the digest of what was read
Digests = Mapping[str, Callable[[str], str]]  # for each kind, what gives the digest of a name

FILE, VARIABLE = "files", "environment"
# What GDAL reads beside a file: a shapefile's parts, a CRS, a world file, statistics and nodata, a database's log.
_SAME_STEM = (".shx", ".dbf", ".prj", ".cpg", ".tfw", ".pgw", ".jgw", ".wld", ".hdr", ".map", ".dat", ".id", ".mid")
_LONGER_NAME = (".aux.xml", ".msk", "-wal")

_recording: ContextVar[tuple[Reads, Digests] | None] = ContextVar("recording", default=None)


@contextmanager
def recording(digests: Digests) -> Iterator[Reads]:
    """Gather what is read inside the block."""
    reads: Reads = {}
    token = _recording.set((reads, digests))
    try:
        yield reads
    finally:
        _recording.reset(token)


def note_read(kind: str, name: str) -> None:
    """Note a read, if a recording is under way."""
    if under_way := _recording.get():
        reads, digests = under_way
        if name not in reads.setdefault(kind, {}):
            reads[kind][name] = digests[kind](name)


def input_file(path: PathLike) -> Path:
    """Give the path of a user's file that is about to be read, and note the read."""
    found = existing(path)
    note_read(FILE, shown_path(found))
    return found


def url_digest(url: Url) -> str:
    """Digest an object's size, tag and time, which change with its content."""
    status = url.status() or {}
    return digest_of(*(str(status.get(name)) for name in ("size", "e_tag", "last_modified")))


def digest_of(*parts: bytes | str) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part.encode(errors="replace") if isinstance(part, str) else part).digest())
    return whole.hexdigest()


def variable_digest(name: str) -> str:
    return digest_of(os.environ.get(name, ""))


def _digest_of_files(files: Mapping[str, Path]) -> str:
    return digest_of(*(f"{name} {_content_digest(file)}" for name, file in files.items() if file.is_file()))


def content_digest(path: Path) -> str:
    """Digest the content of a file, or of all files in a folder. One that is gone has a digest too."""
    if not path.is_dir():
        return _digest_of_files({"": path})
    return _digest_of_files({part.relative_to(path).as_posix(): part for part in sorted(path.rglob("*"))})


def file_digest(path: Path) -> str:
    """Digest a user's file or folder, with the files beside it that GDAL reads too."""
    if path.is_dir():
        return content_digest(path)
    endings = (*_SAME_STEM, *map(str.upper, _SAME_STEM))
    parts = {"": path} | {ending: path.with_suffix(ending) for ending in endings}
    return _digest_of_files(parts | {ending: path.with_name(path.name + ending) for ending in _LONGER_NAME})


def _content_digest(path: Path) -> str:
    status = path.stat()
    if status.st_size < 2**26:
        return _hashed(path)
    return _hashed_once(path.absolute(), (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def _hashed(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(maxsize=64)
def _hashed_once(path: Path, _state: tuple[int, ...]) -> str:
    """Hash a file once for each state of it, since several steps of one run read the same large raster."""
    return _hashed(path)
