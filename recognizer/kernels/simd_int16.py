"""SIMD products of 16-bit integers, of which an x86 processor does twice as many in a cycle as of floats.

They are exact, so every processor gives the same sums. Indices are flat and unchecked, as in `simd`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from recognizer.kernels.simd import FEATURES, LANES, PANEL, Lanes, intrinsic

_SUMS = ir.VectorType(ir.IntType(32), LANES)
_INSTRUCTIONS = {"+avx512bw": ("avx512.pmaddw.d.512", 16), "+avx2": ("avx2.pmadd.wd", 8), "+sse2": ("sse2.pmadd.wd", 4)}
"""The PMADDWD instruction and its number of sums for each processor feature, with the widest first."""
_INSTRUCTION = next((found for feature, found in _INSTRUCTIONS.items() if feature in FEATURES), None)
_PANEL = types.UniTuple(Lanes(types.int32), PANEL)


@intrinsic
def to_shorts(_: Any, floats: Any) -> Any:
    """Round float32 lanes to int16. The values must fit."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        rint = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{LANES}f32")
        integers = builder.fptosi(builder.call(rint, arguments), _SUMS)
        return builder.trunc(integers, ir.VectorType(ir.IntType(16), LANES))

    return Lanes(types.int16)(floats), emit


@intrinsic
def to_floats(_: Any, sums: Any) -> Any:
    """Convert int32 lanes to float32."""
    floats = ir.VectorType(ir.FloatType(), LANES)
    return Lanes(types.float32)(sums), lambda context, builder, _, arguments: builder.sitofp(*arguments, floats)


@intrinsic
def zero_panel(_: Any) -> Any:
    """Return a panel of sums that are all 0."""
    return _PANEL(), lambda context, builder, *_: context.make_tuple(builder, _PANEL, [_SUMS(None)] * PANEL)


@intrinsic
def add_pairs(_: Any, panel: Any, weights: Any, first: Any, source: Any, index: Any) -> Any:
    """To each sum, add the dot product of its own pair of `weights`, from `first` on, and the pair at `index`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def read(array: Any, number: int, kind: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[number]).data
            item = builder.gep(data, [arguments[number + 1]])
            return builder.load(builder.bitcast(item, kind.as_pointer()), align=2, typ=kind)

        pair = builder.insert_element(_SUMS(None), read(source, 3, _SUMS.element), _SUMS.element(0))
        pairs, vectors = _shuffle(builder, pair, pair, [0] * LANES), read(weights, 1, ir.ArrayType(_SUMS, PANEL))
        sums = [
            builder.add(old, _products(builder, vector, pairs))
            for old, vector in zip(*(cgutils.unpack_tuple(builder, x) for x in (arguments[0], vectors)), strict=True)
        ]
        return context.make_tuple(builder, _PANEL, sums)

    return _PANEL(_PANEL, weights, types.intp, source, types.intp), emit


def _products(builder: Any, a: Any, b: Any) -> Any:
    return _on_x86(builder, a, b, *_INSTRUCTION) if _INSTRUCTION else _portable(builder, a, b)


def _portable(builder: Any, a: Any, b: Any) -> Any:
    half = _SUMS([16] * LANES)
    lows = [builder.ashr(builder.shl(x, half), half) for x in (a, b)]
    highs = [builder.ashr(x, half) for x in (a, b)]
    return builder.add(builder.mul(*lows), builder.mul(*highs))


def _on_x86(builder: Any, a: Any, b: Any, name: str, width: int) -> Any:
    shorts = ir.VectorType(ir.IntType(16), 2 * width)
    kind = ir.FunctionType(ir.VectorType(_SUMS.element, width), [shorts, shorts])
    instruction = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.{name}")
    parts = []
    for first in range(0, LANES, width):
        operands = [builder.bitcast(_shuffle(builder, x, x, range(first, first + width)), shorts) for x in (a, b)]
        parts.append(builder.call(instruction, operands))
    while len(parts) > 1:
        parts = [_shuffle(builder, x, y, range(2 * x.type.count)) for x, y in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _shuffle(builder: Any, a: Any, b: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_SUMS.element, len(lanes))(list(lanes)))
