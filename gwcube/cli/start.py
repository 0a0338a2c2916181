"""Sparing the garbage collector, which would take a tenth of a command's time."""

import atexit
import gc
import threading
from functools import cache

_IMPORTS_TAKE = 4.0  # seconds, at most
_WHILE_IMPORTING, _WHILE_WORKING = 1_000_000, 10_000  # new objects between two collections


@cache  # once per process
def spare_garbage_collection() -> None:
    """Collect garbage seldom at the start, and not at the exit: imports make many objects and little garbage."""
    later = threading.Timer(_IMPORTS_TAKE, _collect_new_garbage)
    later.daemon = True
    gc.set_threshold(_WHILE_IMPORTING)
    later.start()
    atexit.register(gc.freeze)


def _collect_new_garbage() -> None:
    """Resume collection for a long command, since a few objects of garbage can hold large arrays.

    The objects that are alive by now are nearly all the libraries' own, and are set aside so that no collection goes
    through them. The garbage goes first, since it would never be freed, and a fast machine has made much of it.
    """
    gc.collect()
    gc.freeze()
    gc.set_threshold(_WHILE_WORKING)
