"""A set of files on its way into object storage.

Stores and rasters are written under a hidden prefix, and small files in a local folder. A commit copies them into
place, with the records last. Unlike a folder's, it cannot be taken back; the same run, started again, completes it.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from gwcube.storage.claims import Claim
from gwcube.storage.credentials import StoreError
from gwcube.storage.urls import Url, side_by_side


@dataclass
class RemoteDraft:
    """New files on their way into `folder`, with the members of a `Draft`. `path` is a local folder."""

    folder: Url
    stem: str
    path: Path
    claim: Claim
    outdated: set[str] = field(default_factory=set)
    _prefixes: set[Url] = field(default_factory=set)

    @property
    def _hidden(self) -> Url:
        return self.folder / f".{self.stem}.gwcube-partial"

    def store(self, name: str, token: str = "") -> Path | Url:
        """Give the place for a Zarr store. With a `token` of its content, workers and later runs can reach it."""
        if not token:
            return self.path / name
        self._prefixes.add(self._hidden / token)
        return self._hidden / token / name

    def _files(self) -> dict[str, Path | Url]:
        """Give the drafted files by the names that they are to have in the folder."""
        local = {file.relative_to(self.path).as_posix(): file for file in self.path.rglob("*") if file.is_file()}
        return {**local, **{name: prefix / name for prefix in self._prefixes for name in prefix.files()}}

    @property
    def names(self) -> set[str]:
        """The files and stores written so far."""
        return {name.partition("/")[0] for name in self._files()}

    def commit(self) -> None:
        """Copy the files into place. A store has no root meanwhile, so a mix of old and new chunks never opens."""
        with self.claim.placing():
            files = self._files()
            roots = {name for name in files if name.endswith("/zarr.json") and name.count("/") == 1}
            records = {name for name in files if name.endswith(".json") and "/" not in name}
            affected = {name.partition("/")[0] for name in files} | self.outdated
            gone = self._present(affected) - files.keys()
            side_by_side(self._delete, roots)
            side_by_side(lambda name: self._put(name, files[name]), files.keys() - roots - records)
            side_by_side(self._delete, gone)
            side_by_side(lambda name: self._put(name, files[name]), roots | records)
            self.claim.require()
            self._hidden.delete_all()

    def _present(self, names: set[str]) -> set[str]:
        """List the objects that have some names, or lie in stores that do. Other programs' keys are not listed."""
        found = {entry.name for entry in self.folder.iterdir()} & names
        stores = {name for name in found if name.endswith(".zarr")}
        return (found - stores) | {f"{store}/{name}" for store in stores for name in (self.folder / store).files()}

    def _put(self, name: str, source: Path | Url) -> None:
        self.claim.require()
        if isinstance(source, Url):
            source.copy_to(self.folder / name)
        else:
            (self.folder / name).write(source)

    def _delete(self, name: str) -> None:
        self.claim.require()
        (self.folder / name).unlink()


@contextmanager
def new_remote_files(folder: Url, stem: str) -> Iterator[RemoteDraft]:
    """Give a draft to fill, and commit it once the block has succeeded."""
    with tempfile.TemporaryDirectory(prefix="gwcube-") as local:
        draft = RemoteDraft(folder, stem, Path(local), Claim(folder, stem))
        draft.claim.take()
        try:
            yield draft
        except Exception as error:
            if isinstance(error, StoreError) or draft.claim.is_own:
                raise
            raise draft.claim.displacement() from error  # the other writer has cleared the hidden prefix
        draft.commit()
