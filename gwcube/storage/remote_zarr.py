"""The adapter through which zarr reads and writes a store under a URL."""

from collections.abc import AsyncGenerator
from typing import Any
from urllib.parse import quote

from zarr.storage import ObjectStore

from gwcube.storage.buckets import asking, client
from gwcube.storage.urls import Url


def _asking(method: Any) -> Any:
    async def request(store: "UrlStore", *arguments: Any, **options: Any) -> Any:
        with asking(store.url):
            return await method(store, *arguments, **options)

    return request


class UrlStore(ObjectStore[Any]):
    """zarr's object store, with failures in plain words. It is pickled as its URL, so no key travels in a task."""

    def __init__(self, url: Url, read_only: bool = False) -> None:
        self.url = url
        super().__init__(client("/".join([url.bucket, *map(quote, url.key.parts)])), read_only=read_only)

    def __reduce__(self) -> tuple[Any, ...]:
        return UrlStore, (self.url, self.read_only)

    def with_read_only(self, read_only: bool = False) -> "UrlStore":
        return UrlStore(self.url, read_only)

    get, set, exists = map(_asking, (ObjectStore.get, ObjectStore.set, ObjectStore.exists))
    set_if_not_exists, delete_dir = map(_asking, (ObjectStore.set_if_not_exists, ObjectStore.delete_dir))

    async def list_dir(self, prefix: str) -> AsyncGenerator[str, None]:
        with asking(self.url):
            async for name in super().list_dir(prefix):
                yield name
