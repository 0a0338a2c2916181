"""Putting new files in the place of old ones, so that a failure leaves the old ones."""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gwcube.errors import InputError
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import PathLike, beside, location
from gwcube.storage.undo import delete, replaced, replacing, undoable
from gwcube.storage.urls import Url, side_by_side


@contextmanager
def new_file(path: PathLike) -> Iterator[Path]:
    """Give a path to write to, and move it onto `path` once the block has succeeded."""
    path = location(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a file is to be written there. Choose another name.")
    if isinstance(path, Url):
        with tempfile.TemporaryDirectory(prefix="gwcube-") as folder:
            yield Path(folder, path.name)
            path.write(Path(folder, path.name))
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    earlier = beside(draft, "old")
    try:
        yield draft
        with replacing(path):
            if undoable() and path.exists():
                shutil.copy2(path, earlier)  # a copy, so that there is never a moment without the file
            draft.replace(path)
        replaced(path, earlier)
    finally:
        draft.unlink(missing_ok=True)
        earlier.unlink(missing_ok=True)


def remove(path: Path) -> None:
    """Remove an earlier result, if it is there."""
    if os.path.lexists(path):
        aside = beside(path, "removed")
        delete(aside)
        with replacing(path):
            path.rename(aside)
        replaced(path, aside)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two folders in one step. False where the system cannot."""
    if sys.platform == "win32":
        return False
    library = ctypes.CDLL(None)
    if hasattr(library, "renameat2"):  # Linux: -100 is the working folder, 2 is RENAME_EXCHANGE
        return bool(library.renameat2(-100, bytes(a), -100, bytes(b), 2) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(bytes(a), bytes(b), 2) == 0  # macOS


def _flush(folder: Path) -> None:
    """Get a folder onto the disk, so that a power cut cannot keep its name but lose its content."""
    side_by_side(_flush_one, [folder, *folder.rglob("*")])


def _flush_one(path: Path) -> None:
    try:
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EIO):  # other errors mean that this system has no such call
            raise


def recover(path: Path) -> None:
    """Put back the old folder, if a writer was killed between the two renames of `new_folder`."""
    if not path.exists() and beside(path, "old").exists():
        with sole_writer(path), suppress(FileNotFoundError):
            beside(path, "old").rename(path)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Give a folder to fill, and put it in the place of `path` once the block has succeeded.

    The caller holds `sole_writer`, and has checked that `path` may be replaced.
    """
    draft, old = beside(path, "new"), beside(path, "old")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        yield draft
        _flush(draft)
        shutil.rmtree(old, ignore_errors=True)
        if not path.exists():
            draft.rename(path)
        elif _exchange(draft, path):
            old = draft
        else:
            with replacing(path):
                path.rename(old)
            try:
                draft.rename(path)
            except BaseException:
                old.rename(path)
                raise
        replaced(path, old)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
