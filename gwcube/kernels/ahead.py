"""In the very first run, a second process compiles the largest kernel while this one starts and compiles the others."""

import atexit
import os
import subprocess
import sys

from gwcube.kernels import local_kriging, patches
from gwcube.kernels.jit import is_to_be_cached, wait_for

_SCRIPT = f"import gc; gc.disable(); from {local_kriging.__name__} import compile_solver; compile_solver()"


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
    wait_for(helper, local_kriging._solve)
