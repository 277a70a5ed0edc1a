"""A value that holds LANES numbers, so that a kernel written for one series runs on many.

Sliding sums and small factorisations have a few numbers in play for each series. A loop over
series keeps them in memory; as LLVM vectors they stay in registers, which is several times faster.
Every lane goes through the same instructions, so its result does not depend on its neighbours.

Inside a kernel, `load(tile, *index)` and `store(value, tile, *index)` address the last axis of
a C-ordered array (..., LANES), with no bounds checks and no negative indices. An index for that
axis too gives the first of LANES numbers in a wider array. Values take + - * / with each other
and with floats. A kernel that uses `entry` and `set_entry` in their place serves plain arrays too.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mcsim._core.arrays import CACHE_LINE

LANES = 16
STACK_ROWS = 16
# A sum over time stays in registers for this many rows, which are still in the cache when the next
# lanes come. That is two to three times as fast as going row by row, at any length of sample.
TILE_ROWS = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="mcsim.Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def _intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's decorator, without its types, which count the compiler's own first argument."""
    return intrinsic(definition)


def _rows_of_lanes(context: Any, builder: Any, shape: Any, data: Any, meminfo: Any) -> Any:
    """The array (*shape, LANES) that starts at `data`."""
    lengths, strides = [*shape, cgutils.intp_t(LANES)], [cgutils.intp_t(8)]
    for length in lengths[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(types.Array(types.float64, len(lengths), "C"))(context, builder)
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=meminfo
    )
    return array._getvalue()


@_intrinsic
def blank(_: Any, *shape: Any) -> Any:
    """An unset array (*shape, LANES) whose rows do not straddle cache lines."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lengths = cgutils.unpack_tuple(builder, arguments[0])
        size = functools.reduce(builder.mul, lengths, cgutils.intp_t(8 * LANES))
        meminfo = context.nrt.meminfo_alloc_aligned(builder, size, CACHE_LINE)
        data = context.nrt.meminfo_data(builder, meminfo)
        return _rows_of_lanes(context, builder, lengths, data, meminfo)

    kind = types.Array(types.float64, len(shape) + 1, "C")
    return kind(types.StarArgUniTuple(types.intp, len(shape))), generate


@_intrinsic
def on_stack(_: Any, *shape: Any) -> Any:
    """As `blank`, for at most STACK_ROWS rows that live as long as the kernel.

    If the shape is known at compile time and the loops over it unroll, they stay in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, _VECTOR, STACK_ROWS)
        lengths = cgutils.unpack_tuple(builder, arguments[0])
        return _rows_of_lanes(context, builder, lengths, data, None)

    kind = types.Array(types.float64, len(shape) + 1, "C")
    return kind(types.StarArgUniTuple(types.intp, len(shape))), generate


def _length(context: Any, builder: Any, kind: Any, tile: Any, axis: int) -> Any:
    shape = context.data_model_manager[kind].get_field_position("shape")
    return builder.extract_value(tile, [shape, axis])


def _address(context: Any, builder: Any, kind: Any, tile: Any, index: Any) -> tuple[Any, Any]:
    """Numba's own indexing emits several times the code, and kernels compile a tenth slower."""
    offset, *later = index or [cgutils.intp_t(0)]
    for axis in range(1, kind.ndim):
        offset = builder.mul(offset, _length(context, builder, kind, tile, axis))
        if axis <= len(later):
            offset = builder.add(offset, later[axis - 1])
    data = builder.extract_value(tile, context.data_model_manager[kind].get_field_position("data"))
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer()), vector


