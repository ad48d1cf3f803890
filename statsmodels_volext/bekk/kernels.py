"""The loops of a BEKK model, on the packed arrays and weights of ``covariance.kernels``."""

import math

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.types import Array
from .falls import expected_falls


@kernel
def through_products(by_inputs: Array, weights: Array, x: Array) -> Array:
    """A derivative in inputs, each ``weights`` times the x x' of the column before, as one in x."""
    count, size = x.shape
    by_x = np.zeros(x.shape)
    for i in range(count):
        for j in range(count):
            element = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
            weight = weights[element] * (2.0 if i == j else 1.0)
            total, later, other = by_x[i], by_inputs[element, 1:], x[j]
            for t in range(size - 1):
                total[t] += weight * later[t] * other[t]
    return by_x


@kernel
def slopes_of_products(x: Array, by_x: Array) -> Array:
    """The change in the packed x x' of each column when x changes by ``by_x``."""
    count, size = x.shape
    slopes = np.empty((count * (count + 1) // 2, size))
    for i in range(count):
        for j in range(i + 1):
            for t in range(size):
                slopes[i * (i + 1) // 2 + j, t] = by_x[i, t] * x[j, t] + x[i, t] * by_x[j, t]
    return slopes


@kernel
def _add_weighed(total: Array, weights: Array, packed: Array) -> None:
    for e in range(total.size):
        for k in range(weights.shape[1]):
            total[e] += weights[e, k] * packed[e if weights.shape[1] == 1 else k]


@kernel
def asymmetric_forecast(h: Array, omega: Array, linear: Array, falls: Array, steps: int) -> Array:
    """Rows of expected covariances, from ``h``. ``linear`` sums the weights of A and of B."""
    path = np.empty((steps, h.size))
    for t in range(steps):
        for e in range(h.size):
            path[t, e] = omega[e] if t else h[e]
        if t:
            _add_weighed(path[t], linear, path[t - 1])
            _add_weighed(path[t], falls, expected_falls(path[t - 1]))
    return path


@kernel
def asymmetric_residuals(
    h: Array, omega: Array, news: Array, falls: Array, memory: Array, x: Array
) -> None:
    """Turn rows of uncorrelated shocks ``x`` into residuals, the first with the covariance h."""
    count = x.shape[1]
    root, products, negative = np.empty(h.size), np.empty(h.size), np.empty(h.size)
    for t in range(len(x)):
        _cholesky(h, count, root)
        for i in range(count - 1, -1, -1):
            row = i * (i + 1) // 2
            x[t, i] *= root[row + i]
            for j in range(i):
                x[t, i] += root[row + j] * x[t, j]
        for i in range(count):
            for j in range(i + 1):
                products[i * (i + 1) // 2 + j] = x[t, i] * x[t, j]
                negative[i * (i + 1) // 2 + j] = min(x[t, i], 0.0) * min(x[t, j], 0.0)
        before, h = h, omega.copy()
        _add_weighed(h, news, products)
        _add_weighed(h, falls, negative)
        _add_weighed(h, memory, before)


@kernel
def _cholesky(h: Array, count: int, root: Array) -> None:
    for i in range(count):
        for j in range(i + 1):
            row, above = i * (i + 1) // 2, j * (j + 1) // 2
            value = h[row + j]
            for k in range(j):
                value -= root[row + k] * root[above + k]
            root[row + j] = math.sqrt(value) if i == j else value / root[above + j]
