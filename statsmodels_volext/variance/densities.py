"""Kernels of the shocks' log densities and their derivatives."""

import math

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.simd import exp_in_place, log_in_place
from ..numerics.types import Array

_LOG_2PI = math.log(2 * math.pi)


@kernel
def _log_variances(variance: Array) -> Array:
    logs = np.empty(variance.size)
    for t in range(logs.size):
        logs[t] = variance[t] if variance[t] > 0 else math.nan
    log_in_place(logs)
    return logs


@kernel
def normal_densities(
    residuals: Array, variance: Array, terms: Array, by_residual: Array, by_log_variance: Array
) -> None:
    """Fill the first three fields of ``Densities``. ``terms`` come in as the log variances."""
    for t in range(terms.size):
        slope = -residuals[t] / variance[t]
        square = -slope * residuals[t] if variance[t] > 0 else math.nan
        terms[t] = -0.5 * (_LOG_2PI + terms[t] + square)
        by_residual[t], by_log_variance[t] = slope, 0.5 * (square - 1)


@kernel
def t_densities(residuals: Array, variance: Array, nu: float) -> tuple[Array, Array, Array, Array]:
    """The fields of ``Densities``, without the constant and its derivative."""
    terms, size = _log_variances(variance), residuals.size
    by_residual, by_log_variance, tails = np.empty(size), np.empty(size), np.empty(size)
    for t in range(size):
        spread = (nu - 2) * variance[t]
        tails[t] = 1 + residuals[t] ** 2 / spread
        by_residual[t] = -(nu + 1) * residuals[t] / (spread * tails[t])
    log_in_place(tails)
    by_nu = np.empty(size)
    for t in range(size):
        weighted_square = -by_residual[t] * residuals[t]
        terms[t] = -0.5 * (terms[t] + (nu + 1) * tails[t])
        by_log_variance[t] = 0.5 * (weighted_square - 1)
        by_nu[t] = 0.5 * (weighted_square / (nu - 2) - tails[t])
    return terms, by_residual, by_log_variance, by_nu


@kernel
def skewed_t_densities(
    residuals: Array, variance: Array, nu: float, skew: float, a: Array, b: Array
) -> tuple[Array, Array, Array, Array]:
    """
    The fields of ``Densities``, without the constant and its derivatives.

    ``a`` and ``b`` each hold one of Hansen's constants, and its derivatives in nu and in skew.
    """
    terms, size = _log_variances(variance), residuals.size
    by_residual, by_log_variance, tails = np.empty(size), np.empty(size), np.empty(size)
    by_shape = np.empty((2, size))
    by_nu, by_skew = by_shape[0], by_shape[1]
    (a0, a_by_nu, a_by_skew), (b0, b_by_nu, b_by_skew) = a, b
    # Until the last loop, by_log_variance holds the shock, and by_residual one over its scale.
    for t in range(size):
        by_residual[t] = 1 / math.sqrt(variance[t])
        by_log_variance[t] = residuals[t] * by_residual[t]
    for t in range(size):
        z = by_log_variance[t]
        side = math.copysign(1.0, a0 + b0 * z)
        shrink = 1 / (1 + skew) if side > 0 else 1 / (1 - skew)
        x = (a0 + b0 * z) * shrink  # a Student t
        tails[t] = 1 + x * x * (1 / (nu - 2))
        by_x = -(nu + 1) / (nu - 2) * x / tails[t]
        by_nu[t] = by_x * (shrink * (a_by_nu + b_by_nu * z) - x * (0.5 / (nu - 2)))
        by_skew[t] = by_x * shrink * (a_by_skew + b_by_skew * z - side * x)
        by_residual[t] *= by_x * shrink * b0
    log_in_place(tails)
    for t in range(size):
        terms[t] = -0.5 * (terms[t] + (nu + 1) * tails[t])
        by_log_variance[t] = -0.5 * (1 + by_residual[t] * residuals[t])
        by_nu[t] -= 0.5 * tails[t]
    return terms, by_residual, by_log_variance, by_shape


@kernel
def generalized_error_densities(
    residuals: Array, variance: Array, nu: float, log_scale: float, log_scale_by_nu: float
) -> tuple[Array, Array, Array, Array]:
    """The fields of ``Densities``, without the constant and its derivative."""
    terms, size = _log_variances(variance), residuals.size
    by_residual, by_log_variance, by_nu = np.empty(size), np.empty(size), np.empty(size)
    log_sizes, powers = np.empty(size), np.empty(size)
    for t in range(size):
        log_sizes[t] = max(abs(residuals[t]), 1e-300)
    log_in_place(log_sizes)
    for t in range(size):
        log_sizes[t] -= 0.5 * terms[t] + log_scale
        powers[t] = nu * log_sizes[t]
    exp_in_place(powers)
    for t in range(size):
        by_residual[t] = -nu * powers[t] / residuals[t] if residuals[t] else 0.0
    for t in range(size):
        terms[t] = -0.5 * terms[t] - powers[t]
        by_log_variance[t] = 0.5 * (nu * powers[t] - 1)
        by_nu[t] = powers[t] * (nu * log_scale_by_nu - log_sizes[t])
    return terms, by_residual, by_log_variance, by_nu
