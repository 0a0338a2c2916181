"""The adapter through which zarr reads an edition."""

import asyncio
import json
from pathlib import Path
from typing import Any

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from gwcube.storage.editions import Edition


class EditionStore(MemoryStore):
    """A read-only store that reads each chunk when it is asked for. A lost chunk is an error, and never a gap."""

    def __init__(self, edition: Edition) -> None:
        super().__init__(read_only=True)
        self.edition = edition

    def __deepcopy__(self, _: dict[int, Any]) -> "EditionStore":
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EditionStore) and other.edition is self.edition

    async def get(
        self, key: str, prototype: BufferPrototype | None = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if key == "zarr.json":
            content = json.dumps(self.edition.metadata).encode()
        elif key not in self.edition.chunks:
            return None
        elif isinstance(self.edition.store, Path):
            content = self.edition.read(key)
        else:
            content = await asyncio.to_thread(self.edition.read, key)
        file = (prototype or default_buffer_prototype()).buffer.from_bytes(content)
        return await MemoryStore({key: file}).get(key, prototype, byte_range)
