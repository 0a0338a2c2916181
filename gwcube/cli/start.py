"""Sparing the garbage collector, which would take a tenth of a command's time."""

import atexit
import gc
import sys
import threading
import time
from functools import cache

_PAUSE = 0.2  # seconds without a new module; no library takes so long by itself
_WHILE_IMPORTING, _WHILE_WORKING = 1_000_000, 10_000  # new objects between two collections


@cache  # once per process
def spare_garbage_collection() -> None:
    """Collect garbage seldom at the start, and not at the exit: imports make many objects and little garbage."""
    gc.set_threshold(_WHILE_IMPORTING)
    threading.Thread(target=_collect_after_imports, daemon=True).start()
    atexit.register(gc.freeze)


def _collect_after_imports() -> None:
    """Resume collection at the first pause in the imports, since a few objects of garbage can hold large arrays.

    The objects that are alive by then are nearly all the libraries' own, and are set aside so that no collection goes
    through them.
    """
    imported = 0
    while imported < len(sys.modules):
        imported = len(sys.modules)
        time.sleep(_PAUSE)
    gc.freeze()
    gc.set_threshold(_WHILE_WORKING)
