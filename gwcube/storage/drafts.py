"""Writing a file, a set of files or a Zarr store, to a path or a URL, so that a failure leaves the earlier one."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from gwcube.errors import InputError
from gwcube.storage.editions import ReplacedError
from gwcube.storage.local_drafts import Draft, draft_of_one, new_folder, new_local_files, recover_files, restore_folder
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import Location, PathLike, location
from gwcube.storage.remote_drafts import RemoteDraft, new_remote_files
from gwcube.storage.urls import Url
from gwcube.storage.versions import POINTER, VERSIONS, Current, OvertakenError, new_version, plain_root
from gwcube.storage.zarr_stores import members_of, root_metadata

__all__ = [
    "AnyDraft",
    "Draft",
    "NewStore",
    "new_file",
    "new_files",
    "new_folder",
    "recover_files",
    "remove",
    "writing_store",
]

AnyDraft = Draft | RemoteDraft
NewStore = Callable[[], AbstractContextManager[Location]]


@contextmanager
def new_file(path: PathLike) -> Iterator[Path]:
    """Give a local path to write to, and put that file at `path` once the block has succeeded."""
    path = location(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a file is to be written there. Choose another name.")
    if isinstance(path, Url):
        with tempfile.TemporaryDirectory(prefix="gwcube-") as folder:
            yield Path(folder, path.name)
            path.write(Path(folder, path.name))
    else:
        with draft_of_one(path, str(os.getpid())) as draft:
            yield draft.store(path.name)


def new_files(folder: Location, stem: str) -> AbstractContextManager[AnyDraft]:
    """Give a draft to fill, and commit it once the block has succeeded. One writer has a `stem` at a time."""
    return new_local_files(folder, stem) if isinstance(folder, Path) else new_remote_files(folder, stem)


def remove(path: Path) -> None:
    """Remove an earlier result, if it is there."""
    if os.path.lexists(path):
        with draft_of_one(path, "removed") as draft:
            draft.outdated.add(path.name)


@contextmanager
def writing_store(place: Location) -> Iterator[NewStore]:
    """Become the writer of a Zarr store, so that no other changes it between this block's reading and its writing.

    The block gets a function that opens the draft of the new store. On a disk, other writers wait. At a URL they do
    not, and the block fails with `OvertakenError` if one has come between.
    """
    if isinstance(place, Path):
        with sole_writer(place):
            restore_folder(place)
            yield partial(_new_local_store, place)
        return
    before = Current.read(place)
    try:
        yield partial(new_version, place, before, plain_root(place))
    except (FileNotFoundError, ReplacedError):  # two later writers leave nothing of the version that was read
        if Current.read(place).version == before.version:
            raise
        raise OvertakenError(place) from None


@contextmanager
def _new_local_store(path: Path) -> Iterator[Path]:
    """Replace a store, and keep the user's own files in its folder. One from a bucket becomes a plain one."""
    current = Current.read(path)
    members = {*members_of(root_metadata(path)), *members_of(root_metadata(current.store))}
    members |= {POINTER, VERSIONS} if current.version else set()
    with new_folder(path) as draft:
        yield draft
        for entry in path.iterdir() if members else ():
            if entry.name not in members and not (draft / entry.name).exists():
                if entry.is_dir() and not entry.is_symlink():
                    shutil.copytree(entry, draft / entry.name, symlinks=True)
                else:
                    shutil.copy2(entry, draft / entry.name, follow_symlinks=False)
