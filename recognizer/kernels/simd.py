"""SIMD operations on vectors of sixteen numbers, as Numba intrinsics that only kernels can call.

A template is about twenty cells long, and on loops that short LLVM's own vectoriser spends its time in the scalar
remainder. These operations are always vector instructions, which LLVM splits to fit the processor. Indices are flat,
into C-contiguous arrays, and unchecked: an array needs `LANES` items from the last index used.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import models, register_model

LANES = 16
FEATURES: list[str] = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
"""Those of the processor that Numba compiles for, such as "+avx2"."""
PANEL = 2 if "+avx512bw" in FEATURES else 1
"""A *panel* is this many vectors of sums, which share their input. AVX-512 needs two to keep its multipliers busy, and
other processors have registers for only one.
"""
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


def aligned(shape: tuple[int, ...], kind: type = np.float32) -> np.ndarray:
    """Return an array of zeros that starts on a 64-byte cache line."""
    size, item = math.prod(shape), np.dtype(kind).itemsize
    spare: np.ndarray = np.zeros(size + 64 // item, kind)
    start = -spare.ctypes.data % 64 // item
    return spare[start : start + size].reshape(shape)


class Lanes(types.Type):
    """The Numba type of a vector of `LANES` numbers of the type `item`."""

    def __init__(self, item: types.Type) -> None:
        self.item = item
        super().__init__(f"Lanes({item})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.item).get_value_type(), LANES))


_FLOATS = Lanes(types.float32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), arguments)


def _shuffle(builder: Any, vector: Any, order: list[int], second: Any = None) -> Any:
    return builder.shuffle_vector(vector, second or vector, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


def _splat(builder: Any, number: Any) -> Any:
    lowest = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, ir.IntType(32)(0))
    return _shuffle(builder, lowest, [0] * LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    item = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(item, context.get_value_type(Lanes(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Load the `LANES` items from `index` on."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4, typ=context.get_value_type(lanes))

    lanes = Lanes(array.dtype)
    return lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Overwrite the `LANES` items from `index` on."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, Lanes(array.dtype)), emit


@intrinsic
def moved_up(_: Any, before: Any, lanes: Any, places: Any) -> Any:
    """Shift `lanes` up by a constant number of `places`, filling the lowest from the top of `before`."""

    def emit(builder: Any, before: Any, lanes: Any, _: Any) -> Any:
        return _shuffle(builder, before, [LANES - places.literal_value + lane for lane in range(LANES)], lanes)

    return _operation(lanes(lanes, lanes, places), emit) if isinstance(places, types.IntegerLiteral) else None


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Broadcast a number to every lane, as float32."""
    return _operation(_FLOATS(types.float32), _splat)


@intrinsic
def splat_integer(_: Any, number: Any) -> Any:
    """Broadcast a number to every lane, as int32."""
    return _operation(Lanes(types.int32)(types.int32), _splat)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """Return 0, 1, 2 and so on, as float32."""
    return _operation(_FLOATS(), lambda builder: _VECTOR([float(lane) for lane in range(LANES)]))


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    """Return a + b in each lane."""
    return _operation(_FLOATS(a, b), lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    """Return a * b in each lane."""
    return _operation(_FLOATS(a, b), lambda builder, a, b: builder.fmul(a, b))


@intrinsic
def divide(_: Any, a: Any, b: Any) -> Any:
    """Return a / b in each lane."""
    return _operation(_FLOATS(a, b), lambda builder, a, b: builder.fdiv(a, b))


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c in each lane, fused where the processor can."""
    return _operation(_FLOATS(a, b, c), lambda builder, a, b, c: _call(builder, "fmuladd", a, b, c))


@intrinsic
def root(_: Any, a: Any) -> Any:
    """Return the square root of each lane's magnitude, since rounding can make a squared distance negative."""
    return _operation(_FLOATS(a), lambda builder, a: _call(builder, "sqrt", _call(builder, "fabs", a)))


def _where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@intrinsic
def where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Select `then` in the lanes where a < b, and `otherwise` in the rest."""
    return _operation(then(a, b, then, otherwise), _where_less)


@intrinsic
def where_equal(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Select `then` in the lanes where the integers a and b are equal, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.icmp_signed("==", a, b), then, otherwise)

    return _operation(then(a, b, then, otherwise), emit)


@intrinsic
def extent_less(_: Any, a: Any, b: Any) -> Any:
    """Return one more than the index of the last lane where a < b, or 0 if there is none."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), ir.IntType(64))
        return builder.sub(bits.type(64), builder.ctlz(bits, cgutils.false_bit))

    return _operation(types.int64(a, b), emit)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """Return the lesser of a and b in each lane."""
    return _operation(_FLOATS(a, b), lambda builder, a, b: _where_less(builder, a, b, a, b))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Return the greater of a and b in each lane."""
    return _operation(_FLOATS(a, b), lambda builder, a, b: _where_less(builder, a, b, b, a))


@intrinsic
def total(_: Any, a: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(builder: Any, a: Any) -> Any:
        for half in (8, 4, 2, 1):
            a = builder.fadd(a, _shuffle(builder, a, [lane ^ half for lane in range(LANES)]))
        return builder.extract_element(a, ir.IntType(32)(0))

    return _operation(types.float32(a), emit)


@intrinsic
def least(_: Any, a: Any) -> Any:
    """Return the smallest of the lanes."""

    def emit(builder: Any, a: Any) -> Any:
        for half in (8, 4, 2, 1):
            b = _shuffle(builder, a, [lane ^ half for lane in range(LANES)])
            a = _where_less(builder, a, b, a, b)
        return builder.extract_element(a, ir.IntType(32)(0))

    return _operation(types.float32(a), emit)
