"""
Eight float64 lanes as one value inside kernels.

numba does not vectorise ``exp`` and ``log``, and LLVM leaves loops as short as a volatility
grid scalar. A ``Lanes`` value is an LLVM vector, which becomes the widest instructions that the
processor has. It supports ``+ - * /`` with lanes and scalars. ``load`` and ``store`` check no
bounds: use them on C-contiguous arrays whose length went through ``padded``.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiled import kernel, small
from .types import Array

WIDTH = 8
Lanes = Any  # they exist only in compiled code, so Python has no type for them
# What an intrinsic answers: its signature and what writes its code, or None for other types.
Typed = tuple[Signature, Callable[..., ir.Value]] | None

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), WIDTH)
_CONTRACT = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="VolextLanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: types.Type) -> None:
        super().__init__(manager, kind, _FLOATS)


def _floats(value: float) -> ir.Constant:
    return ir.Constant(_FLOATS, [value] * WIDTH)


def _integers(value: int) -> ir.Constant:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _broadcast(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: types.Type
) -> ir.Value:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_floats(0.0), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_LANE_NUMBERS, [0] * WIDTH))


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    @type_callable(symbol)
    def typing(context: Context) -> Callable[..., types.Type | None]:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Number)
    @lower_builtin(symbol, types.Number, _LanesType)
    def lowering(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        pairs = zip(args, signature.args, strict=True)
        left, right = (_broadcast(context, builder, *pair) for pair in pairs)
        return getattr(builder, instruction)(left, right, flags=_CONTRACT)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _FLOATS.as_pointer())


def _is_buffer(array: types.Type) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(typing: Context, array: types.Type, start: types.Type) -> Typed:
    """The lanes ``array.flat[start:start + WIDTH]``."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return builder.load(_address(context, builder, signature, args), align=8)

    return (_LANES(array, types.intp), codegen) if _is_buffer(array) else None


@intrinsic
def store(typing: Context, array: types.Type, start: types.Type, value: types.Type) -> Typed:
    """Set ``array.flat[start:start + WIDTH]`` to lanes or to a scalar."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        lanes = _broadcast(context, builder, args[2], signature.args[2])
        builder.store(lanes, _address(context, builder, signature, args), align=8)

    return (types.void(array, types.intp, value), codegen) if _is_buffer(array) else None


@intrinsic
def splat(typing: Context, value: types.Type) -> Typed:
    """A scalar in every lane."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return _broadcast(context, builder, args[0], signature.args[0])

    return _LANES(value), codegen


@intrinsic
def absolute(typing: Context, value: types.Type) -> Typed:
    """The lanes without their signs."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        bits = builder.and_(builder.bitcast(args[0], _INTEGERS), _integers(2**63 - 1))
        return builder.bitcast(bits, _FLOATS)

    return _LANES(_LANES), codegen


@intrinsic
def sqrt(typing: Context, value: types.Type) -> Typed:
    """Square root."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64")
        return builder.call(root, args)

    return _LANES(_LANES), codegen


def _select(builder: ir.IRBuilder, comparison: str, left: ir.Value, right: ir.Value) -> ir.Value:
    """``left`` where the comparison holds, else ``right``, which lets a NaN there through."""
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


def _reduction(
    combine: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value],
) -> Callable[..., float]:
    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        value, half = args[0], WIDTH // 2
        while half:
            partners = ir.Constant(_LANE_NUMBERS, [lane ^ half for lane in range(WIDTH)])
            value = combine(builder, value, builder.shuffle_vector(value, value, partners))
            half //= 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return intrinsic(lambda typing, value: (types.float64(_LANES), codegen))


total = _reduction(lambda builder, left, right: builder.fadd(left, right))
smallest = _reduction(lambda builder, left, right: _select(builder, "<", left, right))
largest = _reduction(lambda builder, left, right: _select(builder, ">", left, right))


def _multiply_add(
    builder: ir.IRBuilder, left: ir.Value, right: ir.Value, addend: ir.Value
) -> ir.Value:
    return builder.fadd(builder.fmul(left, right, flags=_CONTRACT), addend, flags=_CONTRACT)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    """Estrin's scheme, whose chain of dependent operations is far shorter than Horner's."""
    terms = [_floats(value) for value in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [_multiply_add(builder, high, x, low) for low, high in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


@intrinsic
def exp(typing: Context, value: types.Type) -> Typed:
    """Exponential, to a relative error of 1e-13. Arguments are clipped to [-700, 700]."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        x = _select(builder, "<", _floats(700.0), _select(builder, ">", _floats(-700.0), args[0]))
        # Adding 1.5 * 2**52 rounds x / log(2) to an integer, held in the lowest bits.
        rounder = _floats(1.5 * 2.0**52)
        shifted = _multiply_add(builder, x, _floats(1 / math.log(2)), rounder)
        rest = _multiply_add(builder, builder.fsub(shifted, rounder), _floats(-math.log(2)), x)
        exponent = builder.add(builder.bitcast(shifted, _INTEGERS), _integers(1023))
        power = builder.bitcast(builder.shl(exponent, _integers(52)), _FLOATS)
        taylor = _polynomial(builder, rest, [1 / math.factorial(k) for k in range(12)])
        return builder.fmul(taylor, power)

    return _LANES(_LANES), codegen


@intrinsic
def log(typing: Context, value: types.Type) -> Typed:
    """Logarithm of positive normal numbers, to a relative error of 1e-14; NaN if not finite."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        # Split x into 2**k * m with m in [sqrt(1/2), sqrt(2)); log m = 2 atanh((m-1) / (m+1)).
        bits = builder.bitcast(args[0], _INTEGERS)
        root_half = int(np.float64(math.sqrt(0.5)).view(np.int64))
        k = builder.ashr(builder.sub(bits, _integers(root_half)), _integers(52))
        m = builder.bitcast(builder.sub(bits, builder.shl(k, _integers(52))), _FLOATS)
        ratio = builder.fdiv(builder.fsub(m, _floats(1.0)), builder.fadd(m, _floats(1.0)))
        odd = [2 / (2 * j + 1) for j in range(9)]
        log_m = builder.fmul(ratio, _polynomial(builder, builder.fmul(ratio, ratio), odd))
        k = builder.sitofp(builder.trunc(k, _LANE_NUMBERS), _FLOATS)
        result = _multiply_add(builder, k, _floats(math.log(2)), log_m)
        return builder.fadd(result, builder.fsub(args[0], args[0]))

    return _LANES(_LANES), codegen


@small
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
