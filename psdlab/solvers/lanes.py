"""A vector of WIDTH floats for Numba kernels, so that a formula is written once for all lanes.

It is LLVM's portable vector type, which becomes whatever the processor has: SSE, AVX or NEON.
Arithmetic, `abs`, `<`, `>` and `>=` work lane by lane, and a scalar operand stands for all lanes.
The functions here exist in compiled code only, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Four AVX registers: enough independent work to hide the latency of a division.
WIDTH = 16

Lanes = Any  # for annotations: the type has no Python counterpart

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(f"{name}x{WIDTH}")
        self.llvm = ir.VectorType(element, WIDTH)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.llvm)


_lanes = _VectorType("float64", ir.DoubleType())
_mask = _VectorType("bool", ir.IntType(1))


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The operands, with each scalar repeated in every lane."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, _VectorType):
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_FLOATS(None), scalar, _INDEX(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
        vectors.append(value)
    return vectors


def _define_operator(function: Any, result: _VectorType, emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda left, right: result if _lanes in (left, right) else None

    @lower_builtin(function, _lanes, _lanes)
    @lower_builtin(function, _lanes, types.Number)
    @lower_builtin(function, types.Number, _lanes)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature.args, values))


def _arithmetic(name: str) -> Callable[..., Any]:
    # Fused multiply-add is the only liberty taken: NaN and the order of sums are respected.
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _function, _name in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.isub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define_operator(_function, _lanes, _arithmetic(_name))
for _function, _name in [(operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">=")]:
    _define_operator(_function, _mask, _comparison(_name))


def _call_llvm(builder: Any, name: str, vector: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


@type_callable(abs)
def _infer_abs(context: Any) -> Any:
    return lambda x: _lanes if x == _lanes else None


@lower_builtin(abs, _lanes)
def _lower_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call_llvm(builder, "llvm.fabs", values[0])


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    """The square root of each lane."""
    return _lanes(_lanes), lambda _, builder, __, xs: _call_llvm(builder, "llvm.sqrt", xs[0])


@intrinsic
def rough_cbrt(typing: Any, x: Any) -> Any:
    """The cube root of each nonnegative lane to about 3%, from a third of its exponent."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        longs, words = ir.VectorType(ir.IntType(64), WIDTH), ir.VectorType(_INDEX, WIDTH)
        half = longs([32] * WIDTH)
        high = builder.trunc(builder.lshr(builder.bitcast(values[0], longs), half), words)
        bias = words([715094163] * WIDTH)  # two thirds of the exponent's bias, as in fdlibm
        third = builder.add(builder.udiv(high, words([3] * WIDTH)), bias)
        return builder.bitcast(builder.shl(builder.zext(third, longs), half), _FLOATS)

    return _lanes(_lanes), emit


@intrinsic
def full(typing: Any, value: Any) -> Any:
    """The scalar in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vectors(context, builder, signature.args, values)[0]

    return _lanes(value), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_as_vectors(context, builder, signature.args, values))

    return _lanes(_mask, chosen, otherwise), emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of array[index], for a call that starts (array, index); missing indices are 0."""
    array_type, index_type = signature.args[:2]
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    ]
    index += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(index))
    array = context.make_array(array_type)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """WIDTH consecutive entries of a C-contiguous array, from the index tuple on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=8)

    return _lanes(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write the entries that `load` reads."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, _FLOATS.as_pointer()), align=8)

    return types.void(array, index, _lanes), emit


@intrinsic
def load_column(typing: Any, array: Any, index: Any) -> Any:
    """A column of a WIDTH x WIDTH tile, which the last two axes of the array must be."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        top, vector = _address(context, builder, signature, values), _FLOATS(None)
        for lane in range(WIDTH):
            entry = builder.load(builder.gep(top, [_INDEX(lane * WIDTH)]))
            vector = builder.insert_element(vector, entry, _INDEX(lane))
        return vector

    return _lanes(array, index), emit
