"""
Several numbers as one value inside kernels.

numba does not vectorise ``exp`` and ``log``, and LLVM leaves loops as short as a volatility
grid scalar. A ``Lanes`` value is an LLVM vector, which becomes the widest instructions that the
processor has. It holds ``WIDTH`` numbers if it was loaded from a float64 array, and
``SINGLE_WIDTH`` if from a float32 one. It supports ``+ - * /`` with its own kind and with scalars.
``load`` and ``store`` check no bounds: use them on C-contiguous arrays whose length went through
``padded``.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiled import jitable, kernel
from .types import Array

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

    # What an intrinsic answers: its signature and what writes its code, or None for other types.
    Typed = tuple[Signature, Callable[..., ir.Value]] | None

WIDTH = 8
SINGLE_WIDTH = 16
Lanes = Any  # they exist only in compiled code, so Python has no type for them

_CONTRACT = ("contract",)
# The quintic nearest to exp, by 1e-7 relatively, within log(2) / 2 of zero. Highest power first.
_QUINTIC = (0.008290288, 0.041898097, 0.166676375, 0.499991483, 0.999999707, 1.0)


class _LanesType(types.Type):
    """numba's type of ``count`` numbers of one precision, and their constants in LLVM."""

    def __init__(self, dtype: type[np.floating], count: int) -> None:
        super().__init__(name=f"VolextLanes({dtype.__name__})")
        self.dtype = from_dtype(dtype)
        self.count = count
        self.is_single = dtype is np.float32

    @property
    def precision(self) -> np.finfo:
        return np.finfo(self.dtype.name)

    @property
    def vector(self) -> ir.VectorType:
        return ir.VectorType(ir.FloatType() if self.is_single else ir.DoubleType(), self.count)

    @property
    def bits(self) -> ir.VectorType:
        """Integers of the same size as the numbers."""
        return ir.VectorType(ir.IntType(self.dtype.bitwidth), self.count)

    @property
    def small_integers(self) -> ir.VectorType:
        return ir.VectorType(ir.IntType(32), self.count)

    def floats(self, value: float) -> ir.Constant:
        return ir.Constant(self.vector, [value] * self.count)

    def integers(self, value: int) -> ir.Constant:
        return ir.Constant(self.bits, [value] * self.count)


_DOUBLES = _LanesType(np.float64, WIDTH)
_SINGLES = _LanesType(np.float32, SINGLE_WIDTH)
_LANES_OF = {types.float64: _DOUBLES, types.float32: _SINGLES}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


def _broadcast(
    context: BaseContext,
    builder: ir.IRBuilder,
    value: ir.Value,
    kind: types.Type,
    lanes: _LanesType,
) -> ir.Value:
    """``value``, which is of the type ``kind``, as ``lanes``."""
    if kind == lanes:
        return value
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(lanes.floats(0.0), scalar, ir.IntType(32)(0))
    zeros = ir.Constant(lanes.small_integers, [0] * lanes.count)
    return builder.shuffle_vector(first, first, zeros)


def _common_type(left: types.Type, right: types.Type) -> _LanesType | None:
    kinds = {kind for kind in (left, right) if isinstance(kind, _LanesType)}
    return kinds.pop() if len(kinds) == 1 else None


