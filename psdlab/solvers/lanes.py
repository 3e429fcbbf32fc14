"""Vectors of floats for Numba kernels, so that a formula is written once for all lanes.

They are LLVM's portable vectors, which become whatever the processor has: SSE, AVX or NEON.
Arithmetic, `abs`, `<` and `>` work lane by lane, and a float operand stands for all lanes.
But for `aligned_zeros`, the functions exist in compiled code only, take C-contiguous float64
arrays, and check no bounds. An index is a tuple, and its missing last items are 0.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# One multiply-add waits several cycles for another, so a vector spans several registers.
REGISTER = 4  # Rows are padded to a multiple of this.
WIDTH = 16  # of a vector that runs across problems
ROW = 24  # of a vector that runs along a row
TAG_BITS = 20

Lanes = Any  # for annotations: the type has no Python counterpart

_INT, _LONG, _DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that begin a cache line, and are followed by more, for a vector that reads on."""
    size = math.prod(shape)
    spare = np.zeros(7 + size + ROW)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


class _Vector(types.Type):
    """An array of LLVM vectors: one if the width is a power of two, else one for each register."""

    def __init__(self, width: int, element: ir.Type = _DOUBLE) -> None:
        super().__init__(f"{width} lanes of {element}")
        self.width = width
        self.part = ir.VectorType(element, width if width.bit_count() == 1 else REGISTER)
        self.llvm = ir.ArrayType(self.part, width // self.part.count)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for `emit(builder, *registers) -> register`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, operands = signature.return_type, []
        count, lane_zero = result.llvm.count, ir.VectorType(_INT, result.part.count)(None)
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, _Vector):
                operands.append(cgutils.unpack_tuple(builder, value, count))
            else:
                first = ir.VectorType(value.type, 1)(None)
                first = builder.insert_element(first, value, _INT(0))
                operands.append([builder.shuffle_vector(first, first, lane_zero)] * count)
        results = [emit(builder, *registers) for registers in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, results)

    return generate


