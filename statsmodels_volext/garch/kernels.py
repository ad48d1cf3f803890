"""
The GJR recursion of the short-run component, its likelihood and its derivatives.

With u = residual**2 / tau, the recursion is g' = omega + (alpha + gamma [residual < 0]) u + beta g,
where omega = 1 - alpha - gamma / 2 - beta. ``index`` is log tau, or tau under the linear link.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.simd import exp_in_place, log_in_place
from ..numerics.types import Array


class Recursion(NamedTuple):
    """Parameters of g and of the shock. ``nu`` is infinite for normal errors."""

    alpha: float
    gamma: float
    beta: float
    nu: float
    initial: float
    linear: bool


@kernel
def short_run(residuals: Array, index: Array, recursion: Recursion) -> tuple[Array, Array]:
    """1 / tau, and g up to the row after the last."""
    alpha, gamma, beta, _, level, linear = recursion
    inverse, g = np.empty(index.size), np.empty(index.size + 1)
    for t in range(index.size):
        inverse[t] = 1 / index[t] if linear else -index[t]
    if not linear:
        exp_in_place(inverse)
    omega = 1 - alpha - gamma / 2 - beta
    for t in range(index.size):
        e = residuals[t]
        g[t + 1] = omega + (alpha + gamma * (e < 0)) * e * e * inverse[t]
    g[0] = level
    for t in range(1, g.size):  # apart, so that the loop above is vectorised
        level = g[t] + beta * level
        g[t] = level
    return inverse, g


@kernel
def densities(residuals: Array, inverse: Array, g: Array, nu: float) -> tuple[Array, Array, Array]:
    """
    Each row's log density without its constant, and two of its derivatives.

    The second array is ``weight``: the derivative in the residual is ``-weight * residual``, and
    the one in log variance ``(weight * residual**2 - 1) / 2``. The third is the one in ``nu``.
    """
    size = residuals.size
    terms, weight, by_nu = np.empty(size), np.empty(size), np.empty(0 if math.isinf(nu) else size)
    for t in range(size):
        weight[t] = inverse[t] / g[t]
        terms[t] = weight[t] if inverse[t] > 0 and g[t] > 0 else math.nan
    log_in_place(terms)
    if math.isinf(nu):
        for t in range(size):
            terms[t] = 0.5 * (terms[t] - weight[t] * residuals[t] ** 2)
        return terms, weight, by_nu
    for t in range(size):
        by_nu[t] = 1 + weight[t] * residuals[t] ** 2 / (nu - 2)
        weight[t] *= (nu + 1) / ((nu - 2) * by_nu[t])
    log_in_place(by_nu)
    for t in range(size):
        terms[t] = 0.5 * (terms[t] - (nu + 1) * by_nu[t])
        by_nu[t] = 0.5 * (weight[t] * residuals[t] ** 2 / (nu - 2) - by_nu[t])
    return terms, weight, by_nu


@kernel
def adjoint(
    residuals: Array, inverse: Array, g: Array, weight: Array, recursion: Recursion
) -> tuple[Array, Array, Array]:
    """The likelihood's derivatives in (alpha, gamma, beta), in the residuals and in the index."""
    alpha, gamma, beta, _, _, linear = recursion
    size = residuals.size
    by_residual, by_index, by_g = np.empty(size), np.empty(size), np.empty(size)
    for t in range(size):
        by_index[t] = 0.5 * (weight[t] * residuals[t] ** 2 - 1)
        by_g[t] = by_index[t] / g[t]
    # Afterwards by_g[t] is the derivative in g[t + 1], through all later rows.
    later = by_alpha = by_gamma = by_beta = 0.0
    for t in range(size - 1, -1, -1):
        e, own = residuals[np.uint64(t)], by_g[np.uint64(t)]
        u = e * e * inverse[np.uint64(t)]
        by_alpha += later * (u - 1)
        by_gamma += later * (u * (e < 0) - 0.5)
        by_beta += later * (g[np.uint64(t)] - 1)
        by_g[np.uint64(t)] = later
        later = own + beta * later
    for t in range(size):
        e = residuals[t]
        passed_on = by_g[t] * (alpha + gamma * (e < 0)) * e * inverse[t]
        by_residual[t] = 2 * passed_on - weight[t] * e
        by_index[t] = (by_index[t] - passed_on * e) * (inverse[t] if linear else 1.0)
    return np.array((by_alpha, by_gamma, by_beta)), by_residual, by_index


@kernel
def scores(
    residuals: Array,
    inverse: Array,
    g: Array,
    weight: Array,
    recursion: Recursion,
    design: Array,
    jacobian: Array,
) -> Array:
    """
    Each row's derivatives in the mean, alpha, gamma, beta, the intercept and the MIDAS terms.

    ``jacobian`` holds the derivatives of the index in the last of these.
    """
    alpha, gamma, beta, _, _, linear = recursion
    k = design.shape[1]
    result = np.empty((residuals.size, k + 4 + len(jacobian)))
    slope = np.zeros(result.shape[1])  # of g
    for t in range(residuals.size):
        e = residuals[t]
        u, arch = e * e * inverse[t], alpha + gamma * (e < 0)
        by_log_variance = 0.5 * (weight[t] * e * e - 1)
        by_g = by_log_variance / g[t]
        for i in range(slope.size):
            result[t, i] = by_g * slope[i]
            slope[i] *= beta
        for i in range(k):
            result[t, i] += weight[t] * e * design[t, i]
            slope[i] -= 2 * arch * e * inverse[t] * design[t, i]
        slope[k] += u - 1
        slope[k + 1] += u * (e < 0) - 0.5
        slope[k + 2] += g[t] - 1
        for i in range(k + 3, slope.size):
            log_tau = (jacobian[i - k - 4, t] if i > k + 3 else 1.0) * (
                inverse[t] if linear else 1.0
            )
            result[t, i] += by_log_variance * log_tau
            slope[i] -= arch * u * log_tau
    return result


@kernel
def simulate(shocks: Array, recursion: Recursion) -> Array:
    """The path of g that ``shocks`` give."""
    alpha, gamma, beta, _, g, _ = recursion
    path = np.empty(shocks.size)
    for t in range(shocks.size):
        path[t] = g
        impact = (alpha + gamma * (shocks[t] < 0)) * shocks[t] ** 2
        g = 1 - alpha - gamma / 2 - beta + (impact + beta) * g
    return path


@kernel
def in_mean(
    residuals: Array, premium: float, omega: float, alpha: float, beta: float, first: float
) -> tuple[Array, Array]:
    """GARCH in mean: each row's log density, and the variances up to the row after the last."""
    variance, squares = np.empty(residuals.size + 1), np.empty(residuals.size)
    variance[0] = level = first
    for t in range(residuals.size):
        squares[t] = (residuals[t] - premium * level) ** 2
        variance[t + 1] = level = omega + alpha * squares[t] + beta * level
    terms = np.empty(residuals.size)
    for t in range(terms.size):
        terms[t] = 2 * math.pi * variance[t] if variance[t] > 0 else math.nan
    log_in_place(terms)
    for t in range(terms.size):
        term = -0.5 * (terms[t] + squares[t] / variance[t])
        terms[t] = -math.inf if math.isnan(term) else term
    return terms, variance