def _define_operator(symbol: Callable[..., Lanes], instruction: str) -> None:
    @type_callable(symbol)
    def typing(context: Context) -> Callable[..., types.Type | None]:
        return _common_type

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Number)
    @lower_builtin(symbol, types.Number, _LanesType)
    def lowering(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        left, right = (
            _broadcast(context, builder, value, kind, signature.return_type)
            for value, kind in zip(args, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right, flags=_CONTRACT)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _lanes_in(array: types.Type) -> _LanesType | None:
    """The lanes that ``array`` can be read as, if any."""
    is_buffer = isinstance(array, types.Array) and array.layout == "C"
    return _LANES_OF.get(array.dtype) if is_buffer else None


def _address(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Array, array: ir.Value, start: ir.Value
) -> ir.Value:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _LANES_OF[kind.dtype].vector.as_pointer())


@intrinsic
def load(typing: Context, array: types.Type, start: types.Type) -> Typed:
    """The lanes that begin at ``array.flat[start]``."""
    if (lanes := _lanes_in(array)) is None:
        return None

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return builder.load(_address(context, builder, array, *args), align=4)

    return lanes(array, types.intp), codegen


@intrinsic
def load_fields(typing: Context, fields: types.BaseNamedTuple) -> Typed:
    """A named tuple like ``fields``, with the first lanes of each array in its place."""
    kinds = [_lanes_in(kind) or kind for kind in fields]
    loaded = types.BaseTuple.from_types(kinds, fields.instance_class)

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        values = [builder.extract_value(args[0], i) for i in range(len(fields))]
        start = ir.IntType(32)(0)
        for i, kind in enumerate(fields):
            if _lanes_in(kind):
                address = _address(context, builder, kind, values[i], start)
                values[i] = builder.load(address, align=4)
        return context.make_tuple(builder, loaded, values)

    return loaded(fields), codegen


@intrinsic
def store(typing: Context, array: types.Type, start: types.Type, value: types.Type) -> Typed:
    """Set the lanes that begin at ``array.flat[start]`` to lanes or to a scalar."""
    if (lanes := _lanes_in(array)) is None:
        return None

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        stored = _broadcast(context, builder, args[2], signature.args[2], lanes)
        builder.store(stored, _address(context, builder, array, *args[:2]), align=4)

    return types.void(array, types.intp, value), codegen


@intrinsic
def splat(typing: Context, value: types.Type) -> Typed:
    """A scalar in every lane, in single precision if it is a float32."""
    lanes = _LANES_OF.get(value, _DOUBLES)

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return _broadcast(context, builder, args[0], signature.args[0], lanes)

    return lanes(value), codegen


def _by_lane(
    write: Callable[[ir.IRBuilder, ir.Value, _LanesType], ir.Value],
) -> Callable[..., Lanes]:
    """A function of each lane for kernels, from what writes its code."""

    def typed(typing: Context, lanes: _LanesType) -> Typed:
        return lanes(lanes), lambda context, builder, _, args: write(builder, args[0], lanes)

    typed.__name__ = write.__name__
    typed.__doc__ = write.__doc__
    return intrinsic(typed)


@_by_lane
def absolute(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """The lanes without their signs."""
    all_but_sign = lanes.integers(2 ** (lanes.dtype.bitwidth - 1) - 1)
    return builder.bitcast(builder.and_(builder.bitcast(x, lanes.bits), all_but_sign), lanes.vector)


@_by_lane
def sqrt(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """Square root."""
    name = f"llvm.sqrt.v{lanes.count}f{lanes.dtype.bitwidth}"
    kind = ir.FunctionType(lanes.vector, [lanes.vector])
    declared = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(declared, [x])


def _select(builder: ir.IRBuilder, comparison: str, left: ir.Value, right: ir.Value) -> ir.Value:
    """``left`` where the comparison holds, else ``right``, which lets a NaN there through."""
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


def _reduction(
    combine: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value],
) -> Callable[..., float]:
    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        value = args[0]
        lanes = signature.args[0]
        half = lanes.count // 2
        while half:
            partners = ir.Constant(lanes.small_integers, [i ^ half for i in range(lanes.count)])
            value = combine(builder, value, builder.shuffle_vector(value, value, partners))
            half //= 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return intrinsic(lambda typing, value: (value.dtype(value), codegen))


total = _reduction(lambda builder, left, right: builder.fadd(left, right))
smallest = _reduction(lambda builder, left, right: _select(builder, "<", left, right))
largest = _reduction(lambda builder, left, right: _select(builder, ">", left, right))


def _multiply_add(
    builder: ir.IRBuilder, left: ir.Value, right: ir.Value, addend: ir.Value
) -> ir.Value:
    return builder.fadd(builder.fmul(left, right, flags=_CONTRACT), addend, flags=_CONTRACT)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, terms: list[ir.Value]) -> ir.Value:
    """Estrin's scheme, whose chain of dependent operations is far shorter than Horner's."""
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [_multiply_add(builder, high, x, low) for low, high in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


def _split_exponent(
    builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType
) -> tuple[ir.Value, ir.Value]:
    """A power of two and a ``rest`` near zero, such that exp(x) is that power times exp(rest)."""
    floats = lanes.floats
    digits = lanes.precision.nmant
    # Adding this rounds x / log(2) to an integer, held in the lowest bits with the exponent's bias.
    rounder = floats(1.5 * 2.0**digits + lanes.precision.maxexp - 1)
    shifted = _multiply_add(builder, x, floats(1 / math.log(2)), rounder)
    rest = _multiply_add(builder, builder.fsub(shifted, rounder), floats(-math.log(2)), x)
    power = builder.shl(builder.bitcast(shifted, lanes.bits), lanes.integers(digits))
    return builder.bitcast(power, lanes.vector), rest


@_by_lane
def exp(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """
    Exponential, to a relative error of 1e-13. Arguments are clipped to [-700, 700].

    In single precision the error is 6e-7, and the range is [-87, 87].
    """
    limit, terms = (87.0, 7) if lanes.is_single else (700.0, 12)
    floats = lanes.floats
    x = _select(builder, "<", floats(limit), _select(builder, ">", floats(-limit), x))
    power, rest = _split_exponent(builder, x, lanes)
    taylor = _polynomial(builder, rest, [floats(1 / math.factorial(k)) for k in range(terms)])
    return builder.fmul(taylor, power)


@_by_lane
def unclipped_exp(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """
    Exponential in single precision, in two thirds of the instructions of ``exp``.

    Its relative error is 6e-7. The result is meaningless outside [-87, 87].
    """
    power, rest = _split_exponent(builder, x, lanes)
    value = lanes.floats(_QUINTIC[0])
    for coefficient in _QUINTIC[1:]:
        value = _multiply_add(builder, value, rest, lanes.floats(coefficient))
    return builder.fmul(value, power)


@_by_lane
def log(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """
    Logarithm of positive normal numbers, to a relative error of 1e-14; NaN if not finite.

    In single precision the error is 4e-7.
    """
    floats = lanes.floats
    digits = lanes.integers(lanes.precision.nmant)
    # Split x into 2**k * m with m in [sqrt(1/2), sqrt(2)); log m = 2 atanh((m-1) / (m+1)).
    bits, root_half = (builder.bitcast(v, lanes.bits) for v in (x, floats(math.sqrt(0.5))))
    k = builder.ashr(builder.sub(bits, root_half), digits)
    m = builder.bitcast(builder.sub(bits, builder.shl(k, digits)), lanes.vector)
    ratio = builder.fdiv(builder.fsub(m, floats(1.0)), builder.fadd(m, floats(1.0)))
    odd = [floats(2 / (2 * j + 1)) for j in range(4 if lanes.is_single else 9)]
    log_m = builder.fmul(ratio, _polynomial(builder, builder.fmul(ratio, ratio), odd))
    k = builder.sitofp(builder.trunc(k, lanes.small_integers), lanes.vector)
    result = _multiply_add(builder, k, floats(math.log(2)), log_m)
    return builder.fadd(result, builder.fsub(x, x))


@jitable
def padded(size: int) -> int:
    """The next multiple of ``WIDTH``."""
    return (size + WIDTH - 1) // WIDTH * WIDTH


@kernel
def exp_in_place(values: Array) -> None:
    """Replace the values of a vector of any length by their exponentials."""
    whole = values.size - values.size % WIDTH
    for i in range(0, whole, WIDTH):
        store(values, i, exp(load(values, i)))
    for i in range(whole, values.size):
        values[i] = largest(exp(splat(values[i])))


@kernel
def log_in_place(values: Array) -> None:
    """Replace the values of a positive vector of any length by their logarithms."""
    whole = values.size - values.size % WIDTH
    for i in range(0, whole, WIDTH):
        store(values, i, log(load(values, i)))
    for i in range(whole, values.size):
        values[i] = largest(log(splat(values[i])))


def exp_of(values: Array) -> Array:
    """``np.exp`` of a vector, several times as fast."""
    result = values.copy()
    exp_in_place(result)
    return result


def log_of(values: Array) -> Array:
    """``np.log`` of a positive vector, several times as fast."""
    result = values.copy()
    log_in_place(result)
    return result


@intrinsic
def where_below(
    typing: Context, left: _LanesType, right: types.Type, then: types.Type, otherwise: types.Type
) -> Typed:
    """``np.where(left < right, then, otherwise)``. All but ``left`` may be scalars."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        pairs = zip(args, signature.args, strict=True)
        lanes = [_broadcast(context, builder, value, kind, left) for value, kind in pairs]
        return builder.select(builder.fcmp_ordered("<", *lanes[:2]), *lanes[2:])

    return left(left, right, then, otherwise), codegen
