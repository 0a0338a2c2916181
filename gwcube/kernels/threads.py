"""Settings that hold for the whole process, while threads come and go."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from threadpoolctl import OpenBLASController, ThreadpoolController


class ProcessSetting:
    """A setting to hold for a block. The first thread in makes it and the last one out lifts it, in whatever order.

    `make` makes the setting, and returns what lifts it.
    """

    def __init__(self, make: Callable[[], Callable[[], None]]) -> None:
        self._make, self._lock = make, threading.Lock()
        self._holders: list[Callable[[], None]] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._holders.append(self._holders[0] if self._holders else self._make())
        try:
            yield
        finally:
            with self._lock:
                lift = self._holders.pop()
                if not self._holders:
                    lift()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (only libraries that are loaded can be found)

    return ThreadpoolController().select(user_api="blas")


def _give_up_control() -> None:
    """Let other threads set a limit. From threadpoolctl 3.8 on, only the first that set one can, until this call."""
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()


def _limit_blas() -> Callable[[], None]:
    limit = _libraries().limit(limits=1)
    _give_up_control()

    def lift() -> None:
        limit.restore_original_limits()
        _give_up_control()

    return lift


_blas_limit = ProcessSetting(_limit_blas)


def one_blas_thread() -> AbstractContextManager[None]:
    """Limit BLAS to one thread for a block, since dask owns the threads."""
    return _blas_limit()
