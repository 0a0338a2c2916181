"""What makes a command start and end sooner. Each is a tenth of a second or more."""

import atexit
import gc
import sys
import threading
from functools import cache

_SHORT_COMMAND = 10.0  # seconds


@cache  # once per process: a second call would take the raised threshold for the usual one
def spare_garbage_collection() -> None:
    """Importing the libraries makes many objects and little garbage, and the system frees them all at the end.

    A long command goes back to collecting as usual, since a few objects of garbage can hold large arrays.
    """
    back_to_usual = threading.Timer(_SHORT_COMMAND, gc.set_threshold, gc.get_threshold())
    back_to_usual.daemon = True
    gc.set_threshold(1_000_000)
    back_to_usual.start()
    atexit.register(gc.freeze)


def import_xarray_without_pint() -> None:
    """xarray imports pint just to ask whether an array is one of pint's. It tries only once, so let that fail."""
    if "xarray" not in sys.modules and "pint" not in sys.modules:
        sys.modules["pint"] = None  # type: ignore[assignment]
        try:
            import xarray as xr

            xr.Dataset(coords={"well": [0]})
        finally:
            del sys.modules["pint"]


def do_without(library: str) -> None:
    """For one that other libraries import wherever it is installed. A process that is under way is left alone."""
    if "xarray" not in sys.modules:
        sys.modules.setdefault(library, None)  # type: ignore[arg-type]


def prepare_to_map(scheduler: str | None) -> None:
    """Before the libraries are imported."""
    do_without("cffi")
    if scheduler in (None, "threads"):
        do_without("distributed")
    from gwcube.kernels.ahead import compile_ahead

    compile_ahead()
    import_xarray_without_pint()