def _define_operator(function: Any, element: ir.Type, emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            widths = {kind.width for kind in (left, right) if isinstance(kind, _Vector)}
            return _Vector(widths.pop(), element) if len(widths) == 1 else None

        return typer

    for operands in [(_Vector, _Vector), (_Vector, types.float64), (types.float64, _Vector)]:
        lower_builtin(function, *operands)(_lanewise(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    # Fused multiply-add is the only liberty taken: NaN and the order of sums are respected.
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        declared = ir.FunctionType(x.type, [x.type]), f"llvm.{name}.v{x.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, *declared), [x])

    return emit


for _name in ("add", "iadd", "sub", "isub", "mul"):
    _define_operator(getattr(operator, _name), _DOUBLE, _arithmetic("f" + _name[-3:]))
_define_operator(operator.truediv, _DOUBLE, _arithmetic("fdiv"))
_define_operator(operator.lt, ir.IntType(1), lambda builder, x, y: builder.fcmp_ordered("<", x, y))
_define_operator(operator.gt, ir.IntType(1), lambda builder, x, y: builder.fcmp_ordered(">", x, y))
type_callable(abs)(lambda context: lambda x: x if isinstance(x, _Vector) else None)
lower_builtin(abs, _Vector)(_lanewise(_llvm_function("fabs")))


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return x(x), _lanewise(_llvm_function("sqrt"))


@intrinsic
def rough_cbrt(typing: Any, x: Any) -> Any:
    """The cube root of x >= 0 to about 3%, from a third of its exponent."""

    def emit(builder: Any, x: Any) -> Any:
        count = x.type.count
        longs, words = ir.VectorType(_LONG, count), ir.VectorType(_INT, count)
        half = longs([32] * count)
        high = builder.trunc(builder.lshr(builder.bitcast(x, longs), half), words)
        bias = words([715094163] * count)  # two thirds of the exponent's bias, as in fdlibm
        third = builder.add(builder.udiv(high, words([3] * count)), bias)
        return builder.bitcast(builder.shl(builder.zext(third, longs), half), x.type)

    return x(x), _lanewise(emit)


@intrinsic
def tagged(typing: Any, x: Any, tag: Any) -> Any:
    """|x| with its last TAG_BITS bits replaced by an integer, so that a maximum is an argmax."""

    def emit(builder: Any, x: Any, tag: Any) -> Any:
        kept = tag.type([2**63 - 2**TAG_BITS] * tag.type.count)
        bits = builder.or_(builder.and_(builder.bitcast(x, tag.type), kept), tag)
        return builder.bitcast(bits, x.type)

    return x(x, types.int64), _lanewise(emit)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`."""
    return _Vector(mask.width)(mask, chosen, otherwise), _lanewise(ir.IRBuilder.select)


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """For a call that starts (array, index): that entry's address, and the length of a row."""
    array_type, index_type = signature.args[:2]
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    ]
    index += [context.get_constant(types.intp, 0)] * (array_type.ndim - len(index))
    array = context.make_array(array_type)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return address, builder.extract_value(array.shape, array_type.ndim - 1)


class _VolatileLoad(ir.LoadInstr):
    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("load ", "load volatile ", 1)


def _volatile_load() -> type:
    """llvmlite has no option for this. If it will not be patched, plain loads are only slower."""
    try:
        function = ir.Function(ir.Module(), ir.FunctionType(_DOUBLE, [_DOUBLE.as_pointer()]), "f")
        instruction = ir.IRBuilder(function.append_basic_block()).load(function.args[0])
        instruction.__class__ = _VolatileLoad
        return _VolatileLoad if str(instruction).count("volatile") == 1 else ir.LoadInstr
    except (AttributeError, IndexError, TypeError):
        return ir.LoadInstr


def _parts(builder: Any, address: Any, vector: _Vector) -> list[Any]:
    first = builder.bitcast(address, vector.part.as_pointer())
    return [builder.gep(first, [_INT(i)]) for i in range(vector.llvm.count)]


def _loader(vector: _Vector, instruction: type = ir.LoadInstr) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, _ = _locate(context, builder, signature, values)
        parts = [builder.load(at, align=8) for at in _parts(builder, address, vector)]
        for part in parts if instruction is not ir.LoadInstr else ():
            part.__class__ = instruction
        return cgutils.pack_array(builder, parts)

    return intrinsic(lambda typing, array, index: (vector(array, index), generate))


def _filler(vector: _Vector) -> Any:
    return intrinsic(lambda typing, x: (vector(types.float64), _lanewise(lambda builder, x: x)))


# full(x) is x in every lane. load(array, index) is consecutive entries, even past a row's end.
full, load = _filler(_Vector(WIDTH)), _loader(_Vector(WIDTH))
full_row, load_row = _filler(_Vector(ROW)), _loader(_Vector(ROW))
# LLVM leaves these loads where they are, so sums that are written side by side run side by side.
load_in_order = _loader(_Vector(WIDTH), _volatile_load())


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write consecutive entries. A ROW-wide vector needs a full index, and stops at the row's end.

    Where the row's length is a constant, the compiler never computes the lanes that are cut off.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, room = _locate(context, builder, signature, values)
        if vector.width == ROW:
            room = builder.sub(room, builder.extract_value(values[1], array.ndim - 1))
        for i, at in enumerate(_parts(builder, address, vector)):
            fits = builder.icmp_signed(">", room, room.type(i * REGISTER))
            with builder.if_then(fits if i else cgutils.true_bit):
                builder.store(builder.extract_value(values[2], i), at, align=8)

    return types.void(array, index, vector), generate


@intrinsic
def restate(typing: Any, array: Any, shape: Any) -> Any:
    """The array with its own shape given anew, so the compiler sees what is constant in it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = context.make_array(array)(context, builder, values[0])
        result.shape = values[1]
        return result._getvalue()

    return array(array, types.UniTuple(types.intp, array.ndim)), generate


@intrinsic
def transpose_tile(typing: Any, source: Any, corner: Any, target: Any, target_corner: Any) -> Any:
    """Copy a 4 x 4 tile from one matrix to another, transposed."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        read = _locate(context, builder, signature, values)
        write = _locate(context, builder, types.void(target, target_corner), values[2:])

        def at(tile: tuple[Any, Any], row: int, column: int, width: int) -> Any:
            top, length = tile
            offset = builder.add(builder.mul(length, length.type(row)), length.type(column))
            pointer = ir.VectorType(_DOUBLE, width).as_pointer()
            return builder.bitcast(builder.gep(top, [offset]), pointer)

        def pick(x: Any, y: Any, chosen: list[int]) -> Any:
            return builder.shuffle_vector(x, y, ir.VectorType(_INT, 4)(chosen))

        for column in (0, 2):
            pairs = [builder.load(at(read, row, column, 2), align=8) for row in range(4)]
            even, odd = (pick(pairs[row], pairs[row + 2], [0, 1, 2, 3]) for row in (0, 1))
            for shift in (0, 1):
                result = pick(even, odd, [shift, 4 + shift, 2 + shift, 6 + shift])
                builder.store(result, at(write, column + shift, 0, 4), align=8)

    return types.void(source, corner, target, target_corner), generate
