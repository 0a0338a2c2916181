"""A store in object storage that is replaced in one step.

Each writer fills a prefix of its own under `versions`. Then it rewrites `current.json`, which names the one that
counts, on the condition that no other writer has done so since it was read.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from gwcube.errors import InputError
from gwcube.notices import Passing, tell
from gwcube.storage.buckets import StoreError
from gwcube.storage.urls import Url

POINTER, VERSIONS = "current.json", "versions"
_ABANDONED = timedelta(days=1)  # since a writer last wrote to a version that never came to count


class OvertakenError(InputError):
    """Another writer has replaced the store since it was read."""

    def __str__(self) -> str:
        return f"Other writers keep replacing {self.args[0]}. Try again when they have finished."


@dataclass(frozen=True)
class Current:
    """What counted at one moment. Without a `version`, `url` holds nothing, or a plain store that was copied there."""

    url: Url
    version: str | None = None
    tag: dict[str, Any] | None = None
    previous: str | None = None

    @classmethod
    def of(cls, url: Url) -> "Current":
        """As it is now."""
        try:
            content, tag = (url / POINTER).read_tagged()
        except FileNotFoundError:
            return cls(url)
        try:
            named = json.loads(content)
            return cls(url, uuid.UUID(named["version"]).hex, tag, named.get("previous"))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{url / POINTER} is damaged, or not gwcube's. Restore it from a backup.") from None

    @property
    def store(self) -> Url:
        """Where the Zarr store is."""
        return self.url if self.version is None else self.url / VERSIONS / self.version


def _require_conditions(written: Url) -> None:
    """Some servers take a conditional write as a plain one."""
    if written.write_if(None, written.read_bytes()):
        raise StoreError(
            f"The server of {written.bucket} ignores conditional writes, so two writers could lose each other's "
            "samples. Upgrade it; or write the cube to a folder, and copy that there."
        )


def _clear_earlier(before: Current, new: Url) -> None:
    """The version before last, and those of writers that were killed. The server's own clock dates them.

    The version that was just replaced stays, for those who are reading it.
    """
    written = (before.url / VERSIONS).files()
    last = {name.partition("/")[0]: moment for name, moment in sorted(written.items(), key=lambda item: item[1])}
    for version, moment in last.items():
        is_abandoned = version != before.version and last.get(new.name, moment) - moment > _ABANDONED
        if version == before.previous or is_abandoned:
            (before.url / VERSIONS / version).delete_all()
    if before.version is None and (before.url / "zarr.json").is_file():
        tell(Passing(f"The store that was copied to {before.url} stays, but {POINTER} now names the one that counts."))


@contextmanager
def new_version(before: Current) -> Iterator[Url]:
    """Give a prefix for a Zarr store, and make that count once the block has succeeded."""
    draft = before.url / VERSIONS / uuid.uuid4().hex
    try:
        yield draft
        _require_conditions(draft / "zarr.json")
    except Exception:
        with suppress(StoreError):
            draft.delete_all()
        raise
    pointer = json.dumps({"version": draft.name, "previous": before.version}).encode()
    is_written = (before.url / POINTER).write_if(before.tag, pointer)
    # A write whose answer was lost is tried again, and then fails on its own success.
    if not is_written and draft.name not in ((now := Current.of(before.url)).version, now.previous):
        draft.delete_all()
        raise OvertakenError(before.url)
    with suppress(StoreError):  # the next writer clears up
        _clear_earlier(before, draft)
