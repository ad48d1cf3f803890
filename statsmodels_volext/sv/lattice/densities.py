"""
The density of the unit-variance return shock, in the form that the lattice filter takes.

Each kind is a tuple of the constants of one shape. Kernels are compiled for the kind that they
are given, so a model pays for no density but its own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

from numba import types
from numba.extending import overload

from ...numerics.compiled import small
from ...numerics.log_constants import ged_constants, t_constant
from ...numerics.simd import Lanes, absolute, exp, log

# The density of a return, as a function of h, needs a step of about 0.5 whatever sigma is. A shock
# whose density has a steep edge needs less, but the transition's size limits how much less.
_USUAL_STEP, _LEAST_STEP = 0.5, 0.1


@small
def log_constant(nu: float) -> float:
    """Logarithm of the unit-variance t's density at zero; the normal's if ``nu`` is infinite."""
    if math.isinf(nu):
        return -0.5 * math.log(2 * math.pi)
    return t_constant(nu)


class TDensity(NamedTuple):
    """Student's t, or the normal if ``nu`` is infinite."""

    log_peak: float
    largest_step: float
    nu: float
    is_normal: bool

    @classmethod
    def at(cls, nu: float = math.inf) -> Self:
        """The density of one shape."""
        return cls(log_constant(nu), _USUAL_STEP, nu, math.isinf(nu))

    def below_peak(self, z: Lanes) -> Lanes:
        """The log density minus ``log_peak``."""
        if self.is_normal:
            return -0.5 * z * z
        return -0.5 * (self.nu + 1) * log(1.0 + z * z * (1 / (self.nu - 2)))


class SkewedTDensity(NamedTuple):
    """Hansen's (1994) skewed t. ``shift`` and ``slope`` are his a and b, over a common scale."""

    log_peak: float
    largest_step: float
    nu: float
    skew: float
    shift: float
    slope: float

    @classmethod
    def at(cls, nu: float, skew: float) -> Self:
        """The density of one shape."""
        log_c, squeeze = log_constant(nu), 1 - skew**2
        a = 4 * skew * math.exp(log_c) * (nu - 2) / (nu - 1)
        b = math.sqrt(1 + 3 * skew**2 - a**2)
        step, scale = max(_USUAL_STEP * squeeze**2, _LEAST_STEP), squeeze * math.sqrt(nu - 2)
        return cls(log_c + math.log(b), step, nu, skew, a / scale, b / scale)

    def below_peak(self, z: Lanes) -> Lanes:
        """The log density minus ``log_peak``."""
        stretched = self.shift + self.slope * z
        # With the scale's 1 - skew**2, this divides the two halves by 1 - skew and 1 + skew.
        x = stretched - self.skew * absolute(stretched)
        return -0.5 * (self.nu + 1) * log(1.0 + x * x)


class GEDensity(NamedTuple):
    """The generalized error distribution, whose exponent is ``-abs(z / scale) ** nu``."""

    log_peak: float
    largest_step: float
    nu: float
    log_scale: float

    @classmethod
    def at(cls, nu: float) -> Self:
        """The density of one shape."""
        log_peak, log_scale = ged_constants(nu)
        return cls(log_peak, max(_USUAL_STEP * min(2 / nu, 1.0), _LEAST_STEP), nu, log_scale)

    def below_peak(self, z: Lanes) -> Lanes:
        """The log density minus ``log_peak``."""
        log_size = log(absolute(z) + 1e-300)  # a zero return has no logarithm
        return -1.0 * exp(self.nu * (log_size - self.log_scale))


Density = TDensity | SkewedTDensity | GEDensity


def below_peak(density: Density, z: Lanes) -> Lanes:
    """``density.below_peak(z)`` for kernels, which cannot call the methods of a tuple."""
    return density.below_peak(z)


@overload(below_peak, strict=False, jit_options={"error_model": "numpy", "forceinline": True})
def _method_of(density: types.BaseNamedTuple, z: types.Type) -> Callable[..., Lanes]:
    return density.instance_class.below_peak
