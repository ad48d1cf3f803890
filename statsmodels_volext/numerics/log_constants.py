"""The constants in the log densities of unit-variance shocks."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numba import types
from numba.extending import overload
from scipy import special

from .compiled import small
from .types import Array

Values = TypeVar("Values", float, Array | float)


def _log_gamma_ratio(x: Values, step: float) -> Values:
    """``log gamma(x + step) - log gamma(x)``."""
    return special.gammaln(step) - special.betaln(x, step)


@overload(_log_gamma_ratio, strict=False)
def _without_scipy(x: types.Float, step: types.Float) -> Callable[[float, float], float]:
    """The same in kernels, which cannot call scipy."""
    return lambda x, step: math.lgamma(x + step) - math.lgamma(x)


@small
def t_constant(nu: Values, count: int = 1) -> Values:
    """The log density at zero of ``count`` uncorrelated shocks with a joint Student t."""
    return _log_gamma_ratio(nu / 2, count / 2) - count / 2 * np.log(np.pi * (nu - 2))


def t_constant_slope(nu: float, count: int = 1) -> float:
    """The derivative of ``t_constant`` in ``nu``."""
    half = count / 2
    return (special.digamma(nu / 2 + half) - special.digamma(nu / 2)) / 2 - half / (nu - 2)


def ged_constants(nu: Values) -> tuple[Values, Values]:
    """``constant`` and ``log(scale)`` in the log density ``constant - abs(z / scale) ** nu``."""
    log_scale = (special.gammaln(1 / nu) - special.gammaln(3 / nu)) / 2
    return np.log(nu / 2) - log_scale - special.gammaln(1 / nu), log_scale


def ged_constant_slopes(nu: float) -> tuple[float, float]:
    """The derivatives of ``ged_constants`` in ``nu``."""
    first, third = special.digamma([1 / nu, 3 / nu])
    log_scale_by_nu = (3 * third - first) / (2 * nu**2)
    return 1 / nu - log_scale_by_nu + first / nu**2, log_scale_by_nu
