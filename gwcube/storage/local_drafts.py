"""Writing on a disk: files are made in a hidden folder, and then renamed into the place of the earlier ones."""

import ctypes
import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from gwcube.errors import InputError
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import beside
from gwcube.storage.undo import delete, keep_for_undo, replacing, undoable
from gwcube.storage.urls import side_by_side


@dataclass
class Draft:
    """New files on their way into `folder`.

    Attributes:
        path: the hidden folder to write them in.
        outdated: the names of earlier files that are to go, though nothing replaces them.
    """

    folder: Path
    path: Path
    outdated: set[str] = field(default_factory=set)
    _stores: set[str] = field(default_factory=set)

    def store(self, name: str, token: str = "") -> Path:
        """Give the place for a Zarr store, of which an earlier run may have left a part. A disk needs no `token`."""
        self._stores.add(name)
        return self.path / name

    @property
    def names(self) -> set[str]:
        """The files and stores written so far."""
        return {entry.name for entry in self.path.iterdir() if entry.suffix != ".zarr" or entry.name in self._stores}

    @property
    def earlier(self) -> Path:
        """The folder where the earlier files wait during a commit."""
        return self.path.with_name(f"{self.path.name}-old")

    @property
    def _journal(self) -> Path:
        """The list of the new files, which exists for as long as the folder is neither all old nor all new."""
        return self.earlier / ".journal"

    def commit(self) -> None:
        """Move the earlier files out, and the new ones in. Moving, unlike deleting, can be taken back."""
        new = sorted(self.names)
        affected = sorted({*new, *self.outdated})
        for name in new:
            if (self.folder / name).is_dir() and not (self.path / name).is_dir():
                raise InputError(f"{self.folder / name} is a folder, but a file is to be written there. Move it away.")
        self.folder.mkdir(parents=True, exist_ok=True)
        self.earlier.mkdir()
        try:
            if len(affected) != 1 or not self._move_in_one_step(affected[0]):
                self._move_under_journal(new, affected)
        except BaseException:
            self.roll_back()
            raise
        for name in affected:
            keep_for_undo(self.folder / name, self.earlier / name)
        self.discard()

    def _move_in_one_step(self, name: str) -> bool:
        """Replace one file or folder so that its name is never missing. Give False where the system cannot."""
        new, target, earlier = self.path / name, self.folder / name, self.earlier / name
        if name not in self.names:
            with replacing(target), suppress(FileNotFoundError):
                target.rename(earlier)
        elif target.exists() and (target.is_dir() or new.is_dir()):
            if not _exchange(new, target):
                return False
            new.rename(earlier)
        else:
            with replacing(target):
                if undoable() and target.exists():
                    shutil.copy2(target, earlier)
                new.replace(target)
        return True

    def _move_under_journal(self, new: list[str], affected: list[str]) -> None:
        self._write_journal([])
        for name in affected:
            with replacing(self.folder / name), suppress(FileNotFoundError):
                (self.folder / name).rename(self.earlier / name)
        self._write_journal(new)  # only now is a file of one of these names a new one
        for name in new:
            with replacing(self.folder / name):
                (self.path / name).replace(self.folder / name)
        self._journal.unlink()

    def _write_journal(self, new: list[str]) -> None:
        self._journal.write_text(json.dumps(new), "utf-8")
        _flush_one(self._journal)

    def roll_back(self) -> None:
        """Take back a commit that failed, or that a kill cut short."""
        if self._journal.exists():
            with suppress(json.JSONDecodeError):  # with an empty journal or half of one, no new file is in place
                for name in json.loads(self._journal.read_bytes()):
                    if not (self.path / name).exists() and (self.folder / name).exists():
                        self.path.mkdir(exist_ok=True)
                        (self.folder / name).rename(self.path / name)
            self._journal.write_bytes(b"")
            self.folder.mkdir(exist_ok=True)
            for entry in set(self.earlier.iterdir()) - {self._journal}:
                entry.rename(self.folder / entry.name)
        shutil.rmtree(self.earlier, ignore_errors=True)

    def clear(self) -> None:
        """Delete all of the draft but its Zarr stores, from whose chunks a later run can go on."""
        for entry in list(self.path.glob("*")):
            if entry.suffix != ".zarr":
                delete(entry)
        with suppress(OSError):
            self.path.rmdir()

    def discard(self) -> None:
        """Delete the draft, and the files that it has replaced."""
        shutil.rmtree(self.earlier, ignore_errors=True)
        shutil.rmtree(self.path, ignore_errors=True)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two folders in one step. Give False where the system cannot."""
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


def _draft_of_set(folder: Path, stem: str) -> tuple[Draft, Path]:
    """Give the draft of the files named `stem`, and the path that their writer locks."""
    place = (folder if folder.name == stem else folder / stem).absolute()
    return Draft(folder, beside(place, "partial")), place


@contextmanager
def new_local_files(folder: Path, stem: str) -> Iterator[Draft]:
    """Lock a set of files, and give its draft. Zarr stores outlast a failure in it, so that a run can go on."""
    draft, place = _draft_of_set(folder, stem)
    with sole_writer(place):
        draft.roll_back()
        draft.clear()
        draft.path.mkdir(exist_ok=True)
        try:
            yield draft
            draft.commit()
        except (InputError, OSError) as error:
            if isinstance(error, InputError) or error.errno == errno.ENOSPC:  # trying again would not help
                shutil.rmtree(draft.path, ignore_errors=True)
            elif not draft.earlier.exists():
                draft.clear()
            raise


def recover_files(folder: Path, stem: str) -> None:
    """Put an earlier set of files back, if its writer was killed while it replaced them."""
    draft, place = _draft_of_set(folder, stem)
    if draft.earlier.exists():
        with sole_writer(place):
            draft.roll_back()


@contextmanager
def draft_of_one(path: Path, role: str) -> Iterator[Draft]:
    """Give a draft for one file or folder, hidden under the name of a `role`. A failure leaves nothing of it."""
    draft = Draft(path.parent, beside(path, role))
    draft.discard()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.path.mkdir()
    try:
        yield draft
        draft.commit()
    finally:
        if path.exists() or not draft.earlier.exists():  # or else `recover_folder` has work to do
            draft.discard()


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Give a folder to make and fill, and put it in the place of `path` once the block has succeeded.

    The caller holds `sole_writer`, and has checked that `path` may be replaced.
    """
    with draft_of_one(path, "new") as draft:
        yield (folder := draft.store(path.name))
        _flush(folder)
    shutil.rmtree(beside(path, "old"), ignore_errors=True)


def restore_folder(path: Path) -> None:
    """Put a folder back, if the writer of a `new_folder` was killed between its renames. The caller holds the lock."""
    if not path.exists():
        Draft(path.parent, beside(path, "new")).roll_back()
    if not path.exists() and beside(path, "old").exists():  # where a killed writer of an earlier release left it
        beside(path, "old").rename(path)


def recover_folder(path: Path) -> None:
    """Take the lock and call `restore_folder`, if there is a folder to put back."""
    if not path.exists() and any(beside(path, role).exists() for role in ("new-old", "old")):
        with sole_writer(path):
            restore_folder(path)
