"""Who does the work: threads, local processes or a cluster."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.callbacks import Callback

from gwcube.errors import InputError, suggestion

Progress = Callable[[str, int, int], None]  # the stage, steps done, and steps in all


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
    """Dask's choice. To ask it takes importing `distributed`, without which there can be no client."""
    is_chosen = sys.modules.get("distributed") or dask.config.get("scheduler", None)
    return (dask.base.get_scheduler() if is_chosen else None) or dask.threaded.get


def run_graph(graph: Mapping[Any, Any], keys: Sequence[Any], finished: Callable[[], None]) -> list[Any]:
    """Run tasks for their effects, and call `finished` for each of `keys`. Their results must be small."""
    get = _scheduler()
    if (client := getattr(get, "__self__", None)) is not None and hasattr(client, "submit"):
        from distributed import as_completed

        futures = client.get(graph, list(keys), sync=False)
        try:
            for future in as_completed(futures):
                future.result()
                finished()
            return list(client.gather(futures))
        finally:
            client.cancel(futures)
    wanted = set(keys)
    with Callback(posttask=lambda key, *_: finished() if key in wanted else None):
        return list(get(graph, list(keys)))


def graph_results(graph: Mapping[Any, Any], keys: Sequence[Any]) -> list[Any]:
    """Run tasks for their results."""
    return list(_scheduler()(graph, list(keys)))