def _prefetch(builder: Any, address: Any, width: Any) -> None:
    """Ask for the same lanes of the next tile of rows; data beyond the cache come twice as fast."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    ahead = builder.mul(width, width.type(8 * TILE_ROWS))
    first = builder.gep(builder.bitcast(address, cgutils.voidptr_t), [ahead])
    for line in range(0, 8 * LANES, CACHE_LINE):
        target = builder.gep(first, [width.type(line)])
        builder.call(prefetch, [target, *map(cgutils.int32_t, (0, 2, 1))])  # Data, to be read.


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _addressable(tile: Any, index: tuple[Any, ...]) -> bool:
    return tile.layout == "C" and tile.ndim - len(index) in (0, 1)


@_intrinsic
def load(_: Any, tile: Any, *index: Any) -> Any:
    """tile[*index, :], from float64 or int8."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        position = cgutils.unpack_tuple(builder, arguments[1])
        address, vector = _address(context, builder, tile, arguments[0], position)
        value = builder.load(address, align=tile.dtype.bitwidth // 8, typ=vector)
        return value if vector == _VECTOR else builder.sitofp(value, _VECTOR)

    if _addressable(tile, index) and tile.dtype in (types.float64, types.int8):
        return _lanes(tile, types.StarArgUniTuple(types.intp, len(index))), generate
    return None


@_intrinsic
def load_some(_: Any, block: Any, t: Any, r: Any) -> Any:
    """block[t, r : r + LANES] of a block of any width, with 0 in the lanes beyond its last."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, *index = arguments
        address, _ = _address(context, builder, block, array, index)
        _prefetch(builder, address, _length(context, builder, block, array, 1))
        left = builder.sub(_length(context, builder, block, array, 1), index[1])
        lanes = cgutils.alloca_once(builder, _VECTOR)
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES)), True) as branches:
            with branches[0]:
                builder.store(builder.load(address, align=8, typ=_VECTOR), lanes)
            with branches[1]:
                builder.store(_VECTOR(None), lanes)
                first = builder.bitcast(address, ir.DoubleType().as_pointer())
                with cgutils.for_range(builder, left) as lane:
                    value = builder.load(builder.gep(first, [lane.index]))
                    filled = builder.insert_element(builder.load(lanes), value, lane.index)
                    builder.store(filled, lanes)
        return builder.load(lanes)

    if block.layout == "C" and block.ndim == 2 and block.dtype == types.float64:
        return _lanes(block, types.intp, types.intp), generate
    return None


@_intrinsic
def store(_: Any, value: Any, tile: Any, *index: Any) -> Any:
    """tile[*index, :] = value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        position = cgutils.unpack_tuple(builder, arguments[2])
        address, _ = _address(context, builder, tile, arguments[1], position)
        builder.store(_spread(builder, arguments[0]), address, align=8)

    if _addressable(tile, index) and tile.dtype == types.float64 and tile.mutable:
        position = types.StarArgUniTuple(types.intp, len(index))
        return types.void(_operand(value), tile, position), generate
    return None


@_intrinsic
def entry(_: Any, array: Any, *index: Any) -> Any:
    """array[*index]: a number, or the lanes if the array has one more axis."""
    if array.ndim > len(index):
        return load._defn(_, array, *index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_number_address(context, builder, array, *arguments))

    if _addressable(array, index) and array.dtype == types.float64:
        return types.float64(array, types.StarArgUniTuple(types.intp, len(index))), generate
    return None


@_intrinsic
def set_entry(_: Any, value: Any, array: Any, *index: Any) -> Any:
    """array[*index] = value, as in `entry`."""
    if array.ndim > len(index):
        return store._defn(_, value, array, *index)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[0], _number_address(context, builder, array, *arguments[1:]))

    if _addressable(array, index) and array.dtype == types.float64 and array.mutable:
        position = types.StarArgUniTuple(types.intp, len(index))
        return types.void(types.float64, array, position), generate
    return None


def _number_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    address, _ = _address(context, builder, kind, array, cgutils.unpack_tuple(builder, index))
    return builder.bitcast(address, ir.DoubleType().as_pointer())


def _operand(kind: Any) -> Any:
    return _lanes if kind == _lanes else types.float64


def _typed(emit: Callable[..., Any], *operands: Any) -> Any:
    """The result has lanes if any operand has."""
    result = _lanes if _lanes in operands else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_spread(builder, v) if result == _lanes else v for v in arguments))

    return result(*map(_operand, operands)), generate


@_intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _lanes(_operand(value)), generate


@_intrinsic
def lane_sum(_: Any, value: Any) -> Any:
    """The sum over the lanes, by halves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, half = arguments[0], LANES
        while half := half // 2:
            kind = ir.VectorType(cgutils.int32_t, half)
            masks = [kind(list(range(first, first + half))) for first in (0, half)]
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, m) for m in masks))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return types.float64(_lanes), generate


@_intrinsic
def root(_: Any, value: Any) -> Any:
    """The square root."""

    def emit(builder: Any, square: Any) -> Any:
        kind = ir.FunctionType(square.type, [square.type])
        name = f"llvm.sqrt.v{LANES}f64" if square.type == _VECTOR else "llvm.sqrt.f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [square])

    return _typed(emit, value)


@_intrinsic
def if_above(_: Any, value: Any, bound: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where value > bound, and `otherwise` in the rest."""

    def emit(builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    return _typed(emit, value, bound, then, otherwise)


def _define(instruction: str, *symbols: Callable[..., Any]) -> None:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=["contract"])

    def result(context: Any) -> Any:
        return lambda left, right: _lanes if (left, right) in _OPERANDS else None

    for symbol in symbols:
        type_callable(symbol)(result)
        for operands in _OPERANDS:
            lower_builtin(symbol, *operands)(_typed(emit, *operands)[1])


_OPERANDS = ((_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes))
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
