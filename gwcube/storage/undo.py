"""Replacing several things all or not at all.

On Windows, a file that is open in another program cannot be replaced, and that shows only when it is tried. So
whatever is replaced inside `all_or_nothing` waits in a hidden folder until the block has ended.
"""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from gwcube.errors import InputError, listing
from gwcube.storage.locks import sole_writer, take_lock
from gwcube.storage.paths import Location, beside

_BACKUP = ".gwcube-undo-"


class FileInUseError(PermissionError):
    """An earlier result that cannot be replaced. `filename` names it."""

    def __str__(self) -> str:
        return (
            f"{self.filename} cannot be replaced: it is open in another program, or write-protected. "
            "Close it, and try again. The earlier results are unchanged."
        )


@contextmanager
def replacing(path: Path) -> Iterator[None]:
    """Name `path` as the file to close, if the system refuses what the block does to it."""
    try:
        yield
    except PermissionError as error:
        raise FileInUseError(error.errno, error.strerror, str(path)) from None


def delete(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


class _Backup:
    """The hidden folder where replaced files wait. It is made when the first one goes in."""

    def __init__(self, parent: Path, stack: ExitStack) -> None:
        self.folder, self.stack = parent.absolute() / f"{_BACKUP}{uuid.uuid4().hex[:8]}", stack
        self.earlier: dict[Path, Path | None] = {}

    def place_for(self, target: Path) -> Path:
        if not self.folder.exists():
            self._clear_abandoned()
            self.stack.enter_context(sole_writer(self.folder))
            self.stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
            self.folder.mkdir()
        self.earlier[target] = place = self.folder / str(len(self.earlier))
        return place

    def _clear_abandoned(self) -> None:
        """Delete the folders of writers that were killed, and so hold their lock no more."""
        for other in self.folder.parent.glob(f"{_BACKUP}*"):
            if lock := take_lock(beside(other, "lock")):
                shutil.rmtree(other, ignore_errors=True)
                lock.release()
                beside(other, "lock").unlink(missing_ok=True)

    def restore(self) -> None:
        """Put back all that can be. What cannot, because the new file is open by now, goes beside its place."""
        stuck = []
        for target, place in reversed(self.earlier.items()):
            if place is not None and not place.exists():  # the move to the backup is what failed
                continue
            try:
                delete(target)
            except OSError:
                stuck.append(str(target))
                target = target.with_name(f"{target.stem}.earlier{target.suffix}")
            if place is not None:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(place, target)
        if stuck:
            raise InputError(
                f"The new results could not all be written, and {listing(stuck)} could not be taken back: it is open "
                "in another program. Any earlier one lies beside it, with .earlier in its name. Close it, and retry."
            )


_backup: ContextVar[_Backup | None] = ContextVar("backup", default=None)


@contextmanager
def all_or_nothing(folder: Location, undone_by: type[BaseException] = BaseException) -> Iterator[None]:
    """Put back all that the block has replaced under `folder`, if it ends in an error of the kind `undone_by`."""
    if not isinstance(folder, Path) or _backup.get() is not None:  # no object is held open; or an outer block decides
        yield
        return
    with ExitStack() as stack:
        backup = _Backup(folder, stack)
        stack.callback(_backup.reset, _backup.set(backup))
        try:
            yield
        except undone_by:
            backup.restore()
            raise


def keep_for_undo(target: Path, earlier: Path) -> None:
    """Inside `all_or_nothing`, note that `target` is new or gone, and keep the old one, found at `earlier`."""
    backup, target = _backup.get(), target.absolute()
    if backup is not None and target not in backup.earlier:
        if os.path.lexists(earlier):
            shutil.move(earlier, backup.place_for(target))
        else:
            backup.earlier[target] = None


def undoable() -> bool:
    """Say whether what is replaced at this point may have to be put back."""
    return _backup.get() is not None
