"""A store in object storage that is replaced in one step, and copies of one.

Each writer fills a prefix of its own under `versions`. Then it rewrites `current.json`, which names the one that
counts, on the condition that no other writer has done so since it was read.

A store on a disk has neither, and its `zarr.json` lies at the top. Copying between the two can leave both kinds in one
place. So `current.json` also lists the digests of the plain stores that it has superseded, and a place with any other
beside it is refused. An old copy can also bring back an old `current.json`. So each version that is replaced leaves the
name of the next one under `successors`, and a reader follows those to the end.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from gwcube.errors import InputError
from gwcube.storage.credentials import StoreError
from gwcube.storage.paths import Location
from gwcube.storage.reads import digest_of
from gwcube.storage.urls import Url, side_by_side
from gwcube.storage.zarr_stores import SUMMARY, members_of, root_metadata

POINTER, VERSIONS, _ROOT = "current.json", "versions", "zarr.json"
_SUCCESSORS = "successors"
_ABANDONED = timedelta(days=1)  # since a writer last wrote to a version that never came to count


class OvertakenError(InputError):
    """Another writer has replaced the store since it was read."""

    def __str__(self) -> str:
        return f"Other writers keep replacing {self.args[0]}. Try again when they have finished."


def plain_root(place: Location) -> bytes | None:
    """Read the `zarr.json` at the top of a place, which only a plain store has."""
    with suppress(FileNotFoundError):
        return (place / _ROOT).read_bytes()
    return None


def _extends(newer: Location, older: Location) -> bool:
    """Say whether one cube was evidently made by appending files to another."""
    new, old = (root_metadata(store).get("attributes", {}) for store in (newer, older))
    new_files, old_files = (set(json.loads(attrs.get("sources", "{}")).items()) for attrs in (new, old))
    return old_files < new_files and all(new.get(key) == old.get(key) for key in ("period", "aggregate", "source_crs"))


@dataclass(frozen=True)
class Current:
    """The version that counted at one moment. Without a `version`, the place holds a plain store or nothing.

    Attributes:
        tag: the tag by which a conditional write knows this very `current.json`.
        superseded: the digests of the plain stores that this version has replaced. Release 0.3 did not record them.
    """

    place: Location
    version: str | None = None
    tag: dict[str, Any] | None = None
    previous: str | None = None
    superseded: list[str] | None = None

    @classmethod
    def read(cls, place: Location) -> "Current":
        """Find the version that counts at a place."""
        pointer = place / POINTER
        if isinstance(pointer, Path) and not (pointer.is_file() and (place / VERSIONS).is_dir()):
            return cls(place)
        try:
            content, tag = pointer.read_tagged() if isinstance(pointer, Url) else (pointer.read_bytes(), None)
        except FileNotFoundError:
            return cls(place)
        try:
            named = json.loads(content)
            found = cls(place, uuid.UUID(named["version"]).hex, tag, named.get("previous"), named.get("superseded"))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{pointer} is damaged, or not gwcube's. Restore it from a backup.") from None
        return found._newest()

    def _newest(self) -> "Current":
        """Go on to the last of the versions that have replaced this one."""
        newest, passed = self, set()
        while newest.version not in passed:
            passed.add(newest.version)
            with suppress(FileNotFoundError, ValueError):  # it has no successor, or half a download of one
                successor = (self.place / _SUCCESSORS / str(newest.version)).read_bytes().decode()
                newest = replace(newest, version=uuid.UUID(successor).hex, previous=newest.version)
        return newest

    @property
    def store(self) -> Location:
        """The place of the Zarr store."""
        return self.place if self.version is None else self.place / VERSIONS / self.version

    def _supersedes(self, plain: bytes) -> bool:
        if self.superseded is not None:
            return digest_of(plain) in self.superseded
        if isinstance(self.place, Path):  # a download has lost the times
            return _extends(self.store, self.place)
        root, pointer = ((self.place / name).status() for name in (_ROOT, POINTER))
        return not (root and pointer) or root["last_modified"] <= pointer["last_modified"]

    def refuse_two_editions(self) -> None:
        """Refuse a place where nothing tells which of two stores is the newer."""
        if self.version and (plain := plain_root(self.place)) and not self._supersedes(plain):
            raise InputError(
                f"{self.place} holds two cubes, for one was copied over the other. To keep the one that was written on "
                f"a disk, delete {self.place / POINTER}. To keep the one that was written in a bucket, delete "
                f"{self.place / _ROOT}."
            )


def _require_conditions(written: Url) -> None:
    """Refuse a server that takes a conditional write as a plain one."""
    if written.write_if(None, written.read_bytes()):
        raise StoreError(
            f"The server of {written.bucket} ignores conditional writes, so two writers could lose each other's "
            "samples. Upgrade it; or write the cube to a folder, and copy that there."
        )


def _clear_earlier(url: Url, before: Current, new: Url) -> None:
    """Delete the version before last, and those of killed writers. The server's own clock dates them.

    The version that was just replaced stays, for those who are reading it.
    """
    written = (url / VERSIONS).files()
    last = {name.partition("/")[0]: moment for name, moment in sorted(written.items(), key=lambda item: item[1])}
    for version, moment in last.items():
        is_abandoned = version != before.version and last.get(new.name, moment) - moment > _ABANDONED
        if version == before.previous or is_abandoned:
            (url / VERSIONS / version).delete_all()


def _clear_plain(url: Url, plain: bytes) -> None:
    """Delete a superseded plain store, which other programs would take for the cube. Its root goes first."""
    members = {name.partition("/")[0] for name in members_of(root_metadata(url))} - {VERSIONS}
    if plain == plain_root(url):
        (url / _ROOT).unlink()
        side_by_side(lambda name: (url / name).delete_all(), members, at_once=4)


@contextmanager
def new_version(url: Url, before: Current, plain: bytes | None) -> Iterator[Url]:
    """Give a prefix for a Zarr store, and make that count once the block has succeeded.

    It replaces what counted `before`, and any `plain` store that lay there then.
    """
    draft = url / VERSIONS / uuid.uuid4().hex
    try:
        yield draft
        _require_conditions(draft / _ROOT)
    except Exception:
        with suppress(StoreError):
            draft.delete_all()
        raise
    # Without a summary, stores with different values can have the same root, so a later one would pass for this one.
    known = [digest_of(plain)] if plain and SUMMARY.encode() in plain else []
    superseded = list(dict.fromkeys([*(before.superseded or ()), *known]))
    pointer = json.dumps({"version": draft.name, "previous": before.version, "superseded": superseded}).encode()
    is_written = (url / POINTER).write_if(before.tag, pointer)
    # A write whose answer was lost is tried again, and then fails on its own success.
    if not is_written and draft.name not in ((now := Current.read(url)).version, now.previous):
        draft.delete_all()
        raise OvertakenError(url)
    with suppress(StoreError):  # the next writer clears up
        if before.version:
            (url / _SUCCESSORS / before.version).write(draft.name.encode())
        if plain:
            _clear_plain(url, plain)
        _clear_earlier(url, before, draft)
