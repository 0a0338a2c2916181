"""A stored cube's format, and the summary that an ingest leaves in it. Nothing here imports a large library."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from gwcube.storage.editions import Edition, reading_edition, seal
from gwcube.storage.paths import Location, PathLike, location
from gwcube.storage.reads import digest_of
from gwcube.storage.zarr_stores import SUMMARY, check_store

FORMAT = 1
REPAIR = "Restore it from a backup, or make it with `gwcube ingest`."
_SUMMARY_FORMAT = 1  # to be raised when its keys, the size of chunks, or the way from samples to values, change

Outcome = TypeVar("Outcome")


def reading_cube(path: PathLike, work: Callable[[Edition], Outcome]) -> Outcome:
    """Do some work with a stored cube; see `reading_edition`."""
    return reading_edition(
        location(path), partial(check_store, kind="cube", newest=FORMAT, repair=REPAIR), REPAIR, work
    )


def _seal(store: Location, metadata: Mapping[str, Any]) -> str:
    """Digest a store's attributes and arrays. At a URL, a version never changes, so its name stands for its arrays."""
    attrs = {key: value for key, value in metadata["attributes"].items() if key != SUMMARY}
    arrays = seal(store, metadata) if isinstance(store, Path) else store.name
    return digest_of(str(_SUMMARY_FORMAT), json.dumps(attrs, sort_keys=True), arrays)


def with_summary(store: Location, metadata: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """Add a summary to the root metadata of a store whose arrays are written."""
    sealed = json.dumps({**summary, "seal": _seal(store, metadata)})
    return {**metadata, "attributes": {**metadata["attributes"], SUMMARY: sealed}}


def stored_summary(edition: Edition) -> dict[str, Any] | None:
    """Read a cube's `info`, `counts` and `latest` times, or None unless it is just as an ingest wrote it."""
    summary = json.loads(edition.metadata["attributes"].get(SUMMARY, "{}"))
    return dict(summary) if summary and summary.get("seal") == _seal(edition.store, edition.metadata) else None
