"""Rasters from a store: on a disk by this process's threads, and in object storage by the workers."""

import itertools
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from dask.system import CPU_COUNT
from dask.task_spec import Task

from gwcube.mapping.schedulers import Progress, run_graph
from gwcube.storage.paths import Location

_STAGE, _MOST_THREADS = "Writing rasters", 8

Outcome = TypeVar("Outcome")


@contextmanager
def folder_for(place: Location) -> Iterator[Path]:
    """Give a folder that GDAL can write in: the place itself, or one whose files go there after the block."""
    if isinstance(place, Path):
        yield place
        return
    with tempfile.TemporaryDirectory(prefix="gwcube-") as folder:
        yield Path(folder)
        for file in Path(folder).iterdir():
            (place / file.name).write(file)


def write_each(writers: Sequence[Callable[[], Outcome]], store: Location, progress: Progress) -> list[Outcome]:
    """Call functions that each write rasters beside a store, and return what they give."""
    done = itertools.count(1)

    def finished() -> None:
        progress(_STAGE, next(done), len(writers))

    if not isinstance(store, Path):
        name = f"raster-{uuid.uuid4().hex}"
        graph = {(name, index): Task((name, index), writer) for index, writer in enumerate(writers)}
        return run_graph(graph, list(graph), finished)
    pool = ThreadPoolExecutor(min(CPU_COUNT, _MOST_THREADS))
    try:
        futures = [pool.submit(writer) for writer in writers]
        for future in as_completed(futures):
            future.result()
            finished()
    except BaseException as error:
        pool.shutdown(wait=not isinstance(error, KeyboardInterrupt), cancel_futures=True)
        raise
    pool.shutdown()
    return [future.result() for future in futures]
