"""One writer at a time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from gwcube.errors import InputError
from gwcube.notices import Passing, tell
from gwcube.storage.paths import beside


def take_lock(path: Path) -> BaseFileLock | None:
    """Take a lock, or give None if another process holds it.

    A holder deletes the file as it leaves, so a lock counts only if its file is still the one at `path`.
    """
    lock = FileLock(path)
    with suppress(Timeout, FileNotFoundError):
        path.touch()
        before = path.stat().st_ino
        lock.acquire(timeout=0)
        if path.stat().st_ino == before:
            return lock
    lock.release()
    return None


@contextmanager
def sole_writer(path: Path, patience: float = 120) -> Iterator[None]:
    """Hold the lock on `path`. The system frees it when a process dies, so it cannot go stale."""
    file, deadline = beside(path, "lock"), time.monotonic() + patience
    path.parent.mkdir(parents=True, exist_ok=True)
    if (lock := take_lock(file)) is None:
        tell(Passing(f"Another gwcube is writing {path}. Waiting for it."))
    while lock is None:
        if time.monotonic() > deadline:
            raise InputError(f"Another gwcube is still writing {path}. Try again when it has finished.")
        time.sleep(0.1)
        lock = take_lock(file)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot delete an open file
            file.unlink()
        lock.release()
