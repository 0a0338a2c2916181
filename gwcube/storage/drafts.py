"""A set of files that is written in a hidden folder, and then takes the place of the earlier set as a whole."""

import errno
import json
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from gwcube.errors import InputError
from gwcube.storage.locks import sole_writer
from gwcube.storage.paths import Location, beside
from gwcube.storage.remote_drafts import RemoteDraft, new_remote_files
from gwcube.storage.undo import delete, replaced, replacing


@dataclass
class Draft:
    """New files on their way into `folder`.

    Attributes:
        path: the hidden folder to write them in. Zarr stores outlast a failure there, so that a run can go on.
        outdated: the names of earlier files that are to go, though nothing replaces them.
    """

    folder: Path
    path: Path
    outdated: set[str] = field(default_factory=set)
    _stores: set[str] = field(default_factory=set)

    def store(self, name: str, token: str = "") -> Path:
        """The place for a Zarr store, whatever the `token` of its content. An earlier run may have left part of it."""
        self._stores.add(name)
        return self.path / name

    @property
    def names(self) -> set[str]:
        """The files written so far."""
        return {entry.name for entry in self.path.iterdir() if entry.suffix != ".zarr" or entry.name in self._stores}

    @property
    def earlier(self) -> Path:
        """Where the earlier files wait during a commit."""
        return self.path.with_name(f"{self.path.name}-old")

    @property
    def _journal(self) -> Path:
        """Lists the new files for as long as the folder is neither all old nor all new."""
        return self.earlier / ".journal"

    def commit(self) -> None:
        """Move the earlier files out, then the new ones in. Moving, unlike deleting, can be taken back."""
        new = sorted(self.names)
        affected = sorted({*new, *self.outdated})
        self.folder.mkdir(parents=True, exist_ok=True)
        self.earlier.mkdir()
        try:
            self._journal.write_text(json.dumps(new), "utf-8")
            for name in affected:
                with replacing(self.folder / name), suppress(FileNotFoundError):
                    (self.folder / name).rename(self.earlier / name)
            for name in new:
                with replacing(self.folder / name):
                    (self.path / name).replace(self.folder / name)
        except BaseException:
            self.roll_back()
            raise
        self._journal.unlink()
        for name in affected:
            replaced(self.folder / name, self.earlier / name)
        shutil.rmtree(self.earlier, ignore_errors=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def roll_back(self) -> None:
        """Take back a commit that failed, or that a kill cut short."""
        with suppress(FileNotFoundError, json.JSONDecodeError):  # no journal, or half of one: nothing has moved
            for name in json.loads(self._journal.read_bytes()):
                if not (self.path / name).exists() and (self.folder / name).exists():
                    self.path.mkdir(exist_ok=True)
                    (self.folder / name).rename(self.path / name)
            self._journal.write_text("[]")
            for entry in set(self.earlier.iterdir()) - {self._journal}:
                entry.rename(self.folder / entry.name)
        shutil.rmtree(self.earlier, ignore_errors=True)

    def clear(self) -> None:
        """Delete all but the stores."""
        for entry in list(self.path.glob("*")):
            if entry.suffix != ".zarr":
                delete(entry)
        with suppress(OSError):
            self.path.rmdir()


AnyDraft = Draft | RemoteDraft


def _draft_of(folder: Path, stem: str) -> tuple[Draft, Path]:
    """The draft of the files named `stem`, and the path that their writer locks."""
    place = (folder if folder.name == stem else folder / stem).absolute()
    return Draft(folder, beside(place, "partial")), place


def recover_files(folder: Path, stem: str) -> None:
    """Put the earlier files back, if their writer was killed while it replaced them."""
    draft, place = _draft_of(folder, stem)
    if draft.earlier.exists():
        with sole_writer(place):
            draft.roll_back()


def new_files(folder: Location, stem: str) -> AbstractContextManager[AnyDraft]:
    """Give a draft to fill, and commit it once the block has succeeded. One writer has a `stem` at a time."""
    return _new_local_files(folder, stem) if isinstance(folder, Path) else new_remote_files(folder, stem)


@contextmanager
def _new_local_files(folder: Path, stem: str) -> Iterator[Draft]:
    draft, place = _draft_of(folder, stem)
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
