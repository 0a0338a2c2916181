"""A numba type that holds sixteen float64 numbers, one per map cell, and its arithmetic.

The kernels' loops are too short for LLVM to vectorize unaided, and numba has no vector `exp`. With
this type they read like scalar code, and LLVM maps each operation to the widest instructions that the
processor has. Nothing is reordered, so a cell's arithmetic does not depend on its lane.

Arrays are one-dimensional and contiguous, and bounds are not checked: size them with `padded`.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import step

WIDTH = 16
Lanes = Any  # exists in compiled code only

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_LONGS = ir.VectorType(ir.IntType(64), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="gwcube_lanes")


LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, DOUBLES)


def padded(count: int) -> int:
    """Round a count up to whole sets of lanes."""
    return -(-count // WIDTH) * WIDTH


whole_lanes = step(padded)


def on_cache_line(size: int) -> Floats:
    """Make zeros whose sets of lanes start on cache lines, so that no load takes two."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size]


def filled(builder: Any, vector_type: Any, number: Any) -> Any:
    first = builder.insert_element(vector_type(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector_type.count)(None))


def widen(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == LANES:
        return value
    return filled(builder, DOUBLES, context.cast(builder, value, numba_type, types.float64))


def _define(name: Any, arity: int, emit: Callable[..., Any], on_numbers: bool = True) -> Any:
    """Make `name` an operation on lanes in compiled code. Plain numbers among its arguments fill all lanes."""

    def result(*operands: Any) -> Any:
        fits = all(operand == LANES or isinstance(operand, types.Number) for operand in operands)
        return LANES if fits and (on_numbers or LANES in operands) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(widen(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    typers: dict[int, Any] = {1: lambda a: result(a), 2: lambda a, b: result(a, b), 3: lambda a, b, c: result(a, b, c)}
    type_callable(name)(lambda context: typers[arity])
    if on_numbers:
        lower_builtin(name, *[types.Any] * arity)(lower)
    else:
        for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(name, *operands)(lower)
    return name


def _operation(arity: int) -> Callable[[Callable[..., Any]], Callable[..., Lanes]]:
    return lambda emit: _define(emit, arity, emit)


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's own functions on vectors of one type."""
    vector = values[0].type
    symbol, signature = f"llvm.{name}.v{vector.count}f64", ir.FunctionType(vector, [vector] * len(values))
    return builder.call(builder.module.globals.get(symbol) or ir.Function(builder.module, signature, symbol), values)


def _constant(number: float) -> Any:
    return DOUBLES([number] * WIDTH)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), _constant(1), _constant(0))


for _names, _emit in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv,), ir.IRBuilder.fdiv),
    ((operator.lt,), _comparison("<")),  # a comparison gives 1 or 0 in each lane
    ((operator.le,), _comparison("<=")),
):
    for _name in _names:
        _define(_name, 2, _emit, on_numbers=False)


@_operation(1)
def spread(builder: Any, a: Any) -> Any:
    """Put one number in every lane."""
    return a


@_operation(3)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Give a b + c, in one instruction where there is one."""
    return call_llvm(builder, "fmuladd", a, b, c)


@_operation(3)
def less_product(builder: Any, c: Any, a: Any, b: Any) -> Any:
    """Give c - a b, in one instruction where there is one."""
    return call_llvm(builder, "fmuladd", builder.fneg(a), b, c)


@_operation(1)
def sqrt(builder: Any, a: Any) -> Any:
    return call_llvm(builder, "sqrt", a)


@_operation(1)
def log(builder: Any, a: Any) -> Any:
    """Take the natural logarithm, lane by lane through the C library."""
    return call_llvm(builder, "log", a)


@_operation(2)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(3)
def where(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    """Pick a where the condition is not 0, else b."""
    return builder.select(builder.fcmp_ordered("!=", condition, _constant(0)), a, b)


@_operation(1)
def decay(builder: Any, h: Any) -> Any:
    """Give exp(-h) for h >= 0, to two units in the last place, and exactly 0 beyond h = 200.

    The cut keeps products of covariances out of the subnormal range, where processors crawl.
    With -h = k ln 2 + r and |r| <= ln(2)/2, exp(r) is a Taylor series and k goes into the exponent bits.
    """
    magic = _constant(1.5 * 2.0**52)  # adding it rounds to a whole number, which lands in the low bits
    near = builder.fcmp_ordered("<", h, _constant(200))
    x = builder.fneg(builder.select(near, h, _constant(200)))
    shifted = call_llvm(builder, "fmuladd", x, _constant(1 / math.log(2)), magic)
    k = builder.fsub(shifted, magic)
    # ln 2 is split in two, so that k ln 2 is exact.
    for part in (6.93147180369123816490e-01, 1.90821492927058770002e-10):
        x = call_llvm(builder, "fmuladd", k, _constant(-part), x)
    series = _constant(1 / math.factorial(12))
    for order in range(11, -1, -1):
        series = call_llvm(builder, "fmuladd", series, x, _constant(1 / math.factorial(order)))
    exponent = builder.shl(builder.bitcast(shifted, _LONGS), _LONGS([52] * WIDTH))
    result = builder.bitcast(builder.add(builder.bitcast(series, _LONGS), exponent), DOUBLES)
    return builder.select(near, result, _constant(0))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), DOUBLES.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (
        types.float64,
        1,
        "C",
    )


@intrinsic
def _load(typing_context: Any, array: Any, start: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (LANES(array, types.intp), lower) if _is_flat(array) else None


@intrinsic
def _store(typing_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, LANES), lower) if _is_flat(array) else None


@intrinsic
def _total(typing_context: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return reduce(builder.fadd, (builder.extract_element(values[0], ir.IntType(32)(lane)) for lane in range(WIDTH)))

    return types.float64(LANES), lower


total: Any = _total  # total(lanes): their sum
load: Any = _load  # load(array, start): array[start : start + WIDTH]
store: Any = _store  # store(array, start, lanes)
