"""
Normal log densities of residuals u, given a packed series of covariance matrices q.

Arrays have a row for each element or asset, and a column for each period. The kernels treat
``WIDTH`` periods at once, one in each lane, so the number of columns must be a multiple of that.
``load`` and ``store`` take positions in the flattened array. In the work arrays, element (i, j) of
a matrix starts at ``i * row + j * WIDTH``, where ``row`` is the number of assets times ``WIDTH``.
"""

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.matrices import place
from ..numerics.simd import WIDTH, load, log, smallest, splat, store
from ..numerics.types import Array


@kernel
def _factor(q: Array, t: int, count: int, lower: Array, work: Array, pivots: Array) -> bool:
    """
    Factor the matrices of ``count`` assets in the lanes from period ``t`` on, as q = L D L'.

    This sets ``lower`` to L and ``pivots`` to 1 / D, and returns whether D is positive.
    """
    size = q.shape[1]
    row = count * WIDTH
    for i in range(count):
        for j in range(i + 1):
            value = load(q, place(i, j) * size + t)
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
    """Invert a lower triangular matrix with a unit diagonal, in place."""
    row = count * WIDTH
    for i in range(count):
        for j in range(i):
            value = splat(0.0)
            for k in range(j, i):
                value -= load(inverse, i * row + k * WIDTH) * load(inverse, k * row + j * WIDTH)
            store(inverse, i * row + j * WIDTH, value)


@kernel
def joint_density(q: Array, u: Array, terms: Array, grad_q: Array, grad_u: Array) -> bool:
    """
    Write ``-(log det q + u' q^-1 u) / 2`` into ``terms``, and its derivatives into the grad arrays.

    Returns whether every matrix is positive definite.
    """
    count, size = u.shape
    row = count * WIDTH
    inverse = np.empty(count * row)  # of L
    work = np.empty(row)
    pivots = np.empty(row)
    for t in range(0, size, WIDTH):
        if not _factor(q, t, count, inverse, work, pivots):
            return False
        _invert(inverse, count)
        # The density, which leaves D^-1 L^-1 u in work.
        total = splat(0.0)
        for i in range(count):
            value = splat(0.0)
            for j in range(i + 1):
                value += load(inverse, i * row + j * WIDTH) * load(u, j * size + t)
            store(work, i * WIDTH, value * load(pivots, i * WIDTH))
            total += log(load(pivots, i * WIDTH)) - value * load(work, i * WIDTH)
        store(terms, t, 0.5 * total)
        # With w = q^-1 u, the derivatives are -w and (w w' - q^-1) / 2. A packed element off the
        # diagonal counts twice.
        for i in range(count):
            slope = splat(0.0)
            for k in range(i, count):
                slope -= load(inverse, k * row + i * WIDTH) * load(work, k * WIDTH)
            store(grad_u, i * size + t, slope)
            for j in range(i + 1):
                value = slope * load(grad_u, j * size + t)
                for k in range(i, count):
                    left = load(inverse, k * row + i * WIDTH) * load(pivots, k * WIDTH)
                    value -= left * load(inverse, k * row + j * WIDTH)
                store(grad_q, place(i, j) * size + t, value * (0.5 if i == j else 1.0))
    return True


@kernel
def pair_density(q: Array, u: Array, terms: Array, grad_q: Array, grad_u: Array) -> bool:
    """
    Write ``-(log det q + u' q^-1 u) / 2`` of two assets, and its derivatives, in closed form.

    The variances must be positive. Returns whether every matrix is positive definite.
    """
    size = u.shape[1]
    for t in range(0, size, WIDTH):
        q11 = load(q, t)
        q21 = load(q, size + t)
        q22 = load(q, 2 * size + t)
        u1 = load(u, t)
        u2 = load(u, size + t)
        determinant = q22 * q11 - q21 * q21
        if not smallest(determinant) > 0:
            return False
        r = 1 / determinant
        w1 = (q22 * u1 - q21 * u2) * r  # w = q^-1 u
        w2 = (q11 * u2 - q21 * u1) * r
        store(terms, t, -0.5 * (log(determinant) + u2 * w2 + u1 * w1))
        store(grad_q, t, 0.5 * (w1 * w1 - q22 * r))
        store(grad_q, size + t, w1 * w2 + q21 * r)
        store(grad_q, 2 * size + t, 0.5 * (w2 * w2 - q11 * r))
        store(grad_u, t, -1.0 * w1)
        store(grad_u, size + t, -1.0 * w2)
    return True


def distances(r: Array, u: Array) -> tuple[Array, Array]:
    """
    Each period's ``log det r`` and squared Mahalanobis distance ``u' r^-1 u``, for correlations r.

    A matrix that is not positive definite gives NaN in all the lanes that are treated with it.
    """
    count, size = u.shape
    lower = np.empty(count * count * WIDTH)
    work, pivots = np.empty((2, count * WIDTH))
    log_determinants, squares = np.empty((2, size))
    fill_distances(r, u, lower, work, pivots, log_determinants, squares)
    return log_determinants, squares


@kernel
def fill_distances(
    r: Array,
    u: Array,
    lower: Array,
    work: Array,
    pivots: Array,
    log_determinants: Array,
    squares: Array,
) -> None:
    """Fill the last two arrays with the ``distances``. The three before them are work space."""
    count, size = u.shape
    row = count * WIDTH
    for t in range(0, size, WIDTH):
        start = 0.0 if _factor(r, t, count, lower, work, pivots) else np.nan
        logs = splat(start)
        total = splat(start)
        product = splat(1.0)
        for i in range(count):
            value = load(u, i * size + t)
            for j in range(0, i * WIDTH, WIDTH):
                value -= load(lower, i * row + j) * load(work, j)
            store(work, i * WIDTH, value)
            product *= load(pivots, i * WIDTH)
            if i % 8 == 7 or i == count - 1:  # so few pivots of a correlation cannot overflow
                logs = logs - log(product)
                product = splat(1.0)
            total += value * value * load(pivots, i * WIDTH)
        store(log_determinants, t, logs)
        store(squares, t, total)
