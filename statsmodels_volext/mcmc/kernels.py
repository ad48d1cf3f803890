"""Compiled steps that Gibbs samplers share."""

import math

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.types import Array


@kernel
def integrate_regression(products: Array, mean: Array, precision: Array) -> float:
    """
    Log marginal likelihood, up to a constant, of a regression with independent normal priors.

    ``products`` holds the lower triangle of the cross products of the regressors and, last, the
    response, all scaled to unit error variance. It becomes the factor for ``draw_regression``.
    """
    n, result = mean.size, 0.0
    for i in range(n):
        products[i, i] += precision[i]
        products[n, i] += precision[i] * mean[i]
        products[n, n] += precision[i] * mean[i] ** 2
    for j in range(n):
        root = math.sqrt(products[j, j])
        result -= math.log(root)
        for i in range(j, n + 1):
            products[i, j] /= root
        for i in range(j + 1, n + 1):
            for k in range(j + 1, i + 1):
                products[i, k] -= products[i, j] * products[k, j]
    return result - 0.5 * products[n, n]


@kernel
def draw_regression(factor: Array, rng: np.random.Generator) -> Array:
    """Coefficients from the posterior that ``integrate_regression`` factored."""
    n = len(factor) - 1
    coefficients = np.empty(n)
    for i in range(n - 1, -1, -1):
        value = factor[n, i] + rng.standard_normal()
        for j in range(i + 1, n):
            value -= factor[j, i] * coefficients[j]
        coefficients[i] = value / factor[i, i]
    return coefficients


@kernel
def choose(log_weights: Array, rng: np.random.Generator) -> int:
    """
    Move from candidate 0 to one of the others, or stay (Liu 1996).

    With the others drawn independently from a proposal, and weights of target over proposal,
    the move is reversible.
    """
    peak, others = -math.inf, 0.0
    for value in log_weights:
        peak = value if value > peak else peak
    weights = np.zeros(log_weights.size)
    for i in range(weights.size):
        if log_weights[i] > -math.inf:
            weights[i] = math.exp(log_weights[i] - peak)
        others += weights[i] * (i > 0)
    threshold = rng.random() * others
    for i in range(1, weights.size):
        threshold -= weights[i]
        if threshold < 0:
            return i if rng.random() * (others - weights[i] + weights[0]) < others else 0
    return 0
