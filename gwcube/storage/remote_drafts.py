"""A set of files on its way into object storage.

Stores and rasters are written under a hidden prefix, and small files in a local folder. A commit copies them into
place, with the records last. Unlike a folder's, it cannot be taken back; the same run, started again, completes it.
"""

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gwcube.errors import InputError
from gwcube.storage.urls import Url, side_by_side


def claim_of(folder: Url, stem: str) -> Url:
    """Names the latest writer, from its start until its commit has ended."""
    return folder / f".{stem}.gwcube-writer"


@dataclass
class RemoteDraft:
    """What `Draft` is for a folder. `path` is the local folder."""

    folder: Url
    stem: str
    path: Path
    outdated: set[str] = field(default_factory=set)
    _writer: bytes = field(default_factory=lambda: uuid.uuid4().hex.encode())
    _prefixes: set[Url] = field(default_factory=set)

    @property
    def _hidden(self) -> Url:
        return self.folder / f".{self.stem}.gwcube-partial"

    def store(self, name: str, token: str = "") -> Path | Url:
        """The place for a Zarr store. With a `token` of its content, it is one that workers and later runs reach."""
        if not token:
            return self.path / name
        self._prefixes.add(self._hidden / token)
        return self._hidden / token / name

    def _files(self) -> dict[str, Path | Url]:
        """Each by its name from the folder."""
        local = {file.relative_to(self.path).as_posix(): file for file in self.path.rglob("*") if file.is_file()}
        return {**local, **{name: prefix / name for prefix in self._prefixes for name in prefix.files()}}

    @property
    def names(self) -> set[str]:
        """The files and stores written so far."""
        return {name.partition("/")[0] for name in self._files()}

    def claim(self) -> None:
        """An earlier writer that is still at work will give way."""
        claim_of(self.folder, self.stem).write(self._writer)

    def _require_claim(self) -> None:
        claim = claim_of(self.folder, self.stem)
        if not claim.is_file() or claim.read_bytes() != self._writer:
            raise InputError(
                f"Another gwcube has begun to write {self.stem} in {self.folder}, so this one gives way. "
                "If that has ended already, run it again."
            )

    def commit(self) -> None:
        """A store has no root while it is replaced, so a mix of old and new chunks never opens."""
        self._require_claim()
        files = self._files()

        def put(name: str) -> None:
            source = files[name]
            source.copy_to(self.folder / name) if isinstance(source, Url) else (self.folder / name).write(source)

        last = {name for name in files if name.endswith(".json") and name.count("/") <= name.endswith("/zarr.json")}
        side_by_side(lambda name: (self.folder / name).unlink(), [name for name in last if "/" in name])
        affected = {name.partition("/")[0] for name in files} | self.outdated
        gone = [name for name in self.folder.files() if name.partition("/")[0] in affected and name not in files]
        side_by_side(put, files.keys() - last)
        side_by_side(lambda name: (self.folder / name).unlink(), gone)
        self._require_claim()
        side_by_side(put, last)
        self._hidden.delete_all()
        claim_of(self.folder, self.stem).unlink()


@contextmanager
def new_remote_files(folder: Url, stem: str) -> Iterator[RemoteDraft]:
    """Give a draft to fill, and commit it once the block has succeeded."""
    with tempfile.TemporaryDirectory(prefix="gwcube-") as local:
        draft = RemoteDraft(folder, stem, Path(local))
        draft.claim()
        yield draft
        draft.commit()
