"""In the very first run, a second process compiles the largest kernel while this one starts and compiles the others."""

import atexit
import os
import subprocess
import sys

import numpy as np

from gwcube.kernels import local_kriging, patches
from gwcube.kernels.jit import is_to_be_cached, wait_for
from gwcube.kernels.places import Places

_SCRIPT = f"""
import gc, os
gc.disable()
from {local_kriging.__name__} import compile_solver
compile_solver()
os._exit(0)  # the map waits, and Python's own end would take a while
"""


def _compile_distances() -> None:
    """A map asks for them after its estimates."""
    from gwcube.kernels.nearest import nearest_distance

    origin = Places(np.zeros(1), np.zeros(1))
    nearest_distance(origin, origin)


def compile_ahead() -> None:
    """Nothing happens once any map has been made, since all need the neighbor search."""
    if (os.cpu_count() or 1) < 2 or not sys.executable or not is_to_be_cached(patches._split):
        return
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", _SCRIPT],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(helper.wait)
    atexit.register(helper.kill)
    wait_for(helper, local_kriging._solve, meanwhile=_compile_distances)
