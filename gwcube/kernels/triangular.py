"""|L c|^2 for a lower triangular L and many vectors c: nearly all the work of a global kriging variance.

BLAS would write L c to memory for us to read again, and repack L for every block. Here L is packed once,
and a panel of rows stays in registers until it is squared.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gwcube.kernels.arrays import Floats
from gwcube.kernels.lanes import DOUBLES, LANES, WIDTH, call_llvm, filled

# The rows and lanes at a time that leave a few registers free: of 32 with eight numbers, or the equal of 16 with four.
_ROWS, _LANES = (12, 16) if llvmlite.binding.get_host_cpu_features().get("avx512f") else (6, 8)
_PART = ir.VectorType(ir.DoubleType(), _LANES)
PANEL = 12


def packed(lower: Floats) -> Floats:
    """Pack a lower triangle into panels of 12 rows, each stored column by column as far as its last row reaches."""
    size = -(-len(lower) // PANEL) * PANEL
    out, at = np.zeros(size * (size + PANEL) // 2), 0
    for top in range(0, size, PANEL):
        rows = lower[top : top + PANEL, : top + PANEL]
        out[at : at + (top + PANEL) * PANEL].reshape(-1, PANEL)[: rows.shape[1], : len(rows)] = rows.T
        at += (top + PANEL) * PANEL
    return out


def _zeroed(builder: Any, llvm_type: Any) -> Any:
    """Make a variable and set it to zero. LLVM keeps those of a function's first block in registers."""
    with builder.goto_entry_block():
        variable = builder.alloca(llvm_type)
    builder.store(llvm_type(None), variable)
    return variable


@contextmanager
def _loop(builder: Any, count: Any) -> Iterator[Any]:
    """Repeat the code that the block emits `count` times, and give it the index."""
    counter = _zeroed(builder, count.type)
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    index = builder.load(counter)
    builder.cbranch(builder.icmp_signed("<", index, count), body, end)
    builder.position_at_end(body)
    yield index
    builder.store(builder.add(index, count.type(1)), counter)
    builder.branch(test)
    builder.position_at_end(end)


@intrinsic
def _panel_norm(typing_context: Any, panels: Any, panel_at: Any, vectors: Any, vectors_at: Any, depth: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        panel, block = (
            builder.gep(context.make_array(signature.args[at])(context, builder, values[at]).data, [values[at + 1]])
            for at in (0, 2)
        )
        depth, whole = values[4], values[4].type
        norms = _zeroed(builder, DOUBLES)
        for first, lane in itertools.product(range(0, PANEL, _ROWS), range(0, WIDTH, _LANES)):
            sums = [_zeroed(builder, _PART) for _ in range(_ROWS)]
            with _loop(builder, depth) as index:
                column = builder.gep(panel, [builder.mul(index, whole(PANEL))])
                at = builder.add(builder.mul(index, whole(WIDTH)), whole(lane))
                vector = builder.load(builder.bitcast(builder.gep(block, [at]), _PART.as_pointer()), align=8)
                for row, total in enumerate(sums, first):
                    entry = filled(builder, _PART, builder.load(builder.gep(column, [whole(row)])))
                    builder.store(call_llvm(builder, "fmuladd", entry, vector, builder.load(total)), total)
            norm = builder.gep(builder.bitcast(norms, _PART.as_pointer()), [whole(lane // _LANES)])
            for total in map(builder.load, sums):
                builder.store(call_llvm(builder, "fmuladd", total, total, builder.load(norm)), norm)
        return builder.load(norms)

    return LANES(panels, types.intp, vectors, types.intp, types.intp), lower


panel_norm: Any = _panel_norm  # the sum of squares of one panel's products with `depth` rows of lanes
