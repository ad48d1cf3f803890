"""
Normal densities of a packed series of covariance matrices, and the recursions behind it.

Arrays have a row for each element or asset, and a column for each period. The densities treat
eight periods at once, so the number of columns has gone through ``padded``.
"""

import math

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.simd import WIDTH, load, log, smallest, splat, store
from ..numerics.types import Array


@kernel
def _factor(q: Array, t: int, count: int, lower: Array, work: Array, pivots: Array) -> bool:
    """With q = L D L', set ``lower`` to L and ``pivots`` to 1 / D. False unless D > 0."""
    size, row = q.shape[1], count * WIDTH
    for i in range(count):
        for j in range(i + 1):
            value = load(q, (i * (i + 1) // 2 + j) * size + t)
            for k in range(0, j * WIDTH, WIDTH):
                value -= load(work, k) * load(lower, j * row + k)
            store(work, j * WIDTH, value)
            if j == i:
                if not smallest(value) > 0:
                    return False
                store(pivots, i * WIDTH, 1 / value)
            store(lower, i * row + j * WIDTH, value * load(pivots, j * WIDTH))
    return True


@kernel
def _invert(inverse: Array, count: int) -> None:
    """Replace the L of ``_factor`` by its inverse."""
    row = count * WIDTH
    for i in range(count):
        for j in range(i):
            value = splat(0.0)
            for k in range(j, i):
                value -= load(inverse, i * row + k * WIDTH) * load(inverse, k * row + j * WIDTH)
            store(inverse, i * row + j * WIDTH, value)


@kernel
def joint_density(q: Array, u: Array, terms: Array, by_q: Array, by_u: Array) -> bool:
    """
    Write ``-(log det q + u' q^-1 u) / 2`` into ``terms``, and its derivatives into the others.

    Returns whether every matrix is positive definite.
    """
    count, size = u.shape
    row = count * WIDTH
    inverse, work, pivots = np.empty(count * row), np.empty(row), np.empty(row)
    for t in range(0, size, WIDTH):
        if not _factor(q, t, count, inverse, work, pivots):
            return False
        _invert(inverse, count)
        total = splat(0.0)
        for i in range(count):
            value = splat(0.0)
            for j in range(i + 1):
                value += load(inverse, i * row + j * WIDTH) * load(u, j * size + t)
            store(work, i * WIDTH, value * load(pivots, i * WIDTH))
            total += log(load(pivots, i * WIDTH)) - value * load(work, i * WIDTH)
        store(terms, t, 0.5 * total)
        for i in range(count):
            slope = splat(0.0)
            for k in range(i, count):
                slope -= load(inverse, k * row + i * WIDTH) * load(work, k * WIDTH)
            store(by_u, i * size + t, slope)
            for j in range(i + 1):
                value = slope * load(by_u, j * size + t)
                for k in range(i, count):
                    left = load(inverse, k * row + i * WIDTH) * load(pivots, k * WIDTH)
                    value -= left * load(inverse, k * row + j * WIDTH)
                store(by_q, (i * (i + 1) // 2 + j) * size + t, value * (0.5 if i == j else 1.0))
    return True


@kernel
def pair_density(q: Array, u: Array, terms: Array, by_q: Array, by_u: Array) -> bool:
    """As ``joint_density``, added over all pairs with the weight that counts each asset once."""
    count, size = u.shape
    weight = 0.5 / (count - 1)
    for i in range(count):
        for j in range(i):
            first, second = i * (i + 3) // 2 * size, j * (j + 3) // 2 * size
            both = (i * (i + 1) // 2 + j) * size
            for t in range(0, size, WIDTH):
                qi, qj, qij = load(q, first + t), load(q, second + t), load(q, both + t)
                ui, uj = load(u, i * size + t), load(u, j * size + t)
                determinant = qi * qj - qij * qij
                if not smallest(determinant) > 0:
                    return False
                r = 1 / determinant
                wi, wj = (qj * ui - qij * uj) * r, (qi * uj - qij * ui) * r
                store(terms, t, load(terms, t) - weight * (log(determinant) + ui * wi + uj * wj))
                store(by_q, first + t, load(by_q, first + t) + weight * (wi * wi - qj * r))
                store(by_q, second + t, load(by_q, second + t) + weight * (wj * wj - qi * r))
                store(by_q, both + t, 2 * weight * (wi * wj + qij * r))
                store(by_u, i * size + t, load(by_u, i * size + t) - 2 * weight * wi)
                store(by_u, j * size + t, load(by_u, j * size + t) - 2 * weight * wj)
    return True


@kernel
def distances(r: Array, u: Array) -> tuple[Array, Array]:
    """``log det r`` and ``u' r^-1 u`` of correlations; NaN around one that is not definite."""
    count, size = u.shape
    row = count * WIDTH
    lower, work, pivots = np.empty(count * row), np.empty(row), np.empty(row)
    log_determinants, squares = np.empty(size), np.empty(size)
    for t in range(0, size, WIDTH):
        start = 0.0 if _factor(r, t, count, lower, work, pivots) else np.nan
        logs, total, product = splat(start), splat(start), splat(1.0)
        for i in range(count):
            value = load(u, i * size + t)
            for j in range(0, i * WIDTH, WIDTH):
                value -= load(lower, i * row + j) * load(work, j)
            store(work, i * WIDTH, value)
            product *= load(pivots, i * WIDTH)
            if i % 8 == 7 or i == count - 1:  # so few pivots of a correlation cannot overflow
                logs, product = logs - log(product), splat(1.0)
            total += value * value * load(pivots, i * WIDTH)
        store(log_determinants, t, logs)
        store(squares, t, total)
    return log_determinants, squares


@kernel
def accumulate(x: Array, weights: Array, backward: bool) -> None:
    """Add ``weights`` times the column before to each. One column of weights is a diagonal."""
    size, step = x.shape[1], -1 if backward else 1
    first, end = (size - 2, -1) if backward else (1, size)
    if weights.shape[1] == 1:
        for e in range(len(x)):
            level = x[e, first - step]
            for t in range(first, end, step):
                level = x[e, t] = x[e, t] + weights[e, 0] * level
        return
    count = len(x)
    row = -(-count // WIDTH) * WIDTH  # the elements of a column, eight at a time
    effects, carried = np.zeros((count, row)), np.empty(row)
    for k in range(count):
        for e in range(count):
            effects[k, e] = weights[e, k]
    for t in range(first, end, step):
        for e in range(0, row, WIDTH):
            total = splat(0.0)
            for k in range(count):
                total += load(effects, k * row + e) * x[k, t - step]
            store(carried, e, total)
        for e in range(count):
            x[e, t] += carried[e]


@kernel
def simulate(q: Array, omega: Array, news: Array, memory: Array, x: Array) -> None:
    """
    Turn the rows of independent normals ``x`` into shocks of covariance q.

    After each row, q becomes ``omega + news x x' + memory q``, with weights as in ``accumulate``.
    """
    count, diagonal = x.shape[1], news.shape[1] == 1
    root, products, before = np.zeros((count, count)), np.empty(q.size), np.empty(q.size)
    for t in range(len(x)):
        for i in range(count):
            for j in range(i + 1):
                value = q[i * (i + 1) // 2 + j]
                for k in range(j):
                    value -= root[i, k] * root[j, k]
                root[i, j] = math.sqrt(value) if i == j else value / root[j, j]
        for i in range(count - 1, -1, -1):
            value = 0.0
            for j in range(i + 1):
                value += root[i, j] * x[t, j]
            x[t, i] = value
        for i in range(count):
            for j in range(i + 1):
                e = i * (i + 1) // 2 + j
                products[e], before[e] = x[t, i] * x[t, j], q[e]
        for e in range(q.size):
            q[e] = omega[e]
            for k in range(news.shape[1]):
                source = e if diagonal else k
                q[e] += news[e, k] * products[source] + memory[e, k] * before[source]
