"""How kernels are compiled.

No kernel allocates: its caller makes the scratch space. That spares all reference counting, in the running
and in the compiling.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from subprocess import Popen
from typing import Any, TypeVar, cast

import numba

from gwcube.errors import InputError
from gwcube.kernels.compiling import KernelCompiler, StepCompiler

if getattr(numba.config, "DISABLE_JIT", False):
    raise InputError("NUMBA_DISABLE_JIT is set, but gwcube's kernels run only as machine code. Unset it.")

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, no_rewrites=True, _nrt=False)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """It would take a quarter of the compile time."""
    if collecting := gc.isenabled():  # else another thread may have it off, and will switch it on
        gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for the next run.

    Never `parallel=True`: dask owns the threads, and numba's own pool aborts under them.
    """
    compiled = _njit(function, nogil=True, pipeline_class=KernelCompiler)
    with suppress(RuntimeError):  # a read-only install without a home folder compiles on every run
        compiled.enable_caching()
    compiled.compile = _no_garbage_collection()(compiled.compile)
    return cast(Function, compiled)


def is_to_be_cached(compiled: Any) -> bool:
    """Whether a kernel has no machine code yet, and a place to keep that."""
    files = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    return files is not None and not compiled.signatures and not files._load_index()


def wait_for(helper: "Popen[bytes]", compiled: Any, meanwhile: Callable[[], object]) -> None:
    """Let a kernel take its machine code from a process that is compiling it."""
    compile_here = compiled.compile

    def compile_after_helper(signature: Any) -> Any:
        meanwhile()
        helper.wait()
        return compile_here(signature)

    compiled.compile = compile_after_helper


def step(function: Function, inlined: bool = False) -> Function:
    """Compile a part of a kernel."""
    compiled = _njit(function, no_cpython_wrapper=True, forceinline=inlined, pipeline_class=StepCompiler)
    # Left alone, numba compiles a function again for each constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(Function, compiled)


def inlined_step(function: Function) -> Function:
    """Compile a part of an innermost loop, where a call would cost more than the work."""
    return step(function, inlined=True)
