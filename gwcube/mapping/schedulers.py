"""Who does the work: threads, local processes or a cluster."""

import queue
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.callbacks import Callback
from dask.utils import format_time, parse_timedelta

from gwcube.errors import InputError, counted, suggestion
from gwcube.notices import Passing, tell

Progress = Callable[[str, int, int], None]  # the stage, steps done, and steps in all

_CHECK_EVERY = 2.0  # seconds without a result, after which the workers are counted
_WITHOUT_WORKERS = "2 minutes"  # unless dask's own setting says otherwise


class NoWorkersError(ConnectionError):
    """A cluster that has lost its workers. Unlike bad input, it leaves the finished chunks for the next run."""


@contextmanager
def scheduled(scheduler: str | None) -> Iterator[None]:
    """Run dask on `threads`, on local `processes` or on the cluster at an address. None keeps dask's own choice."""
    with ExitStack() as stack:
        if scheduler in ("threads", "synchronous"):
            stack.enter_context(dask.config.set(scheduler=scheduler))
        elif scheduler is not None:
            stack.enter_context(_client(scheduler, stack))
        yield


def _client(scheduler: str, stack: ExitStack) -> Any:
    from distributed import Client, LocalCluster

    if scheduler == "processes":  # unlike dask's process pool, workers keep the model between tasks
        cluster = LocalCluster(
            host="127.0.0.1",
            threads_per_worker=1,
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=50,
        )
        return Client(stack.enter_context(cluster))
    if ":" not in scheduler:
        raise InputError(
            f"`scheduler` '{scheduler}' is not known. {suggestion(scheduler, ['threads', 'processes', 'tcp://HOST:PORT'])}"
        )
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"No dask scheduler answers at {scheduler}. Start one with `dask scheduler`, or leave out `scheduler`."
        ) from None
    try:
        client.wait_for_workers(1, timeout=120)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The dask scheduler at {scheduler} has no workers. Start some with `dask worker {scheduler}`."
        ) from None
    return client


def _scheduler() -> Any:
    """Give dask's own choice. Its settings show a client, and asking otherwise would import `distributed`."""
    return (dask.base.get_scheduler() if dask.config.get("scheduler", None) else None) or dask.threaded.get


class _WorkerWatch:
    """A watch that gives up on a cluster whose workers are all gone, as when its jobs have run out of time.

    The first worker is waited for as long as it takes, since a job may be queued.
    """

    def __init__(self, client: Any) -> None:
        self.client, self.last_seen = client, time.monotonic() if client.nthreads() else None
        setting = dask.config.get("distributed.scheduler.no-workers-timeout", None)
        self.patience = parse_timedelta(setting or _WITHOUT_WORKERS)

    def saw_work(self) -> None:
        """Note that a worker was there just now."""
        self.last_seen = time.monotonic()

    def check(self) -> None:
        """Tell of a cluster without workers, and stop once that has lasted too long."""
        if self.client.nthreads():
            self.saw_work()
        elif self.last_seen is None or time.monotonic() - self.last_seen < self.patience:
            tell(Passing("The cluster has no workers. Waiting for one."))
        else:
            raise NoWorkersError(
                f"The cluster has had no workers for {format_time(self.patience)}. Start some, and run this again: "
                "maps go on from their finished chunks."
            )


def _on_cluster(client: Any, graph: Mapping[Any, Any], keys: Sequence[Any], finished: Callable[[], None]) -> list[Any]:
    """Run tasks on a cluster. Each result is fetched at once, or dask would redo it if its worker were lost."""
    from distributed import KilledWorker

    waiting = dict(zip(keys, client.get(graph, list(keys), sync=False), strict=True))
    results, done, watch = {}, queue.SimpleQueue[Any](), _WorkerWatch(client)
    for future in waiting.values():
        future.add_done_callback(done.put)
    try:
        while waiting:
            try:
                future = done.get(timeout=_CHECK_EVERY)
                results[future.key] = future.result(timeout=_CHECK_EVERY)
            except queue.Empty:
                watch.check()
            except TimeoutError:  # it was lost with its worker just now
                if future.status == "error":
                    raise
                future.add_done_callback(done.put)
            else:
                waiting.pop(future.key).release()
                watch.saw_work()
                finished()
        return [results[key] for key in keys]
    except KilledWorker as error:
        raise NoWorkersError(
            f"The cluster lost {counted(error.allowed_failures + 1, 'worker')} under the same task. Give workers more "
            "time or memory, and run this again: maps go on from their finished chunks."
        ) from None
    finally:
        client.cancel(list(waiting.values()))


def run_graph(graph: Mapping[Any, Any], keys: Sequence[Any], finished: Callable[[], None] = lambda: None) -> list[Any]:
    """Run tasks, and call `finished` for each of `keys`. Their results must be small."""
    get = _scheduler()
    if (client := getattr(get, "__self__", None)) is not None and hasattr(client, "submit"):
        return _on_cluster(client, graph, keys, finished)
    wanted = set(keys)
    with Callback(posttask=lambda key, *_: finished() if key in wanted else None):
        return list(get(graph, list(keys)))
