"""Places in object storage, with those of a path's methods that they can have. There is no rename and no lock."""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from urllib.parse import unquote

from gwcube.errors import InputError
from gwcube.storage.buckets import RefusedError, asking, client, request

SCHEME = re.compile(r"(s3|gs|az|abfss?|https?):", re.IGNORECASE)
_URL = re.compile(rf"{SCHEME.pattern}[/\\]{{1,2}}([^/\\]*)(.*)", re.IGNORECASE | re.DOTALL)  # Path() drops a slash
REQUESTS_AT_ONCE = 16
_BLOCK = 2**18  # bytes that are read ahead

Item = TypeVar("Item")


def side_by_side(work: Callable[[Item], object], items: Iterable[Item], at_once: int = REQUESTS_AT_ONCE) -> None:
    """Do some work for each item in threads, which suits work that mostly waits."""
    with ThreadPoolExecutor(at_once) as pool:
        list(pool.map(work, items))


@dataclass(frozen=True, order=True)
class Url:
    """An object, or the prefix of some. It holds no credentials, so it may be stored, shown and sent to workers."""

    bucket: str  # with its scheme
    key: PurePosixPath

    @classmethod
    def parse(cls, text: str) -> "Url | None":
        """Read a URL, or give None for a local path."""
        if not (found := _URL.fullmatch(text)):
            return None
        scheme, host, key = found[1].lower(), found[2], PurePosixPath(found[3].replace("\\", "/").strip("/"))
        if re.search(r":.*@", text.partition(":")[2]) or "?" in text or ("@" in host and "abfs" not in scheme):
            raise InputError(
                f"A {scheme}:// address holds a password or a query, which would be written into the results' records. "
                "Leave that out, and give keys as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            )
        if not host or ".." in key.parts:
            raise InputError(f"{text} names no place. Give it as {scheme}://bucket/key.")
        return cls(f"{scheme}://{host}", key)

    def __str__(self) -> str:
        return "/".join([self.bucket, *self.key.parts])

    __fspath__ = __str__

    def __truediv__(self, name: str) -> "Url":
        return replace(self, key=self.key / name)

    @property
    def name(self) -> str:
        return self.key.name

    @property
    def stem(self) -> str:
        return self.key.stem

    @property
    def suffix(self) -> str:
        return self.key.suffix

    @property
    def parent(self) -> "Url":
        return replace(self, key=self.key.parent)

    def with_suffix(self, suffix: str) -> "Url":
        return replace(self, key=self.key.with_suffix(suffix))

    def resolve(self) -> "Url":
        return self

    def _ask(
        self, method: str, *arguments: Any, then: Callable[[Any], Any] = lambda answer: answer, **options: Any
    ) -> Any:
        """Call a method of obstore's client, and `then` on its answer if that comes as a stream."""
        key = "/".join(self.key.parts)
        if self.bucket.startswith("http"):  # a web address is percent-encoded already, and obstore encodes it
            key = unquote(key)
        with asking(self):
            return request(self.bucket, lambda store: then(getattr(store, method)(key, *arguments, **options)))

    def status(self) -> dict[str, Any] | None:
        """Give an object's `size`, `e_tag` and `last_modified`, or None if there is no object."""
        try:
            return dict(self._ask("head")) if self.name else None
        except FileNotFoundError:
            return None
        except RefusedError:  # the answer to a HEAD has no body to say why, but that to a GET has
            with suppress(FileNotFoundError):
                self._ask("get_range", start=0, length=1)
            raise

    def is_file(self) -> bool:
        return self.status() is not None

    def is_dir(self) -> bool:
        """Say whether any object lies under this prefix."""
        return not self.bucket.startswith("http") and any(self.iterdir())

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def iterdir(self) -> Iterator["Url"]:
        """List the objects and prefixes right under this prefix."""
        found = self._ask("list_with_delimiter")
        keys = [*found["common_prefixes"], *(one["path"] for one in found["objects"])]
        return (replace(self, key=key) for key in map(PurePosixPath, keys) if key != self.key)

    def glob(self, pattern: str) -> Iterator["Url"]:
        return (entry for entry in self.iterdir() if fnmatchcase(entry.name, pattern))

    def files(self) -> dict[str, datetime]:
        """List all objects under this prefix, each by its name from here and with its time."""
        found = self._ask("list", then=lambda pages: pages.collect())
        return {PurePosixPath(one["path"]).relative_to(self.key).as_posix(): one["last_modified"] for one in found}

    def read_tagged(self) -> tuple[bytes, dict[str, Any]]:
        """Read the content, and the tag that `write_if` knows this very content by."""
        facts, content = self._ask("get", then=lambda answer: (answer.meta, bytes(answer.bytes())))
        return content, {name: facts[name] for name in ("e_tag", "version") if facts[name]}

    def read_bytes(self) -> bytes:
        return self.read_tagged()[0]

    def open(self) -> io.BufferedReader:
        """Open the object for reading parts of it."""
        if (status := self.status()) is None:
            raise FileNotFoundError(2, "It does not exist", str(self))
        return io.BufferedReader(_Ranges(self, status["size"]), _BLOCK)

    def write(self, content: bytes | Path) -> None:
        """Write some bytes, or a file's. The object appears whole or not at all."""
        if self.bucket.startswith("http"):
            raise InputError(f"{self} can only be read. Write to a folder, or to s3://bucket/key.")
        self._ask("put", content)

    def write_if(self, tag: dict[str, Any] | None, content: bytes) -> bool:
        """Write only over the content with a tag, or for None only where there is nothing. Say whether it was so."""
        client(self.bucket)
        from obstore.exceptions import AlreadyExistsError, PreconditionError

        try:
            self._ask("put", content, mode=tag or "create")
        except (AlreadyExistsError, PreconditionError):
            return False
        return True

    def copy_to(self, target: "Url") -> None:
        """Copy an object within its bucket."""
        self._ask("copy", target.key.as_posix())

    def unlink(self) -> None:
        """Delete an object, if it is there."""
        with suppress(FileNotFoundError):
            self._ask("delete")

    def delete_all(self) -> None:
        """Delete all objects under this prefix."""
        side_by_side(lambda name: (self / name).unlink(), self.files())


class _Ranges(io.RawIOBase):
    """An object as a file, with a request for each read."""

    def __init__(self, url: Url, size: int) -> None:
        self.url, self.size, self.position = url, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self.position, io.SEEK_END: self.size}[whence]
        return self.position

    def readall(self) -> bytes:
        return self.read(max(self.size - self.position, 0)) or b""

    def readinto(self, buffer: Any) -> int:
        if (length := min(len(buffer), self.size - self.position)) <= 0:
            return 0
        buffer[:length] = bytes(self.url._ask("get_range", start=self.position, length=length))
        self.position += length
        return length
