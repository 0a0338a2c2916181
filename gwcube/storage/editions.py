"""A Zarr store as it was at one moment. Writers replace a store whole, so a reader must never mix two."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gwcube.errors import InputError
from gwcube.storage.local_drafts import recover_folder
from gwcube.storage.paths import Location, existing_location
from gwcube.storage.urls import Url
from gwcube.storage.versions import Current
from gwcube.storage.zarr_stores import CHECKSUM_BYTES, check_chunk, chunk_files, members_of

SMALL = 2**26  # bytes, of a local store that is held in memory from the start

Outcome = TypeVar("Outcome")


class ReplacedError(InputError):
    """The files that were being read are gone."""


class _Stamp(NamedTuple):
    inode: int
    written: int
    size: int


def _stamp(file: Path) -> _Stamp | None:
    with suppress(OSError):
        status = file.stat()
        return _Stamp(status.st_ino, status.st_mtime_ns, status.st_size)
    return None


class _Mapped(NamedTuple):
    """A file mapped into memory. It outlasts the file's name, but not a write into that file, as by `cp`."""

    content: Any
    stamp: _Stamp | None
    checksum: bytes


def _mark(current: Current) -> object:
    """Give a value that changes when a writer replaces the store."""
    return current.version or (None if isinstance(current.place, Url) else _stamp(current.place / "zarr.json"))


def seal(folder: Path, metadata: Mapping[str, Any]) -> str:
    """Give a digest that changes with any array of a store, at the cost of reading each chunk's checksum."""
    digest = hashlib.sha256(json.dumps(members_of(metadata), sort_keys=True).encode())
    for name in sorted(chunk_files(metadata)):
        with (folder / name).open("rb", buffering=0) as file:
            file.seek(max(os.fstat(file.fileno()).st_size - CHECKSUM_BYTES, 0))
            digest.update(file.read())
    return digest.hexdigest()


@dataclass(eq=False)
class Edition:
    """The store that stood at `path`. Its files lie in `store`, and `repair` is the advice for damage."""

    path: Location
    store: Location
    mark: object
    repair: str
    metadata: dict[str, Any] = field(default_factory=dict)
    chunks: dict[str, bool] = field(default_factory=dict)
    _held: dict[str, bytes] = field(default_factory=dict)
    _mapped: dict[str, _Mapped] = field(default_factory=dict)

    @property
    def is_replaced(self) -> bool:
        """Whether another store stands at `path` by now."""
        return _mark(Current.read(self.path)) != self.mark

    def read(self, name: str) -> bytes:
        """Read one chunk, and check it."""
        if name in self._held:
            content = self._held[name]
        elif name in self._mapped:
            content = self._from_mapping(name)
        else:
            content = self._from_store(name)
        if self.chunks[name]:
            check_chunk(self.path, name, content, self.repair)
        return content

    def _replaced(self) -> ReplacedError:
        return ReplacedError(f"{self.path} was replaced or moved since it was opened. Open it, or run this, again.")

    def _from_mapping(self, name: str) -> bytes:
        mapped, now = self._mapped[name], _stamp(Path(self.store, name))
        if now and mapped.stamp and now.inode == mapped.stamp.inode and now != mapped.stamp:
            raise self._replaced()  # before the copy: the file may be shorter now
        content = bytes(mapped.content)
        if not content.endswith(mapped.checksum):
            raise self._replaced()
        return content

    def _from_store(self, name: str) -> bytes:
        content = None
        with suppress(FileNotFoundError):
            content = (self.store / name).read_bytes()
        # At a URL, each edition has a place of its own.
        if (content is None or isinstance(self.path, Path)) and self.is_replaced:
            raise self._replaced()
        if content is None:
            raise InputError(f"{self.path} is damaged: {name} is missing. {self.repair}")
        return content

    def hold(self) -> None:
        """Take a local store's chunks into memory, still compressed, so that it outlasts its files."""
        self._held = {name: (self.store / name).read_bytes() for name in self.chunks}

    def pin(self) -> None:
        """Map a large store's files into memory, so that it outlasts them. Windows could then not replace them."""
        if self._held or self._mapped or not isinstance(self.store, Path) or sys.platform == "win32":
            return
        import pyarrow as pa  # unlike Python's own, its mappings keep no file open

        for name in self.chunks:
            with suppress(OSError), pa.memory_map(str(self.store / name)) as file:
                content = file.read_buffer()
                self._mapped[name] = _Mapped(content, _stamp(self.store / name), bytes(content[-CHECKSUM_BYTES:]))

    def check_held(self) -> None:
        """Refuse damage in what is in memory. Other chunks are checked as they are read."""
        for name in sorted(self._held):
            self.read(name)


def reading_edition(
    path: Location, check: Callable[[Location], dict[str, Any]], repair: str, work: Callable[[Edition], Outcome]
) -> Outcome:
    """Do some work with the store that stands at a path, and again if a writer replaces it meanwhile.

    `check` refuses what is no such store, and gives the root metadata.
    """
    if isinstance(path, Path):
        recover_folder(path.resolve())
    existing_location(path)
    while True:
        store = (current := Current.read(path)).store
        edition = Edition(path.resolve(), store.resolve(), _mark(current), repair)
        try:
            current.refuse_two_editions()
            edition.metadata = check(store)
            edition.chunks = chunk_files(edition.metadata)
            if isinstance(store, Path) and sum((store / name).stat().st_size for name in edition.chunks) <= SMALL:
                edition.hold()
            outcome = work(edition)
        except (InputError, FileNotFoundError):
            if not edition.is_replaced:
                raise
        else:
            if not edition.is_replaced:
                return outcome
