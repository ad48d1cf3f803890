"""An exponential for the inner loops of ``lanes``, in two thirds of the instructions of ``exp``."""

import math

from llvmlite import ir

from ...numerics.simd import _by_lane, _LanesType, _multiply_add

# The quintic with the least relative error, 1e-7, within log(2) / 2 of zero. Highest power first.
_QUINTIC = (0.008290288, 0.041898097, 0.166676375, 0.499991483, 0.999999707, 1.0)


@_by_lane
def unclipped_exp(builder: ir.IRBuilder, x: ir.Value, lanes: _LanesType) -> ir.Value:
    """Exponential in single precision, to a relative error of 6e-7. Meaningless beyond +-87."""
    floats = lanes.floats
    digits = lanes.precision.nmant
    # Adding this rounds x / log(2) to an integer, held in the lowest bits with the exponent's bias.
    rounder = floats(1.5 * 2.0**digits + lanes.precision.maxexp - 1)
    shifted = _multiply_add(builder, x, floats(1 / math.log(2)), rounder)
    rest = _multiply_add(builder, builder.fsub(shifted, rounder), floats(-math.log(2)), x)
    power = builder.shl(builder.bitcast(shifted, lanes.bits), lanes.integers(digits))
    value = floats(_QUINTIC[0])
    for coefficient in _QUINTIC[1:]:
        value = _multiply_add(builder, value, rest, floats(coefficient))
    return builder.fmul(value, builder.bitcast(power, lanes.vector))
