"""Who may write a set of files in object storage, which has no locks.

One small object names the latest writer, and an earlier one gives way. But a writer that has begun to put its files in
place cannot be displaced: it keeps renewing that object, and others wait. Each change is a conditional write.
"""

import itertools
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gwcube.errors import InputError
from gwcube.notices import Passing, tell
from gwcube.storage.credentials import StoreError
from gwcube.storage.urls import Url

LEASE = 30.0  # seconds without a renewal, after which a writer counts as killed
_RENEWALS_PER_LEASE = 10
_PLACING = b"placing"


class Claim:
    """One writer's claim to the files of a `stem` in a folder."""

    def __init__(self, folder: Url, stem: str) -> None:
        self._object, self._files = folder / f".{stem}.gwcube-writer", f"{stem} in {folder}"
        self._writer, self._changes = uuid.uuid4().hex.encode(), itertools.count()
        self._renewed, self._renewing = 0.0, threading.Lock()

    def _read(self) -> tuple[bytes, dict[str, Any] | None]:
        with suppress(FileNotFoundError):
            return self._object.read_tagged()
        return b"", None

    def _write(self, tag: dict[str, Any] | None, state: bytes) -> bool:
        """Write on a condition. A write whose answer was lost is tried again, and then fails on its own success."""
        content = b"%s %s %d" % (self._writer, state, next(self._changes))
        return self._object.write_if(tag, content) or self._read()[0] == content

    def take(self) -> None:
        """Displace any earlier writer, or wait until it has put its files in place."""
        seen, since = b"", time.monotonic()
        while True:
            content, tag = self._read()
            if content != seen:
                seen, since = content, time.monotonic()
            if _PLACING in content and time.monotonic() - since < LEASE:
                tell(Passing(f"Waiting for another gwcube, which is putting {self._files} in place."))
                time.sleep(LEASE / _RENEWALS_PER_LEASE)
            elif self._write(tag, b"drafting"):
                return

    @property
    def is_own(self) -> bool:
        """Whether no other writer has taken the claim."""
        return self._read()[0].startswith(self._writer)

    def displacement(self) -> InputError:
        """Give the error for a writer whose claim another has taken."""
        return InputError(
            f"Another gwcube has begun to write {self._files}, so this one gives way. "
            "If that has ended already, run it again."
        )

    def _renew(self) -> None:
        with self._renewing:
            asked = time.time()  # unlike the monotonic clock, it runs on while a laptop sleeps
            content, tag = self._read()
            if not content.startswith(self._writer) or not self._write(tag, _PLACING):
                raise self.displacement()
            self._renewed = asked

    def require(self) -> None:
        """Refuse to go on if another writer may have taken over. Call this before each change to the files."""
        if time.time() - self._renewed > LEASE / 2:
            self._renew()

    @contextmanager
    def placing(self) -> Iterator[None]:
        """Keep other writers waiting during a block, and give the claim up after it."""
        ended = threading.Event()

        def keep_renewing() -> None:
            while not ended.wait(LEASE / _RENEWALS_PER_LEASE):
                with suppress(InputError):  # `require` tells of it
                    self._renew()

        self._renew()
        renewer = threading.Thread(target=keep_renewing, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            ended.set()
            renewer.join()
            with suppress(StoreError):  # it then runs out
                if self.is_own:
                    self._object.unlink()
